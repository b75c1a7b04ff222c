"""Tells from the dates alone whether prices are those of the days that they stand under."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics import calendars
from assets.raw.formats.refusal import Refusal
from assets.raw.readers.source import Source

_MIN_DAYS, _MIN_WEEKS = 5, 3
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6
_DAY = timedelta(days=1)
_SIGNS = {
    1: "rows on Sundays and none on Fridays, so its dates are a day early",
    -1: "rows on Saturdays and none on Mondays, so its dates are a day late",
}


def check(source: Source, subject: str, days: pl.Series, *, is_strict: bool) -> None:
    """Refuse moved dates and bars of a week or longer; if not `is_strict`, only note them."""
    numbers = _numbers(days)
    if len(numbers) < _MIN_DAYS:
        return
    gap = np.median(np.diff(numbers))
    period = None if gap < _MIN_DAYS else "week" if gap < 20 else "month" if gap < 45 else "quarter"
    if period is None:
        step = _step_back(numbers)
        advice = f"a change of time zone may have moved them. Pass --shift-days {step} to undo that."
        fault = f"{_SIGNS[step]}; {advice}" if step else None
    elif _are_long_bars(days.unique().sort().to_list(), period, "high" in source.terms):
        fault = (
            f"one row a {period}: these are {period}ly bars, and not the closes of the days that they stand "
            "under. Download daily data."
        )
    else:
        fault, is_strict = f"one row a {period}, which is taken as the close of its day.", False
    if fault and is_strict:
        raise Refusal(f"{subject} has {fault}")
    if fault:
        source.note(f"{subject[0].upper()}{subject[1:]} has {fault}")


def step_back(days: pl.Series) -> int:
    """The days to add to daily dates that have moved by one, or 0."""
    numbers = _numbers(days)
    return _step_back(numbers) if len(numbers) >= _MIN_DAYS and np.median(np.diff(numbers)) == 1 else 0


def _numbers(days: pl.Series) -> np.ndarray:
    """The distinct days since 1970, in order. NumPy's `unique` is far slower."""
    dated = days.to_numpy()
    numbers = np.sort(dated[~np.isnat(dated)].view(np.int64))
    return np.concatenate([numbers[:1], numbers[1:][numbers[1:] > numbers[:-1]]])


def _step_back(days: np.ndarray) -> int:
    """A week that has moved by a day has a row on a weekend, and none at its other end."""
    for weekday, step in ((_SUNDAY, 1), (_SATURDAY, -1)):
        weekend = days[(days + 3) % 7 == weekday]
        if not weekend.size:
            continue
        ends = np.union1d(weekend + 5 * step, weekend - 2 * step)
        ends = ends[(ends > days[0]) & (ends < days[-1])]
        missing = (~np.isin(ends, days)).sum()
        if 2 * missing > len(ends) and (missing >= _MIN_WEEKS or 10 * len(weekend) >= len(days)):
            return step
    return 0


def _are_long_bars(days: list[date], period: str, has_range: bool) -> bool:
    """A bar is often dated by its start. Closes picked from a daily series stand on trading days."""
    # The first and the last row may be of a part of a period.
    inner = days[1:-1]
    starts = sum(day.weekday() == 0 if period == "week" else _month_changes(day, -_DAY) for day in inner)
    ends = sum(day.weekday() == _FRIDAY if period == "week" else _month_changes(day, _DAY) for day in inner)
    is_off_calendar = 10 * sum(day.weekday() > _FRIDAY for day in days) > len(days)
    return is_off_calendar or 2 * starts > len(inner) or (has_range and 2 * ends <= len(inner))


def _month_changes(day: date, step: timedelta) -> bool:
    """Whether the next trading day in this direction is in another month."""
    other = day + step
    while other.weekday() > _FRIDAY or (
        calendars.FIRST_DAY < other < calendars.LAST_DAY and not calendars.is_options_day(other)
    ):
        other += step
    return other.month != day.month
