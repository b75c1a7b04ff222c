"""The prices that a position is valued at, from a model's inputs or from the published file."""

import re
from datetime import date
from typing import TYPE_CHECKING

import polars as pl

from analytics.trading.market import SPX, Market, Quotes, Series
from assets.errors import UserError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FUTURES, SERIES = MARKET_TABLES = ("marts.futures_daily", "staging.series")
_BILLS = "DGS3MO"
_PLAUSIBLE_YIELDS = (-5, 25)


def read_market(db: "DuckDBPyConnection") -> Market:
    futures = db.sql(f"select trade_date, expiry_date, settle, volume from {FUTURES}")
    series = db.sql(f"select series, trade_date, value from {SERIES} where series in ('{SPX}', '{_BILLS}')")
    market = market_from(pl.DataFrame(futures), pl.DataFrame(series))
    if market is None:
        raise UserError(
            "no futures prices are loaded. Run vixhouse fetch, or vixhouse build with their files."
        )
    return market


def last_closes(series: pl.DataFrame, sql: str) -> list[tuple[str, date]]:
    """The last day of the VIX, on which most signals rest, and of each series that a rule names.

    A gap score rests on VIX3M too.
    """
    ends = series.group_by("series").agg(pl.col("trade_date").max()).sort("series")
    words = {"VIX", *re.findall(r"\w+", sql.upper().replace("GAP_SCORE", "VIX3M"))}
    return [(name, day) for name, day in ends.rows() if name in words]


def market_from(futures: pl.DataFrame, series: pl.DataFrame | None = None) -> Market | None:
    """From the rows of MARKET_TABLES. None if no future has a price."""
    priced = futures.select("trade_date", "expiry_date", "settle", pl.col("volume").cast(pl.Float64)).filter(
        pl.col("settle") > 0
    )
    if priced.is_empty():
        return None
    if series is None:
        series = pl.DataFrame(schema={"series": pl.String, "trade_date": pl.Date, "value": pl.Float64})

    def one(name: str, is_sound: pl.Expr) -> Series:
        rows = series.filter(is_sound, series=name).sort("trade_date")
        return Series(rows["trade_date"].to_numpy(), rows["value"].to_numpy())

    value = pl.col("value")
    return Market.of(
        Quotes(*(column.to_numpy() for column in priced)),
        one(SPX, value > 0),
        one(_BILLS, value.is_between(*_PLAUSIBLE_YIELDS)),
    )
