"""Great Expectations suites and their bridge to Dagster asset checks."""
