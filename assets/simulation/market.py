"""Writes a whole simulated market."""

from collections.abc import Callable
from pathlib import Path

from analytics.calendars import is_options_day
from assets.errors import UsageError, UserError
from assets.simulation._chains import chain
from assets.simulation._folder import MarketFolder
from assets.simulation._futures import futures_files
from assets.simulation._series import series_files
from assets.simulation.state import FIRST_CHAIN_DAY, MarketState, market_state

# The calendars end in 2060, and before 2007-03-26 futures were quoted at ten times the index.
_MOST_DAYS, _MOST_HISTORY_DAYS = 9_000, 3_400
_FEWEST_QUOTES, _MOST_QUOTES = 200, 100_000


def simulate_market(
    out: Path,
    *,
    days: int,
    quotes_per_day: int,
    seed: int = 0,
    history_days: int = 756,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """Write `days` of option chains to `out/chains`, and futures, indices and rates to `out/history`.

    The history starts `history_days` trading days before the chains. With more `days` and the same other
    arguments, everything that a shorter run wrote stays the same. `progress(done, total)` counts chain days.
    """
    _check_range("days", days, 1, _MOST_DAYS)
    _check_range("quotes per day", quotes_per_day, _FEWEST_QUOTES, _MOST_QUOTES)
    _check_range("history days", history_days, 0, _MOST_HISTORY_DAYS)
    _check_range("the seed", seed, 0, 2**64 - 1)
    try:
        folder = MarketFolder(out)
        state = market_state(days=days, history_days=history_days, seed=seed)
        _write_history(folder, state)
        rows = [row for row, day in enumerate(state.days) if day >= FIRST_CHAIN_DAY and is_options_day(day)]
        for done, row in enumerate(rows, start=1):
            folder.write(f"chains/{state.days[row]}.csv", chain(state, row, quotes_per_day))
            if progress:
                progress(done, days)
        folder.remove_left_overs()
    except OSError as error:
        raise UserError(f"cannot write the simulated market to {out}: {error.strerror or error}") from error


def _write_history(folder: MarketFolder, state: MarketState) -> None:
    for name, frame in series_files(state):
        folder.write(f"history/series/{name}", frame)
    for name, frame in futures_files(state):
        folder.write(f"history/futures/{name}", frame, decimals=4)


def _check_range(name: str, value: int, lowest: int, highest: int) -> None:
    if not lowest <= value <= highest:
        raise UsageError(f"{name} must be from {lowest:,} to {highest:,}, not {value:,}")
