"""Turns a month of quotes, a row each, into the arrays that the valuation takes: a place for each strike."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from analytics.kernels.arrays import kernel_array
from assets.columns import QUOTE_KEY

STRIP_KEY = ("trade_date", "underlying", "root", "expiry_date")
_ARRAYS = ("strike", "call_bid", "call_ask", "put_bid", "put_ask")


@dataclass(frozen=True)
class StripLayout:
    #: A row for each expiry: the key, `strikes_listed`, `volume` and `open_interest`.
    strips: pl.DataFrame
    starts: np.ndarray
    #: `strike`, `call_bid`, `call_ask`, `put_bid` and `put_ask`, with NaN for a missing quote.
    arrays: dict[str, np.ndarray]


def lay_out(quotes: pl.DataFrame) -> StripLayout:
    """Quotes come in key order, which spares a join and a sort; any other order is sorted first."""
    from analytics.kernels.layout import pair_quotes

    runs = (quotes[name].rle().struct.field("len").to_numpy().cumsum(dtype=np.int64) for name in STRIP_KEY)
    ends = np.unique(np.concatenate([[0], *runs]))
    strips, firsts = quotes.select(STRIP_KEY)[ends[:-1]], ends[:-1]
    strikes, bids, asks = (kernel_array(quotes[name].to_numpy()) for name in ("strike", "bid", "ask"))
    is_put = kernel_array((quotes["option_type"] == "P").to_numpy(), bool)
    bounds, rows, is_sorted = pair_quotes(ends, strikes, is_put, bids, asks)
    if not is_sorted or strips.is_duplicated().any():
        return lay_out(quotes.sort(QUOTE_KEY))
    strips = strips.with_columns(
        strikes_listed=np.diff(bounds),
        volume=_totals(quotes["volume"], firsts),
        open_interest=_totals(quotes["open_interest"], firsts),
    )
    return StripLayout(strips, bounds[:-1], dict(zip(_ARRAYS, rows[:, : bounds[-1]], strict=True)))


def _totals(values: pl.Series, firsts: np.ndarray) -> pl.Series:
    """Sums by strip, and NULL where the file gives no number at all."""
    sums = pl.Series(np.add.reduceat(values.fill_null(0).to_numpy(), firsts))
    if not values.has_nulls():
        return sums
    is_known = pl.Series(np.logical_or.reduceat(values.is_not_null().to_numpy(), firsts))
    return sums.set(~is_known, None)
