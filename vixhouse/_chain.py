"""A day's quotes, with what Black's formula makes of each mid."""

from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from analytics.black import implied_volatility
from analytics.expiries import MINUTES_PER_YEAR
from analytics.valuation.greeks import forward_greeks
from assets.columns import OK

_QUOTES = """
    select
        quote.*,
        expiry.snapshot,
        expiry.forward,
        expiry.rate,
        expiry.minutes_to_expiry,
        expiry.status as expiry_status,
        coalesce(
            chain.underlying_price,
            (select value from staging.series where series = 'SPX' and trade_date = $day)
        ) as index_level,
        (select is_simulated from meta.warehouse) as is_simulated
    from staging.option_quotes as quote
    left join staging.option_chains as chain using (trade_date, underlying)
    left join marts.option_expiries_daily as expiry using (trade_date, underlying, root, expiry_date)
    where quote.trade_date = $day and quote.underlying = $underlying
    order by quote.expiry_date, quote.root, quote.strike, quote.option_type
"""
_RESULTS = ("implied_volatility", "delta", "gamma", "vega")


def chain_with_greeks(db: DuckDBPyConnection, day: date, underlying: str) -> pl.DataFrame:
    quotes = db.sql(_QUOTES, params={"day": day, "underlying": underlying}).pl()
    # Half the ask is no price for an option that nobody bids for.
    mid = quotes.select(pl.when(pl.col("bid") > 0).then("mid")).to_series().to_numpy()
    forward, strike, rate = (quotes[name].to_numpy() for name in ("forward", "strike", "rate"))
    years = quotes["minutes_to_expiry"].to_numpy() / MINUTES_PER_YEAR
    is_call = (quotes["option_type"] == "C").to_numpy()
    volatility = _from_the_cheaper_side(
        quotes, implied_volatility(mid, forward, strike, years, is_call, rate)
    )
    greeks = forward_greeks(forward, strike, years, volatility, is_call, rate)
    # An SPX forward moves in proportion to the index. A VIX option is hedged with its own future.
    without_dividends = (pl.col("rate") * pl.col("minutes_to_expiry") / MINUTES_PER_YEAR).exp()
    growth = pl.coalesce(pl.col("forward") / pl.col("index_level"), without_dividends)
    per_index = quotes.select(growth).to_series().to_numpy() if underlying == "SPX" else 1.0
    results = (100 * volatility, greeks.delta * per_index, greeks.gamma * per_index**2, greeks.vega / 100)
    return (
        quotes.with_columns(pl.Series(n, x, nan_to_null=True) for n, x in zip(_RESULTS, results, strict=True))
        .with_columns(status=_status())
        .drop("index_level", "expiry_status")
        .select(pl.exclude(*_RESULTS, "status", "is_simulated"), "is_simulated", "status", *_RESULTS)
    )


def _from_the_cheaper_side(quotes: pl.DataFrame, volatility: np.ndarray) -> np.ndarray:
    """In the money, a small error in the rate swamps the time value, so a strike takes its other option's."""
    own = pl.lit(pl.Series(volatility, nan_to_null=True))
    is_out = (pl.col("strike") >= pl.col("forward")) == (pl.col("option_type") == "C")
    rows = quotes.with_columns(own=own, out=pl.when(is_out).then(own))
    return (
        rows.select(pl.col("out").max().over("root", "expiry_date", "strike").fill_null(pl.col("own")))
        .to_series()
        .to_numpy()
    )


def _status() -> pl.Expr:
    has_none = pl.col("implied_volatility").is_null()
    return (
        pl.when(pl.col("minutes_to_expiry").fill_null(0) <= 0)
        .then(pl.lit("expired"))
        .when(pl.col("forward").is_null())
        .then(pl.lit("no forward"))
        .when(has_none & (pl.col("mid").is_null() | (pl.col("bid") <= 0)))
        .then(pl.lit("no two-sided quote"))
        .when(has_none)
        .then(pl.lit("the mid has no time value"))
        .when(pl.col("expiry_status") != OK)
        .then(pl.format("doubtful forward: {}", "expiry_status"))
        .otherwise(pl.lit(OK))
    )
