"""Pieces of rules that several marts share."""

import polars as pl

from assets.marts.pricing.verdict_columns import DOUBT
from expectations.rules import Rule, holds

#: Nothing is wrong with the row's own computation, though an input may be in doubt.
IS_OK = pl.col("status").str.contains(f"^(ok|{DOUBT}: [^;]*)$")
ROUNDING = 1e-9
# Bid, mid and ask smiles are integrated apart, each with its own small error.
INTEGRATION_ERROR = 1e-6


def days_match(fewest: int) -> Rule:
    days = pl.col("days_to_expiry")
    matches = days == (pl.col("expiry_date") - pl.col("trade_date")).dt.total_days()
    return holds(
        "days_match_dates",
        f"Days to expiry match the dates and are at least {fewest}.",
        matches & (days >= fewest),
    )
