"""Tells whether a third Friday with one set of quotes, and no root, settles at the open or at the close.

Variance grows from one expiry to the next. The PM class lies on the line between its neighbours, which all
settle at the close, and the AM class falls short of it by most of a day's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from math import pi
from statistics import median

import polars as pl

from analytics import calendars
from assets.raw.readers.third_fridays import AM_ROOT, is_monthly, with_pm_root

_FIRST_PM_CLASS = date(2011, 10, 4)
_EXPIRY = ("trade_date", "root", "expiry_date")
_NEAR_THE_MONEY, _FARTHEST_DAYS = 6, 70
#: Shortfalls, as shares of the AM class's, that decide. Between and beyond them the class stays unknown.
_PM, _AM = (-0.8, 0.35), (0.6, 1.8)
#: Across more trading days, events such as the Fed's meetings bend the line, unless the chain shows none.
_CLOSE_NEIGHBOURS, _FAR_NEIGHBOURS = 3, 10
_FEWEST_WITNESSES, _SMOOTH = 3, 0.2
_FRIDAY = 4


@dataclass(frozen=True)
class _Clock:
    days: Callable[[date, date], int]
    #: In days of this clock: how far a Friday's close, and its open, lie before the Friday's end.
    close: float
    open: float


def _trading_days(start: date, end: date) -> int:
    return len(calendars.options_days(start, end)) - 1


# Real quotes give a weekend little variance; docs/optionsdx.md has the measurements. A model's may not.
_CLOCKS = (_Clock(_trading_days, 0.13, 0.63), _Clock(lambda start, end: (end - start).days, 0, 6.5 / 24))


def classed(quotes: pl.DataFrame) -> tuple[pl.DataFrame, dict[date, list[date]]]:
    """The quotes with the PM root where they show it, and each day's expiries whose class stays unknown."""
    day, expiry = pl.col("trade_date"), pl.col("expiry_date")
    spx = quotes.filter(~pl.col("is_vix"), day >= _FIRST_PM_CLASS, expiry > day)
    roots = spx.group_by("trade_date", "expiry_date").agg(pl.max("root")).filter(root=AM_ROOT)
    lone = sorted((day, expiry) for day, expiry, _ in roots.iter_rows() if is_monthly(expiry))
    variances = _variances(spx) if lone else {}
    unknown: dict[date, list[date]] = {}
    pm_settled = []
    for today, friday in lone:
        shortfall = _shortfall(variances.get(today, {}), friday)
        if shortfall is not None and _PM[0] < shortfall < _PM[1]:
            pm_settled.append((day == today) & (expiry == friday))
        elif shortfall is None or not _AM[0] < shortfall < _AM[1]:
            unknown.setdefault(today, []).append(friday)
    if pm_settled:
        quotes = with_pm_root(quotes, pl.any_horizontal(pm_settled) & ~pl.col("is_vix"))
    return quotes, unknown


def _variances(quotes: pl.DataFrame) -> dict[date, dict[date, float]]:
    """By day and expiry: the square of the straddle at the forward, which grows as the variance does."""
    bid, ask, is_put = pl.col("bid"), pl.col("ask"), pl.col("is_put")
    is_near = (pl.col("expiry_date") - pl.col("trade_date")).dt.total_days() <= _FARTHEST_DAYS
    mids = quotes.filter(bid > 0, bid <= ask, is_near).select(*_EXPIRY, "strike", is_put, mid=(bid + ask) / 2)
    pairs = mids.filter(~is_put).join(mids.filter(is_put), on=(*_EXPIRY, "strike"), suffix="_put")
    x, y = pl.col("mid") - pl.col("mid_put"), pl.col("mid") + pl.col("mid_put")
    # Away from the forward by x, a straddle y is dearer by x² / (π y). The skew adds a line in x.
    near = pairs.select(*_EXPIRY, "strike", x=x, y=y - x**2 / (pi * y)).sort(pl.col("x").abs(), "strike")
    x, y = pl.col("x"), pl.col("y")
    straddles = (
        near.group_by(_EXPIRY, maintain_order=True)
        .head(_NEAR_THE_MONEY)
        .group_by(_EXPIRY)
        .agg(y=y.mean() - pl.cov(x, y) / x.var() * x.mean(), spans=(x.min() < 0) & (x.max() >= 0))
    )
    variances: dict[date, dict[date, float]] = {}
    for day, _, expiry, straddle, _ in straddles.filter("spans").iter_rows():
        variances.setdefault(day, {})[expiry] = straddle**2
    return variances


def _shortfall(variances: dict[date, float], friday: date) -> float | None:
    """0 for the PM class and 1 for the AM class, or None if the neighbours cannot tell."""
    weeklies = sorted(expiry for expiry in variances if not is_monthly(expiry))

    def neighbours(expiry: date) -> tuple[date, date] | None:
        before, after = [e for e in weeklies if e < expiry], [e for e in weeklies if e > expiry]
        is_between = before and after and variances[before[-1]] < variances[after[0]]
        return (before[-1], after[0]) if is_between else None

    def shortfall(clock: _Clock, expiry: date, before: date, after: date) -> float:
        share = (variances[expiry] - variances[before]) / (variances[after] - variances[before])
        gap = clock.days(before, expiry) - clock.close - share * clock.days(before, after)
        return gap / (clock.open - clock.close)

    if friday not in variances or not (own := neighbours(friday)):
        return None
    # Other Fridays are known to settle at the close, so they show which clock fits, and how well.
    witnesses = [(e, *around) for e in weeklies if e.weekday() == _FRIDAY and (around := neighbours(e))]
    misses = {clock: [abs(shortfall(clock, *witness)) for witness in witnesses] for clock in _CLOCKS}
    clock = min(_CLOCKS, key=lambda clock: median(misses[clock] or [0]))
    span = _trading_days(*own)
    is_smooth = len(witnesses) >= _FEWEST_WITNESSES and max(misses[clock]) < _SMOOTH
    is_told = span <= (_FAR_NEIGHBOURS if is_smooth else _CLOSE_NEIGHBOURS)
    return shortfall(clock, friday, *own) if is_told else None
