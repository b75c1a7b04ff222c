"""Series laid out on every options trading day, so that missing days show as gaps."""

import polars as pl

from analytics.calendars import options_days
from assets.marts.series import index_closes


def vix_on_grid(series: pl.DataFrame, other_days: pl.Series | None = None) -> pl.DataFrame:
    """`trade_date` and `vix` for each trading day from the first to the last close, or of `other_days`."""
    vix = index_closes(series, "VIX", "vix")
    known = (vix["trade_date"] if other_days is None else pl.concat([vix["trade_date"], other_days])).sort()
    days = options_days(known[0], known[-1]) if len(known) else []
    grid = pl.DataFrame({"trade_date": days}, schema={"trade_date": pl.Date})
    return grid.join(vix, on="trade_date", how="left", maintain_order="left")
