"""The maturity buckets of the pricing comparisons."""

import polars as pl

ALL_MATURITIES = "all maturities"
_DAYS = pl.col("days_to_expiry")
MATURITIES = {
    ALL_MATURITIES: _DAYS > 0,
    "1 to 30 days": _DAYS.is_between(1, 30),
    "31 to 60 days": _DAYS.is_between(31, 60),
    "61 to 120 days": _DAYS.is_between(61, 120),
    "over 120 days": _DAYS > 120,
}
