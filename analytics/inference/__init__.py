"""Estimators and tests for time series. Internal."""
