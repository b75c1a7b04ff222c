"""One file for each monthly VIX future, in Cboe's current layout."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics import calendars
from assets.simulation.state import MarketState, opening, random_source, years_from_close

_LISTED_MONTHS = 9
_MONTH_CODES = "FGHJKMNQUVXZ"
_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_TICK = 0.05


def futures_files(state: MarketState) -> Iterator[tuple[str, pl.DataFrame]]:
    horizon = state.days[-1] + timedelta(days=32 * (_LISTED_MONTHS + 1))
    for expiry in calendars.vix_monthly_expiries(state.days[0], horizon):
        listed = calendars.vix_monthly_expiry(
            *calendars.add_months(expiry.year, expiry.month, -_LISTED_MONTHS)
        )
        rows = slice(bisect_left(state.days, listed), bisect_right(state.days, expiry))
        if state.days[rows]:
            yield f"VX_{expiry}.csv", _contract(state, expiry, rows)


def _contract(state: MarketState, expiry: date, rows: slice) -> pl.DataFrame:
    days = state.days[rows]
    years = np.array([max(years_from_close(day, opening(expiry)), 0) for day in days])
    is_final = years == 0
    # The expiring contract stops at the open, and settles at the index's opening value.
    path = np.where(is_final[:, None], state.intraday_variance[rows, :1], state.intraday_variance[rows])
    variances = np.column_stack([path[:, 0], path.max(axis=1), path.min(axis=1), path[:, -1]])
    prices = state.futures(rows, variances, expiry)
    settle = np.where(is_final, prices[:, -1].round(2), state.settlements(rows, expiry).round(4))
    trades = np.round(prices / _TICK) * _TICK
    noise = random_source(state.seed, "futures", expiry).standard_normal((len(days), 2))
    volume, open_interest = _activity(years, state.stress[rows], noise)
    return pl.DataFrame(
        {
            "Trade Date": days,
            "Futures": f"{_MONTH_CODES[expiry.month - 1]} ({_MONTH_NAMES[expiry.month - 1]} {expiry.year})",
            **dict(zip(("Open", "High", "Low", "Close"), trades.T, strict=True)),
            "Settle": settle,
            "Change": np.diff(settle, prepend=settle[0]),
            "Total Volume": volume,
            "EFP": 0,
            "Open Interest": open_interest,
        }
    )


def _activity(
    years: NDArray[np.float64], stress: NDArray[np.float64], noise: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Both build up as a contract nears the front; positions roll out in its last two weeks."""
    volume = 120_000 * np.exp(-8 * years + 0.3 * noise[:, 0]) * stress
    volume[years == 0] /= 15
    held = 220_000 * np.exp(-6.5 * years + 0.01 * noise[:, 1]) * (1 - 0.75 * np.exp(-30 * years))
    return np.ceil(volume).astype(np.int64), np.ceil(held).astype(np.int64)
