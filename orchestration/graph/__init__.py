"""The Dagster assets. Each is a few lines around a plain function of orchestration.engine."""
