"""The market that obeys Verma's model, with all that carry and risk read."""

from functools import cache

import duckdb
import polars as pl

from assets.model import Inputs
from orchestration.loader.registry import model_of
from tests.assets.marts.ou_market import ou_market, table

#: The S&P 500 falls by this share of the VIX's return.
LEVERAGE = 0.1


def with_marts(tables):
    for name in ("marts.carry_daily", "marts.futures_indices_daily"):
        tables = tables | model_of(name).run(Inputs(tables))
    return tables


@cache
def market():
    vix = ou_market()["staging.series"].filter(series="VIX")
    spx = 3000 * (1 - LEVERAGE * pl.col("value").pct_change().fill_null(0)).cum_prod()
    others = {"SPX": spx, "VVIX": 60 + pl.col("value")}
    series = pl.concat([vix, *(vix.with_columns(series=pl.lit(n), value=v) for n, v in others.items())])
    is_live = pl.col("days_to_expiry") > 0
    futures = ou_market()["marts.futures_daily"].with_columns(
        contract_rank=pl.when(is_live).then(is_live.cast(pl.Int64).cum_sum().over("trade_date")),
        reported_settle="settle",
    )
    tables = {"staging.series": series, "marts.futures_daily": table("marts.futures_daily", futures)}
    for name in ("staging.trading_days", "staging.monthly_expiries"):
        tables |= model_of(name).run(Inputs({}))
    return with_marts(tables)


def database(tables, is_simulated=False, path=":memory:"):
    db = duckdb.connect(path)
    db.execute("create schema meta; create schema marts; create schema staging")
    db.execute(f"create table meta.warehouse as select {is_simulated} as is_simulated")
    for name, rows in tables.items():
        db.register("given", rows)
        db.execute(f"create table {name} as from given")
    return db
