"""Writes a whole simulated market."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pathlib import Path

import polars as pl

from analytics.calendars import is_options_day, vix_monthly_expiries
from assets.errors import UsageError, UserError
from assets.simulation._chains import chain
from assets.simulation._folder import MarketFolder
from assets.simulation._futures import futures_files
from assets.simulation._realistic_chains import realistic_chain
from assets.simulation._realistic_state import RealisticState, realistic_state
from assets.simulation._series import series_files
from assets.simulation.state import FIRST_CHAIN_DAY, MarketState, market_state

# The calendars end in 2060, and before 2007-03-26 futures were quoted at ten times the index.
_MOST_DAYS, _MOST_HISTORY_DAYS = 9_000, 3_400
_FEWEST_QUOTES, _MOST_QUOTES = 200, 100_000
_MOST_STALE_SHARE = 0.5
_TRUE_REACH = timedelta(days=320)
_STATES = {"calm": market_state, "realistic": realistic_state}


def simulate_market(
    out: Path,
    *,
    days: int,
    quotes_per_day: int,
    seed: int = 0,
    history_days: int = 756,
    progress: Callable[[int, int], None] | None = None,
    market: str = "calm",
    stale_quotes: float = 0,
    cut_strikes: bool = False,
) -> None:
    """Write `days` of option chains to `out/chains`, and futures, indices and rates to `out/history`.

    The history starts `history_days` trading days before the chains. With more `days` and the same other
    arguments, everything that a shorter run wrote stays the same. `progress(done, total)` counts chain days.

    `market` is calm or realistic. The realistic one can have faults: `stale_quotes` is the share of strikes
    at which a quote is days or weeks old, and `cut_strikes` ends the listed strikes early.
    """
    _check_range("days", days, 1, _MOST_DAYS)
    _check_range("quotes per day", quotes_per_day, _FEWEST_QUOTES, _MOST_QUOTES)
    _check_range("history days", history_days, 0, _MOST_HISTORY_DAYS)
    _check_range("the seed", seed, 0, 2**64 - 1)
    _check_range("the share of stale quotes", stale_quotes, 0, _MOST_STALE_SHARE)
    if market == "calm" and (stale_quotes or cut_strikes):
        raise UsageError("stale quotes and cut strikes need the realistic market (--market realistic)")
    state = _state(market, days, history_days, seed)
    chain_of = partial(chain, state)
    if isinstance(state, RealisticState):
        chain_of = partial(realistic_chain, state, stale=stale_quotes, cut=cut_strikes)
    try:
        folder = MarketFolder(out)
        _write_history(folder, state)
        rows = [row for row, day in enumerate(state.days) if day >= FIRST_CHAIN_DAY and is_options_day(day)]
        for done, row in enumerate(rows, start=1):
            folder.write(f"chains/{state.days[row]}.csv", chain_of(row, quotes_per_day))
            if progress:
                progress(done, days)
        folder.remove_left_overs()
    except OSError as error:
        raise UserError(f"cannot write the simulated market to {out}: {error.strerror or error}") from error


def true_prices(*, days: int, seed: int = 0, history_days: int = 756, market: str = "calm") -> pl.DataFrame:
    """What each unexpired monthly future of the next ten months is worth, on every day of that market.

    `true_future` and `true_bound` are of the options' close, and `true_settlement` is of the futures' own.
    """
    state = _state(market, days, history_days, seed)
    expiries = vix_monthly_expiries(state.days[0], state.days[-1] + _TRUE_REACH)
    rows = []
    for row, day in enumerate(state.days):
        today = slice(row, row + 1)
        for expiry in expiries:
            if day < expiry <= day + _TRUE_REACH:
                future = state.futures(today, state.variance[today, None], expiry).item()
                settlement = state.settlements(today, expiry).item()
                rows.append((day, expiry, future, settlement, state.upper_bound(row, expiry)))
    names = ["trade_date", "expiry_date", "true_future", "true_settlement", "true_bound"]
    return pl.DataFrame(rows, names, orient="row")


def _state(market: str, days: int, history_days: int, seed: int) -> MarketState:
    if market not in _STATES:
        raise UsageError(f"the market must be {' or '.join(_STATES)}, not {market!r}")
    return _STATES[market](days=days, history_days=history_days, seed=seed)


def _write_history(folder: MarketFolder, state: MarketState) -> None:
    for name, frame in series_files(state):
        folder.write(f"history/series/{name}", frame)
    for name, frame in futures_files(state):
        folder.write(f"history/futures/{name}", frame, decimals=4)


def _check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise UsageError(f"{name} must be from {lowest:,} to {highest:,}, not {value:,}")
