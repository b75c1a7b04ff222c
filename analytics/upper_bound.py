"""The upper bound of a VIX future from a variance curve, by the rules of Verma (2004, section 2.2).

T is the future's time to expiry in days, and W(x) = σ²(x)·x the total variance to day x, with W(0) = 0.
The bound is 100 times the root of the forward variance from T to T + 30.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TENOR = 30
_SHORT, _FIVE_WEEK_LONG, _FIVE_WEEK_NEXT = 2, 37, 65
_NEAR_DAYS = 4
# A holiday moves an expiry by a day, and settlement at the open or the close by some hours.
_SLACK_DAYS = 1.5

_Floats = NDArray[np.float64]
Transition = Literal["smooth", "jump"]


class _Point(NamedTuple):
    days: _Floats
    total: _Floats

    @property
    def exists(self) -> NDArray[np.bool_]:
        return np.isfinite(self.total)

    def otherwise(self, other: "_Point") -> "_Point":
        return _Point(*np.where(self.exists, self, other))


@dataclass(frozen=True)
class VarianceCurves:
    """One curve a row: maturities in days and decimal variances, in any order, padded with NaN."""

    days: _Floats
    variances: _Floats

    def _best(self, cost: _Floats, allowed: NDArray[np.bool_]) -> _Point:
        usable = allowed & np.isfinite(self.variances) & (self.days > 0)
        if not usable.shape[1]:
            return _Point(*np.full((2, len(usable)), np.nan))
        choice = np.arange(len(usable)), np.where(usable, cost, np.inf).argmin(axis=1)
        days = np.where(usable[choice], self.days[choice], np.nan)
        return _Point(days, days * self.variances[choice])

    def _last_until(self, days: _Floats) -> _Point:
        origin = _Point(*np.zeros((2, len(days))))
        return self._best(-self.days, self.days <= days[:, None]).otherwise(origin)

    def _first_from(self, days: _Floats) -> _Point:
        return self._best(self.days, self.days >= days[:, None])

    def _around(self, days: _Floats) -> _Point:
        distance = np.abs(self.days - days[:, None])
        return self._best(distance, distance <= _SLACK_DAYS)

    def _total(self, days: _Floats) -> _Floats:
        before, after = self._last_until(days), self._first_from(days)
        return np.where(before.days == days, before.total, _on_line(before, after, days).total)


@dataclass(frozen=True)
class RuleBounds:
    upper_bound: _Floats
    #: The case that applied: four_week, five_week, four_week_near, five_week_near or far.
    regime: NDArray[np.str_]


def line_weights(first: ArrayLike, second: ArrayLike, target: ArrayLike) -> tuple[_Floats, _Floats]:
    """The weights of the total variances at two maturities that give the straight line's value at a third."""
    weight = _ratio(np.subtract(target, first), np.subtract(second, first))
    return 1 - weight, weight


def interpolated_bound(curves: VarianceCurves, days: ArrayLike) -> _Floats:
    """(W(T+30) − W(T)) / 30 with W piecewise linear. NaN if the curve ends before T + 30, or W falls."""
    start = np.asarray(days, dtype=float)
    return _in_points((curves._total(start + _TENOR) - curves._total(start)) / _TENOR)


def rule_bound(curves: VarianceCurves, days: ArrayLike, transition: Transition = "smooth") -> RuleBounds:
    """The four- and five-week rules, meant for curves of monthly option expiries.

    four_week: (W(T+30) − W(T+2)) / 28, equation 10.
    five_week: the same, with W(T+30) on the line through the expiries at T + 37 and T + 65.
    near, T ≤ 4: equation 11, with W(T+2) on the line through the next two expiries (equations 12 to 14).
    far, when those expiries are not listed: the slope of W from the last expiry until T + 2 to the first
    from T + 30. Listed expiries enter with their own maturities, which may be a day off the nominal ones.
    """
    start = np.asarray(days, dtype=float)
    short, four_week = curves._around(start + _SHORT), curves._around(start + _TENOR)
    five_week = curves._around(start + _FIVE_WEEK_LONG), curves._around(start + _FIVE_WEEK_NEXT)
    long = four_week.otherwise(_on_line(*five_week, start + _TENOR))
    after_long = curves._first_from(four_week.days + _SLACK_DAYS).otherwise(five_week[1])
    switched = _on_line(long, after_long, np.where(short.exists, short.days, start + _SHORT))
    switched = _Point(switched.days, np.maximum(switched.total, 0)).otherwise(short)

    is_near = (start <= _NEAR_DAYS) & long.exists & switched.exists
    is_away = ~is_near & long.exists & short.exists
    far = _slope(
        curves._last_until(start + _SHORT + _SLACK_DAYS),
        four_week.otherwise(curves._first_from(start + _TENOR)),
    )
    near = _near_variance(switched, long, start, transition)
    variance = np.select([is_near, is_away], [near, _slope(short, long)], far)
    regime = np.select(
        [is_near & four_week.exists, is_near, is_away & four_week.exists, is_away],
        ["four_week_near", "five_week_near", "four_week", "five_week"],
        "far",
    )
    return RuleBounds(_in_points(variance), regime)


def _near_variance(short: _Point, long: _Point, start: _Floats, transition: Transition) -> _Floats:
    """Equation 11, in which f(T) + 2 falls from 6 days to 0: in a straight line, or at once."""
    remaining = start / _NEAR_DAYS if transition == "smooth" else start >= _NEAR_DAYS
    lead = remaining * (_NEAR_DAYS + short.days - start)
    width = long.days - short.days
    return (long.total / long.days * (lead + width) - short.total / short.days * lead) / width


def _on_line(first: _Point, second: _Point, days: _Floats) -> _Point:
    first_weight, second_weight = line_weights(first.days, second.days, days)
    return _Point(days, first_weight * first.total + second_weight * second.total)


def _slope(first: _Point, second: _Point) -> _Floats:
    return _ratio(second.total - first.total, second.days - first.days)


def _ratio(numerator: _Floats, denominator: _Floats) -> _Floats:
    return numerator / np.where(denominator != 0, denominator, np.nan)


def _in_points(variance: _Floats) -> _Floats:
    return 100 * np.sqrt(np.where(variance > 0, variance, np.nan))
