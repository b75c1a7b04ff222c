"""Cboe's constant-maturity volatility indices, from the variances of two expiries."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl

from analytics.expiries import MINUTES_PER_DAY, one_class_per_expiry

#: The first day on which the VIX used weekly SPX options.
WEEKLY_VIX_START = date(2014, 10, 6)

# An estimate: a chain of September 2020 fits monthly expiries better, and those from March 2022 all expiries.
_WEEKLY_VIX3M_START = date(2022, 1, 1)
# After a roll, both monthly expiries can lie beyond 30 days, the nearer by up to this much.
_LONGEST_EXTRAPOLATION_DAYS = 12


@dataclass(frozen=True)
class VolIndex:
    name: str
    underlying: str
    horizon_days: int
    #: An expiry that is nearer than this is passed over.
    roll_days: int
    #: Two expiries further apart than this are not interpolated.
    widest_gap_days: int
    #: Which expiries count beside the monthly ones, and from which day.
    weeklies: Literal["none", "fridays", "all"]
    weeklies_from: date = WEEKLY_VIX_START


# The choices of expiries are those that give back the published closes.
VOL_INDICES = (
    VolIndex("VIX", "SPX", 30, roll_days=5, widest_gap_days=37, weeklies="fridays"),
    VolIndex("VIX9D", "SPX", 9, roll_days=1, widest_gap_days=15, weeklies="fridays", weeklies_from=date.min),
    VolIndex(
        "VIX3M", "SPX", 93, roll_days=5, widest_gap_days=99, weeklies="all", weeklies_from=_WEEKLY_VIX3M_START
    ),
    VolIndex("VIX6M", "SPX", 184, roll_days=5, widest_gap_days=190, weeklies="none"),
    VolIndex("VVIX", "VIX", 30, roll_days=5, widest_gap_days=37, weeklies="none"),
)


def total_variance_at(
    minutes: pl.Expr,
    near_minutes: pl.Expr,
    near_variance: pl.Expr,
    next_minutes: pl.Expr,
    next_variance: pl.Expr,
) -> pl.Expr:
    """Variance times minutes, on the straight line through that of two expiries."""
    share = (minutes - near_minutes) / (next_minutes - near_minutes)
    return (1 - share) * near_minutes * near_variance + share * next_minutes * next_variance


def index_level(horizon_days: int) -> pl.Expr:
    """100 √(variance to the horizon), from `near_minutes`, `near_variance` and their `next_` twins."""
    horizon = pl.lit(horizon_days * MINUTES_PER_DAY)
    terms = map(pl.col, ("near_minutes", "near_variance", "next_minutes", "next_variance"))
    variance = total_variance_at(horizon, *terms) / horizon
    return pl.when(variance > 0).then(100 * variance.sqrt())


def choose_terms(strips: pl.DataFrame, index: VolIndex) -> pl.DataFrame:
    """Each day's near and next expiry, out of rows like those of marts.option_expiries_daily.

    The near one is the last within the horizon, or else the first. A broken strip is chosen like any other,
    since another expiry in its place would give another index.
    """
    is_weekly = {"none": pl.lit(False), "fridays": pl.col("is_end_of_week"), "all": pl.lit(True)}
    is_eligible = pl.col("is_monthly") | (
        is_weekly[index.weeklies] & (pl.col("trade_date") >= index.weeklies_from)
    )
    eligible = strips.filter(
        is_eligible, pl.col("days_to_expiry") >= index.roll_days, underlying=index.underlying
    )
    term = {
        "expiry_date": "expiry_date",
        "minutes": "minutes_to_expiry",
        "variance": "variance_cboe",
        "status": "status",
    }
    pairs = one_class_per_expiry(eligible).select(
        "trade_date",
        *(pl.col(column).alias(f"near_{name}") for name, column in term.items()),
        *(pl.col(column).shift(-1).over("trade_date").alias(f"next_{name}") for name, column in term.items()),
    )
    near_days, next_days = pl.col("near_minutes") / MINUTES_PER_DAY, pl.col("next_minutes") / MINUTES_PER_DAY
    return (
        pairs.filter(next_days >= index.horizon_days)
        .unique("trade_date", keep="first", maintain_order=True)
        .filter(
            near_days <= index.horizon_days + min(_LONGEST_EXTRAPOLATION_DAYS, index.horizon_days / 2),
            next_days - near_days <= index.widest_gap_days,
        )
    )
