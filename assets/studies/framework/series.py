"""Daily series as the studies read them."""

import numpy as np
import polars as pl

from analytics.calendars import options_calendar
from assets.marts.series import daily_values, index_closes
from assets.model import Inputs

# A value stands in for the days after it only across a long weekend, never across a gap in the files.
_STALE_AFTER = np.timedelta64(4, "D")


def daily_series(inputs: Inputs, name: str) -> pl.DataFrame:
    """`trade_date` and `value` of a series in staging.series, on trading days, in order."""
    return daily_values(inputs["staging.series"], name)


def daily_closes(inputs: Inputs, name: str) -> pl.DataFrame:
    """The same for an index or a price, of which only a positive value is a close."""
    return index_closes(inputs["staging.series"], name)


def values_on(series: pl.DataFrame, days: pl.Series) -> pl.Series:
    """The series on each day, or just before it if the market was shut. NULL after the series ends."""
    known = np.append(np.datetime64("NaT", "D"), series["trade_date"].to_numpy())
    wanted = days.to_numpy()
    place = known[1:].searchsorted(wanted, "right")
    is_fresh = (wanted - known[place] <= _STALE_AFTER) & (wanted <= known[-1])
    values = np.append(np.nan, series["value"].to_numpy())[place]
    return pl.Series("value", np.where(is_fresh, values, np.nan), nan_to_null=True)


def daily_returns(series: pl.DataFrame) -> pl.DataFrame:
    """The closes with `log_return`. It may span one missing day; over more it would pass for a wild one."""
    day_number = np.busday_count("2000-01-01", series["trade_date"].to_numpy(), busdaycal=options_calendar())
    follows = pl.Series(day_number).diff() <= 2
    return series.with_columns(log_return=pl.when(follows).then(pl.col("value").log().diff()))
