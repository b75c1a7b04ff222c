"""Daily series as the studies read them."""

import polars as pl

from assets.model import Inputs

# A value stands in for the days after it only across a long weekend, never across a gap in the files.
_STALE_AFTER = "4d"


def daily_series(inputs: Inputs, name: str) -> pl.DataFrame:
    """`trade_date` and `value` of a series in staging.series, on trading days, in order."""
    rows = inputs["staging.series"].filter(pl.col("series") == name, "is_options_day")
    return rows.select("trade_date", "value").drop_nulls().sort("trade_date")


def values_on(series: pl.DataFrame, days: pl.Series) -> pl.Series:
    """The series on each day, or just before it if the market was shut. NULL after the series ends."""
    wanted = pl.DataFrame({"trade_date": days}).with_row_index().sort("trade_date")
    found = wanted.join_asof(series, on="trade_date", tolerance=_STALE_AFTER).sort("index")
    has_come = pl.col("trade_date") <= pl.lit(series["trade_date"].max(), pl.Date)
    return found.select(pl.when(has_come).then("value")).to_series()


def daily_returns(series: pl.DataFrame) -> pl.DataFrame:
    """The series with `log_return`, which is NULL after a gap of more than a week."""
    follows = pl.col("trade_date").diff().dt.total_days() <= 7
    level = pl.when(pl.col("value") > 0).then("value")
    return series.with_columns(log_return=pl.when(follows).then(level.log().diff()))
