"""Publishing: the audit, the new DuckDB file, and the clean-up after it."""
