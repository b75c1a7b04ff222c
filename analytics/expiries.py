"""When an index option settles, and which series it belongs to."""

from datetime import date, datetime, timedelta
from functools import cache

import polars as pl

from analytics import calendars

MINUTES_PER_DAY = 1440
MINUTES_PER_YEAR = 365 * MINUTES_PER_DAY
#: From 09:30, when monthly contracts settle, to 16:15, when a closing chain is valued.
OPEN_TO_CLOSE_MINUTES = 405

_PM_SETTLED_ROOTS = ["SPXW", "SPXPM", "SPXQ"]
_FRIDAY = 4
_DAY_SCHEMA: dict[str, pl.DataType] = {
    "expiry_date": pl.Date(),
    "opens": pl.Datetime("us"),
    "closes": pl.Datetime("us"),
    "is_spx_monthly": pl.Boolean(),
    "is_vix_monthly": pl.Boolean(),
    "is_end_of_week": pl.Boolean(),
}


def with_settlement(strips: pl.DataFrame) -> pl.DataFrame:
    """Add `settlement_time`, `is_monthly`, `is_end_of_week` by `underlying`, `root` and `expiry_date`."""
    days = pl.DataFrame([_describe(day) for day in strips["expiry_date"].unique()], _DAY_SCHEMA, orient="row")
    is_pm = pl.col("root").is_in(_PM_SETTLED_ROOTS)
    is_monthly_day = pl.when(underlying="VIX").then("is_vix_monthly").otherwise("is_spx_monthly")
    return strips.join(days, on="expiry_date", how="left", maintain_order="left").select(
        *strips.columns,
        "is_end_of_week",
        settlement_time=pl.when(is_pm).then("closes").otherwise("opens"),
        is_monthly=is_monthly_day & ~is_pm & (pl.col("root") != "SPXO"),
    )


@cache
def _describe(written: date) -> tuple[date, datetime, datetime, bool, bool, bool]:
    # Until 2015 monthly expiries were written as the Saturday.
    day = calendars.options_day_on_or_before(written)
    friday = day + timedelta(days=_FRIDAY - day.weekday())
    return (
        written,
        datetime.combine(day, calendars.OPTIONS_OPEN),
        calendars.stock_close(day),
        day == calendars.spx_monthly_expiry(day.year, day.month),
        day == calendars.vix_monthly_expiry(day.year, day.month),
        day == calendars.options_day_on_or_before(friday),
    )


def minutes_between(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    """Minutes that pass between two New York times. Cboe, too, counts the hour that a clock change adds."""
    start, end = (
        time.dt.replace_time_zone(calendars.NEW_YORK.key, ambiguous="earliest", non_existent="null")
        for time in (start, end)
    )
    return (end - start).dt.total_seconds() / 60


def one_class_per_expiry(strips: pl.DataFrame) -> pl.DataFrame:
    """Where two classes expire on one day, keep the standard one; failing that, the weekly one."""
    root, underlying = pl.col("root"), pl.col("underlying")
    key = ["trade_date", "underlying", "expiry_date"]
    # The rows are picked by their places, since they may have fifty columns.
    places = strips.select(*key, root).with_row_index()
    ranked = places.sort(*key, root != underlying, root != underlying + "W", root)
    return strips[ranked.unique(key, keep="first", maintain_order=True)["index"]]
