"""One series of staging.series, as marts and studies read it."""

import polars as pl


def daily_values(series: pl.DataFrame, name: str) -> pl.DataFrame:
    """`trade_date` and `value` on trading days, in order."""
    rows = series.filter("is_options_day", series=name)
    return rows.select("trade_date", "value").drop_nulls().sort("trade_date")


def index_closes(series: pl.DataFrame, name: str, column: str = "value") -> pl.DataFrame:
    """The same for an index, as `column`. Some files write 0 or -999 for a day without a close."""
    return daily_values(series, name).filter(pl.col("value") > 0).rename({"value": column})
