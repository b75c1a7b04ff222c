"""One series of staging.series, as marts and studies read it."""

import polars as pl

_VALUE = pl.col("value")


def daily_values(series: pl.DataFrame, name: str) -> pl.DataFrame:
    """`trade_date` and `value` on trading days, in order."""
    return _rows(series, name, _VALUE.is_not_null(), "value")


def index_closes(series: pl.DataFrame, name: str, column: str = "value") -> pl.DataFrame:
    """The same for an index, as `column`. Some files write 0 or -999 for a day without a close."""
    return _rows(series, name, _VALUE > 0, column)


def _rows(series: pl.DataFrame, name: str, is_kept: pl.Expr, column: str) -> pl.DataFrame:
    rows = series["series", "is_options_day", "trade_date", "value"].filter(
        "is_options_day", is_kept, series=name
    )
    rows = pl.DataFrame({"trade_date": rows["trade_date"], column: rows["value"]})
    return rows if rows["trade_date"].is_sorted() else rows.sort("trade_date")
