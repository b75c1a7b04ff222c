"""Daily series as the studies read them."""

import numpy as np
import polars as pl

from analytics.calendars import options_calendar
from assets.marts.series import daily_values, index_closes
from assets.model import Inputs

# A value stands in for the days after it only across a long weekend, never across a gap in the files.
_STALE_AFTER = "4d"


def daily_series(inputs: Inputs, name: str) -> pl.DataFrame:
    """`trade_date` and `value` of a series in staging.series, on trading days, in order."""
    return daily_values(inputs["staging.series"], name)


def daily_closes(inputs: Inputs, name: str) -> pl.DataFrame:
    """The same for an index or a price, of which only a positive value is a close."""
    return index_closes(inputs["staging.series"], name)


def values_on(series: pl.DataFrame, days: pl.Series) -> pl.Series:
    """The series on each day, or just before it if the market was shut. NULL after the series ends."""
    wanted = pl.DataFrame({"trade_date": days}).with_row_index().sort("trade_date")
    found = wanted.join_asof(series, on="trade_date", tolerance=_STALE_AFTER).sort("index")
    has_come = pl.col("trade_date") <= pl.lit(series["trade_date"].max(), pl.Date)
    return found.select(pl.when(has_come).then("value")).to_series()


def daily_returns(series: pl.DataFrame) -> pl.DataFrame:
    """The closes with `log_return`. It may span one missing day; over more it would pass for a wild one."""
    day_number = np.busday_count("2000-01-01", series["trade_date"].to_numpy(), busdaycal=options_calendar())
    follows = pl.Series(day_number).diff() <= 2
    return series.with_columns(log_return=pl.when(follows).then(pl.col("value").log().diff()))
