"""Cboe's variance for each expiry of a month of chains. Both sides start from a table in memory."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import polars as pl

from analytics.strips import value_strips
from benchmarks.markets import fresh, place_market
from benchmarks.measure import Comparison, agree, fastest_call

_DAYS = 21
_RATE = 0.02
_EXPIRY = ["session_date", "root", "expiry"]
_QUOTES = ["bid_C", "ask_C", "bid_P", "ask_P"]


def compare() -> Iterator[Comparison]:
    strikes = _strikes()
    frame = strikes.to_pandas()
    ours_seconds, ours = fastest_call(lambda: _ours(strikes))
    theirs_seconds, theirs = fastest_call(
        lambda: [_plain(rows) for _, rows in frame.groupby(_EXPIRY)], repeats=1
    )
    is_valued = np.isfinite(ours)
    agree(
        is_valued.mean() > 0.9 and np.allclose(ours[is_valued], np.array(theirs)[is_valued], rtol=1e-10),
        "variance",
    )
    work = f"Cboe variance of {len(ours):,} expiries"
    yield Comparison(
        work, "a pandas loop", 1e3 * ours_seconds, 1e3 * theirs_seconds, "ms", 100, is_speed_up=True
    )


def _strikes() -> pl.DataFrame:
    quotes = pl.read_csv(place_market(fresh("files"), _DAYS) / "chains/*.csv", try_parse_dates=True)
    quotes = quotes.with_columns(root=pl.col("option").str.head(-15))
    wide = quotes.pivot("right", index=[*_EXPIRY, "strike"], values=["bid", "ask"]).drop_nulls()
    years = (pl.col("expiry") - pl.col("session_date")).dt.total_days() / 365
    return wide.with_columns(years=years).filter(pl.col("years") > 0).sort(*_EXPIRY, "strike").rechunk()


def _ours(strikes: pl.DataFrame) -> np.ndarray:
    is_first = strikes.select(
        pl.any_horizontal(pl.col(_EXPIRY).ne_missing(pl.col(_EXPIRY).shift()))
    ).to_series()
    starts = is_first.arg_true().to_numpy()
    columns = (strikes[name].to_numpy() for name in ("strike", *_QUOTES))
    values = value_strips(*columns, strikes["years"].to_numpy()[starts], _RATE, starts=starts, smile=False)
    return values.expiries["variance_cboe"].to_numpy()


def _plain(rows: pd.DataFrame) -> float:
    years = rows["years"].iloc[0]
    growth = np.exp(_RATE * years)
    rows = rows.set_index("strike")
    call, put = (rows["bid_C"] + rows["ask_C"]) / 2, (rows["bid_P"] + rows["ask_P"]) / 2
    nearest = (call - put).abs().round(9).idxmin()
    forward = nearest + growth * (call[nearest] - put[nearest])
    k0 = rows.index[rows.index <= forward].max()
    if np.isnan(k0):
        return np.nan
    puts = _wing(put[put.index < k0][::-1], rows["bid_P"])
    calls = _wing(call[call.index > k0], rows["bid_C"])
    prices = pd.concat([puts, pd.Series({k0: (call[k0] + put[k0]) / 2}), calls]).sort_index()
    if len(prices) < 2:
        return np.nan
    strikes = prices.index.to_numpy()
    return (2 * growth * (np.gradient(strikes) / strikes**2 * prices).sum() - (forward / k0 - 1) ** 2) / years


def _wing(mids: pd.Series, bids: pd.Series) -> pd.Series:
    is_zero = bids[mids.index] == 0
    has_stopped = (is_zero & is_zero.shift(fill_value=False)).cummax()
    return mids[~is_zero & ~has_stopped]
