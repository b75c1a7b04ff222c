"""Tests on a regression whose errors overlap in time, and whose fit may rest on a few wild weeks.

Newey-West errors are too small there: the fit bends to the wild weeks, and so hides their residuals. The
moving-block jackknife (Künsch, 1989) refits without each run of months instead. The refits also show the
estimate's bias and skewness, which the statistic corrects for. Its variance rests on few blocks, so the
statistic is read against Student's t, which approximates the fixed-b law of Bartlett's kernel (Lazarus,
Lewis, Stock and Watson, 2018).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from analytics.calendars import FIRST_DAY, LAST_DAY
from analytics.regression import InsufficientData

Floats = NDArray[np.float64]
_FEWEST_BLOCKS = 3
#: From so many rows a month, a matrix product for each month is the faster way.
_MANY_ROWS = 100
_SHORTEST_BLOCK_MONTHS = 3
# A refit may lose all the rows that identify a term. This sets that term to zero, which widens the error.
_RIDGE = 1e-11


@dataclass(frozen=True)
class Fits:
    """Least-squares fits, one a row. The intercept is the first coefficient."""

    coefficients: Floats
    _sums: Floats
    _scaled: Floats

    @property
    def r_squared(self) -> Floats:
        cross, total = self._sums[:, :-1, -1], self._sums[:, -1, -1]
        unexplained = total - (self._scaled * cross).sum(axis=1)
        return 1 - unexplained / (total - cross[:, 0] ** 2 / self._sums[:, 0, 0])


#: A number from each fit.
Measure = Callable[[Fits], Floats]


def last_coefficient(fits: Fits) -> Floats:
    """The slope on the last regressor; without regressors, the mean."""
    return fits.coefficients[:, -1]


@dataclass(frozen=True)
class Estimate:
    value: float
    std_error: float
    bias: float
    skewness: float
    degrees_of_freedom: float

    def t_statistic(self, hypothesis: float) -> float:
        """The weaker of the plain t, and t corrected for bias and by Hall's (1992) transformation for skew.

        The corrections may only weaken a result: where one episode makes the estimate, they would double it.
        """
        gap, skew = self.value - hypothesis, self.skewness
        if not self.std_error:
            return math.copysign(math.inf, gap) if gap else 0.0
        plain, t = gap / self.std_error, (gap - self.bias) / self.std_error
        corrected = t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6
        return min(plain, corrected, key=abs) if plain * corrected > 0 else 0.0

    def p_value(self, hypothesis: float) -> float:
        """Two-sided."""
        from scipy.special import stdtr

        return float(2 * stdtr(self.degrees_of_freedom, -abs(self.t_statistic(hypothesis))))


@dataclass(frozen=True)
class MonthlyRegression:
    """A regression, held as each calendar month's sums of products so that refits cost little."""

    first_month: np.datetime64
    #: By two columns, and by month.
    _sums: Floats
    _scales: Floats

    @classmethod
    def of(
        cls,
        days: NDArray[np.datetime64],
        response: Floats,
        regressors: Sequence[Floats] = (),
        scale: Floats | None = None,
    ) -> Self:
        """Every value must be finite. Several rows may share a day. Each row is divided by its `scale`."""
        columns = np.array([np.ones(len(days)), *regressors, response], dtype=float)
        if scale is not None:
            columns /= scale
        if len(days) <= len(columns):
            raise InsufficientData(f"{len(days)} observations")
        months = months_of(days).view(np.int64)
        if (months[1:] < months[:-1]).any():
            order = months.argsort(kind="stable")
            months, columns = months[order], columns.take(order, axis=1)
        first, starts = months[0], np.append(0, np.flatnonzero(months[1:] != months[:-1]) + 1)
        sums, place = np.zeros((len(columns), len(columns), months[-1] - first + 1)), months[starts] - first
        if len(days) > _MANY_ROWS * len(starts):
            for month, rows in zip(place, np.split(columns, starts[1:], axis=1), strict=True):
                sums[..., month] = rows @ rows.T
        else:
            sums[..., place] = np.add.reduceat(columns[:, None] * columns, starts, axis=2)
        totals = sums.sum(axis=2)
        scales = np.sqrt(totals.diagonal())
        if not scales[:-1].all():
            raise InsufficientData("a regressor is always zero")
        scales[-1] = scales[-1] or 1
        units = np.outer(scales, scales)
        if len(regressors) and np.linalg.eigvalsh((totals / units)[:-1, :-1])[0] < 1000 * _RIDGE:
            raise InsufficientData("a variable does not vary, or the regressors are collinear")
        return cls(np.datetime64(int(first), "M"), sums / units[..., None], scales)

    @cached_property
    def months(self) -> int:
        """The months that have data."""
        return int(np.count_nonzero(self._sums[0, 0]))

    def value(self, measure: Measure) -> float:
        return float(measure(self._fit(self._sums.sum(axis=2, keepdims=True)))[0])

    def estimate(self, measure: Measure, block_months: int) -> Estimate:
        share = block_months / self.months
        if share > 1 / _FEWEST_BLOCKS:
            raise InsufficientData(
                f"{self.months} months, and at least {_FEWEST_BLOCKS * block_months} are needed"
            )
        values = self._refits(measure, block_months)
        # Each month is left out `block_months` times.
        pulls = values[0] - values[1:]
        first, second, third = (
            float(x) / block_months for x in (pulls.sum(), pulls @ pulls, pulls**2 @ pulls)
        )
        return Estimate(
            value=float(values[0]),
            std_error=math.sqrt(second * (1 - share)),
            bias=-first * (1 - share),
            skewness=third / second**1.5 if second else 0.0,
            degrees_of_freedom=1.5 / share - 1,
        )

    def most_influential(self, measure: Measure, months: int) -> tuple[np.datetime64, np.datetime64]:
        """The first and last of the consecutive months without which the measure moves furthest."""
        values = self._refits(measure, months)
        moves = np.abs(values[1:] - values[0])
        # Of equal moves the first counts, and not the one that rounding favours.
        last = self.first_month + int(np.where(moves >= (1 - 1e-10) * moves.max(), np.inf, moves).argmax())
        return last - (months - 1), last

    def _refits(self, measure: Measure, months: int) -> Floats:
        """The measure on all rows, then without the run that ends in each month; runs overhang both ends."""
        running, count = self._running, self._sums.shape[2]
        kept = np.empty((*running.shape[:2], count + months))
        kept[..., 0], kept[..., 1 : count + 1], kept[..., count + 1 :] = 0, running, running[..., -1:]
        kept[..., months + 1 :] -= running[..., :-1]
        return measure(self._fit(np.subtract(running[..., -1:], kept, out=kept)))

    @cached_property
    def _running(self) -> Floats:
        return self._sums.cumsum(axis=2)

    def _fit(self, sums: Floats) -> Fits:
        """By Gauss-Jordan elimination in all fits at once. Sums of squares need no choice of pivot."""
        system = sums[:-1].copy()
        for term in range(len(system)):
            system[term, term] += _RIDGE
            row = system[term, term + 1 :] / system[term, term]
            system[:, term + 1 :] -= system[:, term, None] * row
            system[term, term + 1 :] = row
        scaled = system[:, -1].T
        return Fits(scaled * (self._scales[-1] / self._scales[:-1]), sums.transpose(2, 0, 1), scaled)


def months_of(days: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """Looking them up is ten times as fast as NumPy's conversion."""
    if days.dtype == "datetime64[D]" and len(days):
        place = (days - np.datetime64(FIRST_DAY)).view(np.int64)
        if place.min() >= 0 and place.max() < len(_month_of_each_day()):
            return _month_of_each_day()[place]
    return days.astype("datetime64[M]", copy=False)


@cache
def _month_of_each_day() -> NDArray[np.datetime64]:
    return np.arange(np.datetime64(FIRST_DAY), np.datetime64(LAST_DAY)).astype("datetime64[M]")


def block_months(memory_months: int) -> int:
    """The block for errors that are shared over so many months. Bartlett's weights need twice the reach."""
    return max(_SHORTEST_BLOCK_MONTHS, 2 * memory_months)
