"""Cboe's constant-maturity volatility indices, from the variances of two expiries."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import polars as pl

from analytics.calendars import add_months, options_day_on_or_before
from analytics.expiries import MINUTES_PER_DAY, one_class_per_expiry

#: The first day on which the VIX used weekly SPX options.
WEEKLY_VIX_START = date(2014, 10, 6)

# An estimate: a chain of September 2020 fits better without month-end expiries, and those of 2022 with them.
_MONTH_END_VIX3M_START = date(2022, 1, 1)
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
    weeklies: Literal["none", "fridays", "month_ends", "all"]
    weeklies_from: date = WEEKLY_VIX_START
    #: Cboe's two ways to choose: the expiries on either side of the horizon, or simply the first two.
    terms: Literal["bracket", "nearest"] = "bracket"


VOL_INDICES = (
    VolIndex("VIX", "SPX", 30, roll_days=5, widest_gap_days=37, weeklies="fridays"),
    VolIndex(
        "VIX9D",
        "SPX",
        9,
        roll_days=2,
        widest_gap_days=15,
        weeklies="fridays",
        weeklies_from=date.min,
        terms="nearest",
    ),
    VolIndex(
        "VIX3M",
        "SPX",
        93,
        roll_days=5,
        widest_gap_days=99,
        weeklies="month_ends",
        weeklies_from=_MONTH_END_VIX3M_START,
    ),
    VolIndex("VIX6M", "SPX", 184, roll_days=5, widest_gap_days=190, weeklies="none"),
    VolIndex("VVIX", "VIX", 30, roll_days=5, widest_gap_days=37, weeklies="none"),
)
#: 100 − 10 × the skewness to the horizon.
SKEW = VolIndex("SKEW", "SPX", 30, roll_days=5, widest_gap_days=37, weeklies="none")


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


def moment_at(name: str, horizon_days: int) -> pl.Expr:
    """A moment at the horizon: linear in time between `near_NAME` and `next_NAME`, as in SKEW."""
    near, following = pl.col("near_minutes"), pl.col("next_minutes")
    share = (horizon_days * MINUTES_PER_DAY - near) / (following - near)
    return (1 - share) * pl.col(f"near_{name}") + share * pl.col(f"next_{name}")


def choose_terms(strips: pl.DataFrame, index: VolIndex, carried: Sequence[str] = ()) -> pl.DataFrame:
    """Each day's near and next expiry, out of rows like those of marts.option_expiries_daily.

    In a bracket, the near one is the last within the horizon, or else the first. A broken strip is chosen
    like any other, since another expiry in its place would give another index. `carried` names further
    columns to take from both.
    """
    expiries = strips["expiry_date"].unique().to_list() if index.weeklies == "month_ends" else []
    month_ends = [day for day in expiries if _ends_its_month(day)]
    is_weekly = {
        "none": pl.lit(False),
        "fridays": pl.col("is_end_of_week"),
        "month_ends": pl.col("expiry_date").is_in(pl.Series(month_ends, dtype=pl.Date).implode()),
        "all": pl.lit(True),
    }
    is_eligible = pl.col("is_monthly") | (
        is_weekly[index.weeklies] & (pl.col("trade_date") >= index.weeklies_from)
    )
    term = {
        "expiry_date": "expiry_date",
        "minutes": "minutes_to_expiry",
        "variance": "variance_cboe",
        "status": "status",
    } | {name: name for name in carried}
    is_eligible &= (pl.col("days_to_expiry") >= index.roll_days) & (pl.col("underlying") == index.underlying)
    eligible = strips.select(
        pl.col("trade_date", "underlying", "root", *term.values()), is_eligible=is_eligible
    )
    pairs = one_class_per_expiry(eligible.filter("is_eligible")).select(
        "trade_date",
        *(pl.col(column).alias(f"near_{name}") for name, column in term.items()),
        *(pl.col(column).shift(-1).alias(f"next_{name}") for name, column in term.items()),
    )
    near_days, next_days = pl.col("near_minutes") / MINUTES_PER_DAY, pl.col("next_minutes") / MINUTES_PER_DAY
    return (
        pairs.filter(
            pl.col("trade_date") == pl.col("trade_date").shift(-1),
            next_days >= (index.horizon_days if index.terms == "bracket" else 0),
        )
        .unique("trade_date", keep="first", maintain_order=True)
        .filter(
            near_days <= index.horizon_days + min(_LONGEST_EXTRAPOLATION_DAYS, index.horizon_days / 2),
            next_days - near_days <= index.widest_gap_days,
        )
    )


def _ends_its_month(day: date) -> bool:
    return day == options_day_on_or_before(date(*add_months(day.year, day.month, 1), 1) - timedelta(days=1))
