"""Turns a month of quotes, a row each, into the arrays that the valuation takes: a place for each strike."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from assets.columns import QUOTE_KEY

STRIP_KEY = ("trade_date", "underlying", "root", "expiry_date")


@dataclass(frozen=True)
class StripLayout:
    #: A row for each expiry: the key, `strikes_listed`, `volume` and `open_interest`.
    strips: pl.DataFrame
    starts: np.ndarray
    #: `strike`, `call_bid`, `call_ask`, `put_bid` and `put_ask`, with NaN for a missing quote.
    arrays: dict[str, np.ndarray]


def lay_out(quotes: pl.DataFrame) -> StripLayout:
    """Quotes come in key order, which spares a join and a sort; any other order is sorted first."""
    opens_strip = _opens_strip(quotes)
    if not _is_in_key_order(quotes, opens_strip):
        quotes = quotes.sort(QUOTE_KEY)
        opens_strip = _opens_strip(quotes)
    strikes, firsts = quotes["strike"].to_numpy(), np.flatnonzero(opens_strip)
    opens_strike = opens_strip.copy()
    opens_strike[1:] |= strikes[1:] != strikes[:-1]
    place = np.cumsum(opens_strike) - 1
    size = np.count_nonzero(opens_strike)
    slot = place + size * (quotes["option_type"] == "P").to_numpy()
    bids, asks = np.full((2, 2 * size), np.nan)
    bids[slot], asks[slot] = quotes["bid"].to_numpy(), quotes["ask"].to_numpy()
    arrays = {
        "strike": strikes.take(np.flatnonzero(opens_strike)),
        "call_bid": bids[:size],
        "call_ask": asks[:size],
        "put_bid": bids[size:],
        "put_ask": asks[size:],
    }
    strips = quotes.select(STRIP_KEY)[firsts].with_columns(
        strikes_listed=pl.Series(np.diff(place[firsts], append=size)),
        volume=_totals(quotes["volume"], firsts),
        open_interest=_totals(quotes["open_interest"], firsts),
    )
    return StripLayout(strips, place[firsts], arrays)


def _opens_strip(quotes: pl.DataFrame) -> np.ndarray:
    changes = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in STRIP_KEY)
    return quotes.select(changes).to_series().to_numpy()


def _is_in_key_order(quotes: pl.DataFrame, opens_strip: np.ndarray) -> bool:
    strikes = quotes["strike"].to_numpy()
    strikes_rise = ((strikes[1:] >= strikes[:-1]) | opens_strip[1:]).all()
    return (
        bool(strikes_rise) and not quotes.select(STRIP_KEY)[np.flatnonzero(opens_strip)].is_duplicated().any()
    )


def _totals(values: pl.Series, firsts: np.ndarray) -> pl.Series:
    """Sums by strip, and NULL where the file gives no number at all."""
    sums = pl.Series(np.add.reduceat(values.fill_null(0).to_numpy(), firsts))
    is_known = pl.Series(np.logical_or.reduceat(values.is_not_null().to_numpy(), firsts))
    return sums.set(~is_known, None)
