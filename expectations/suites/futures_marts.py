"""Identities and oddities of the futures and their curve."""

import polars as pl

from expectations.rules import Rule, between, equal, holds, warn

_F1, _F2 = pl.col("f1"), pl.col("f2")
_DAYS = (pl.col("expiry_date") - pl.col("trade_date")).dt.total_days()
_BUSINESS_DAYS_SINCE = pl.business_day_count(pl.col("trade_date").shift(), pl.col("trade_date"))

_FUTURES = (
    equal("days_match_dates", "days_to_expiry is expiry_date - trade_date.", pl.col("days_to_expiry"), _DAYS),
    holds(
        "status_explains_null",
        "The settle is NULL exactly if status says why.",
        pl.col("settle").is_null() != (pl.col("status") == "ok"),
    ),
    between("settle_is_plausible", "A settle that stands is between 5 and 200.", pl.col("settle"), 5, 200),
)
_CURVE = (
    equal("basis_identity", "basis is f1 - vix.", pl.col("basis"), _F1 - pl.col("vix")),
    equal("contango_identity", "contango is f2 / f1 - 1.", pl.col("contango"), _F2 / _F1 - 1),
    holds(
        "expiries_rise",
        "f1 expires after the day, and f2 after f1.",
        pl.col("f1_days").is_between(0, "f2_days", "none"),
    ),
    between("weight_is_a_share", "The front weight is between 0 and 1.", pl.col("front_weight"), 0, 1),
)

SUITES: dict[str, tuple[Rule, ...]] = {
    "marts.futures_daily": (
        *_FUTURES,
        warn(holds("no_suspect_settle", "No settle is suspect.", ~pl.col("is_suspect"))),
        warn(
            between(
                "no_gaps",
                "No trading day is missing inside a contract.",
                pl.col("days_missing_before"),
                high=0,
            )
        ),
    ),
    "marts.term_structure_daily": (
        *_CURVE,
        warn(holds("has_front_contract", "Every day has a price for f1.", _F1.is_not_null())),
        warn(between("no_gaps", "No stretch of days lacks a curve.", _BUSINESS_DAYS_SINCE, high=3)),
        warn(between("front_is_near_spot", "f1 is half to twice the VIX.", _F1 / pl.col("vix"), 0.5, 2)),
    ),
}
