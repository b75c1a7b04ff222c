"""Backtests: reading a rule and the market from tables, the checks against peeking, and the results."""
