"""What the past's worst moves would do to a position today."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from analytics.inference.tail_risk import Floats, lowest_apart
from analytics.trading.market import CRASHES, SPIKES

VIX_LEVELS = (30, 50, 80)
WEEK, MOVES = 5, 10
_MONTH, _FEWEST_MOVES = 21, 5
#: The trading days of a span, and how many of the worst are replayed.
_WORST = {"worst day": (1, 4), "worst week": (WEEK, 3)}
#: Replayed whatever they do to the position: the first and the last day of the move.
_EPISODES = {name: (day, day) for name, day in SPIKES.items()} | CRASHES
_REPLAY = {"episode": pl.String, "first_date": pl.Date, "last_date": pl.Date} | dict.fromkeys(
    ("vix_before", "vix_after", "pnl", "pnl_then"), pl.Float64
)
_SCENARIO = dict.fromkeys(("vix", "pnl", "worst_pnl", "largest_move"), pl.Float64)


@dataclass(frozen=True)
class Past:
    """The assets that a position holds, a column each, on the days up to today."""

    days: list[date]
    vix: Floats
    #: The dollars in each asset, had today's contracts been held on each day.
    exposures: Floats
    #: Until the next trading day, so one row fewer.
    returns: Floats
    is_dollars: np.ndarray

    def gains(self, length: int) -> Floats:
        """From each day, over `length` trading days. Dollars are left to compound; contracts are rolled."""
        if len(self.returns) < length:
            return self.returns[:0]
        returns, held = (sliding_window_view(x, length, axis=0) for x in (self.returns, self.exposures[:-1]))
        rolled = (returns * held).sum(axis=-1) / held[..., 0]
        return np.where(self.is_dollars, (1 + returns).prod(axis=-1) - 1, rolled)


def replays(past: Past, is_simulated: bool) -> pl.DataFrame:
    spans: dict[tuple[int, int], str] = {}
    for name, (length, count) in _WORST.items():
        worst = lowest_apart(past.gains(length) @ past.exposures[-1], count, length)
        spans |= {(start, length): name for start in worst}
    for name, (first, last) in () if is_simulated else _EPISODES.items():
        if first in past.days[1:] and last in past.days:
            start = past.days.index(first) - 1
            spans.setdefault((start, past.days.index(last) - start), name)
    gains = {length: past.gains(length) for _, length in spans}
    rows = [
        (
            *(
                name,
                past.days[start + 1],
                past.days[start + length],
                past.vix[start],
                past.vix[start + length],
            ),
            *(gains[length][start] @ past.exposures[day] for day in (-1, start)),
        )
        for (start, length), name in spans.items()
    ]
    return pl.DataFrame(rows, _REPLAY, orient="row").fill_nan(None).drop_nulls("pnl")


def scenarios(past: Past) -> pl.DataFrame:
    """The VIX reaches each level within a week.

    In each of its largest weekly moves that way, every asset's return was some multiple of the VIX's. Those
    multiples, applied to this move, give as many profits: their median, and the worst.
    """
    gains, today = past.gains(WEEK), past.vix[-1]
    before = past.vix[: len(gains)]
    moves = np.where(np.isfinite(gains).all(axis=1), past.vix[WEEK:] - before, np.nan)
    rows = []
    for level in VIX_LEVELS if np.isfinite(today) else ():
        weeks = lowest_apart(moves if level < today else -moves, MOVES, _MONTH)
        if len(weeks) >= _FEWEST_MOVES:
            multiples = gains[weeks] / (moves / before)[weeks, None]
            profits = np.maximum(multiples * (level / today - 1), -1) @ past.exposures[-1]
            rows.append((level, np.median(profits), profits.min(), moves[weeks[0]]))
    return pl.DataFrame(rows, _SCENARIO, orient="row")
