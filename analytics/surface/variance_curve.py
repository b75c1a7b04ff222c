"""A day's total variance at every horizon, with its error, from the total variances of its expiries.

The curve is a Gaussian process around a mean-reverting backbone. It may leave the backbone in three ways:
its slope drifts, single days carry events, and nights and closed days weigh more or less than usual.
Each expiry is a noisy reading of it. The constants are a usual day's, and each day's expiries adjust the
sizes of the drift, the events and the noise. The constants are the likeliest on real chains (the drift and
the shared spread error rounded up), but for the errors of whole tails, which come from cutting their strikes.
"""

from dataclasses import dataclass

import numpy as np

from analytics.surface.trading_clock import CLOSED_DAY_WEIGHT, NIGHT_WEIGHT, YEAR, Spans

_SPEEDS = np.geomspace(0.5, 64, 15)
# The backbone's two ends stay within this factor of the mean variance, however few the expiries.
_WIDEST_RATIO = 10.0

# Standard deviations, as shares of the backbone's variance a day: of the slope at the start, of its drift
# while the horizon grows e-fold, and of one day's events.
_START, _DRIFT, _EVENTS = 0.5, 0.08, 0.16
_WEIGHT_ERRORS = np.array([0.1, 0.1])

# Standard errors as shares of the half-spreads and of the tails: an expiry's own, and that shared by all.
_OWN_SPREAD_ERROR, _SHARED_SPREAD_ERROR = 0.07, 0.15
_OWN_TAIL_ERROR, _SHARED_TAIL_ERROR = 0.05, 0.2
_LEAST_ERROR = 5e-4
# A surprise of this many standard deviations is a large event, or an expiry with bad quotes.
_ODD = 4.0
# The standard deviation, from day to day, of the logarithm of the drift, the events and the own errors.
_SIZE_SCATTER = 0.7
# Prices from a vendor's model can be perfectly smooth, and are no truer for it.
_LEAST_SIZE = 0.05
_MOST_ROUNDS, _LAST_STEP = 20, 0.05
_FIXED_COLUMNS, _DRIFT_COLUMNS, _EVENT_COLUMNS = slice(0, 3), slice(3, 5), slice(5, 6)


@dataclass(frozen=True)
class _Backbone:
    """Variance a trading day that goes from `short` to `long` at `speed` a year."""

    short: float
    long: float
    speed: float

    @classmethod
    def fit(cls, days: np.ndarray, totals: np.ndarray) -> "_Backbone":
        """By least squares of the relative errors, at each of a few speeds."""
        rates = totals / days
        weights = np.sqrt(days) / rates**2
        weights /= weights.sum()
        shares = _short_share(_SPEEDS[:, None] * days / YEAR)
        level, mean_share = weights @ rates, shares @ weights
        centred = shares - mean_share[:, None]
        gaps = centred @ (weights * rates) / (centred**2 @ weights + 1e-4)
        ends = level + gaps * np.array([1 - mean_share, -mean_share])
        short, long = np.clip(ends, level / _WIDEST_RATIO, level * _WIDEST_RATIO)
        best = np.argmin((long[:, None] + (short - long)[:, None] * shares - rates) ** 2 @ weights)
        return cls(short[best], long[best], _SPEEDS[best])

    def total(self, days: np.ndarray) -> np.ndarray:
        return days * (self.long + (self.short - self.long) * _short_share(self.speed * days / YEAR))

    def rate(self, days: np.ndarray) -> np.ndarray:
        return self.long + (self.short - self.long) * np.exp(-self.speed * days / YEAR)


def _short_share(decay: np.ndarray) -> np.ndarray:
    decay = np.maximum(decay, 1e-12)
    return -np.expm1(-decay) / decay


@dataclass(frozen=True)
class _Horizons:
    """Horizons as the process sees them. Its covariance at s ≤ t is earlier(s) · later(t).

    The columns are the two weights of the clock, the slope at the start, _DRIFT_COLUMNS and _EVENT_COLUMNS.
    """

    days: np.ndarray
    mean: np.ndarray
    earlier: np.ndarray
    later: np.ndarray

    @classmethod
    def at(cls, spans: Spans, backbone: _Backbone) -> "_Horizons":
        """At the usual sizes."""
        days = spans.days
        x, rate = backbone.total(days), backbone.rate(days)
        # The slope is a Brownian motion in ln(x + week). These are ∫ sⁿ ds / (s + week) up to x.
        week = 5 * backbone.short
        zeroth = np.log1p(x / week)
        first = x - week * zeroth
        second = x**2 / 2 - week * first
        drift = _DRIFT**2 * (x * zeroth - first), _DRIFT**2 * (second - x * first)
        # Events add a variance of (_EVENTS × rate)² a day.
        squares = _Backbone(backbone.short**2, backbone.long**2, backbone.speed).total(days)
        shifts, ones = spans.shifts * rate[:, None] * _WEIGHT_ERRORS, np.ones(len(x))
        return cls(
            days,
            x,
            np.column_stack([shifts, _START**2 * x, *drift, _EVENTS**2 * squares]),
            np.column_stack([shifts, x, x, ones, ones]),
        )

    def covariance(self, other: "_Horizons", columns: slice = slice(None)) -> np.ndarray:
        return np.where(
            self.days[:, None] <= other.days,
            self.earlier[:, columns] @ other.later[:, columns].T,
            self.later[:, columns] @ other.earlier[:, columns].T,
        )


class VarianceCurve:
    """Fitted to the total variances of expiries, in order. Their half-spreads and tails are in doubt."""

    def __init__(self, spans: Spans, totals: np.ndarray, half_spreads: np.ndarray, tails: np.ndarray) -> None:
        self._backbone, count = _Backbone.fit(spans.days, totals), len(totals)
        expiries = _Horizons.at(spans, self._backbone)
        gaps = totals - expiries.mean
        fixed = expiries.covariance(expiries, _FIXED_COLUMNS) + _shared_noise(spans.days, half_spreads, tails)
        sized = np.array(
            [
                expiries.covariance(expiries, _DRIFT_COLUMNS),
                expiries.covariance(expiries, _EVENT_COLUMNS),
                np.diag((_OWN_SPREAD_ERROR * half_spreads) ** 2 + (_LEAST_ERROR * totals) ** 2),
                np.diag((_OWN_TAIL_ERROR * tails) ** 2),
            ]
        )
        # A column for each thing that may be odd: one expiry alone, or a step up from one to the next.
        oddities = np.hstack([np.eye(count), np.tri(count)[:, :-1]])

        def allowing_for(odd_variances: np.ndarray) -> np.ndarray:
            return fixed + (oddities * odd_variances) @ oddities.T

        #: `misfit` is about 1 if the expiries, odd ones aside, scatter as on a usual day.
        odd_variances, self.misfit = _find_oddities(gaps, fixed + sized.sum(axis=0), oddities)
        factors = _likeliest_factors(gaps, allowing_for(odd_variances), sized)
        if odd_variances.any() and factors.max() > 1:
            # On a rough day, a surprise must be larger to count as odd.
            odd_variances, _ = _find_oddities(gaps, fixed + np.tensordot(factors.clip(1), sized, 1), oddities)
            factors = _likeliest_factors(gaps, allowing_for(odd_variances), sized)
        self._drift_factor, self._event_factor = factors[:2]
        self._whitener = _whitener(allowing_for(odd_variances) + np.tensordot(factors, sized, 1))
        self._loadings = self._whitener.T @ (self._whitener @ gaps)
        self._steps, self._expiry_days = np.append(odd_variances[count:], 0), spans.days
        self.is_outlier = odd_variances[:count] > 0
        self._expiries = self._horizons(spans)

    def _horizons(self, spans: Spans) -> _Horizons:
        """At the day's sizes. A large event may lie anywhere between its two expiries."""
        horizons = _Horizons.at(spans, self._backbone)
        horizons.earlier[:, _DRIFT_COLUMNS] *= self._drift_factor
        horizons.earlier[:, _EVENT_COLUMNS] *= self._event_factor
        events = np.append(0, self._steps.cumsum())
        horizons.earlier[:, -1] += np.interp(horizons.days, np.append(0, self._expiry_days), events)
        return horizons

    @property
    def parameters(self) -> dict[str, float]:
        night, closed_day = _WEIGHT_ERRORS * (self._loadings @ self._expiries.later[:, :2])
        return {
            "short_volatility": 100 * np.sqrt(self._backbone.short * YEAR),
            "long_volatility": 100 * np.sqrt(self._backbone.long * YEAR),
            "speed": self._backbone.speed,
            "night_weight": NIGHT_WEIGHT + night,
            "closed_day_weight": CLOSED_DAY_WEIGHT + closed_day,
            "drift": _DRIFT * np.sqrt(self._drift_factor),
            "event_size": _EVENTS * np.sqrt(self._event_factor),
            "large_events": np.count_nonzero(self._steps),
            "misfit": self.misfit,
        }

    def totals(self, spans: Spans) -> np.ndarray:
        horizons = self._horizons(spans)
        return horizons.mean + horizons.covariance(self._expiries) @ self._loadings

    def windows(self, spans: Spans, length: int) -> tuple[np.ndarray, np.ndarray]:
        """The variance from each of the rising `spans` to the one `length` places on, and its error."""
        horizons = self._horizons(spans)
        with_expiries = horizons.covariance(self._expiries)
        totals = np.maximum.accumulate(horizons.mean + with_expiries @ self._loadings)
        start, end = slice(None, -length), slice(length, None)
        own = np.einsum("ij,ij->i", horizons.earlier, horizons.later)
        shared = np.einsum("ij,ij->i", horizons.earlier[start], horizons.later[end])
        explained = (with_expiries[end] - with_expiries[start]) @ self._whitener.T
        doubt = own[start] + own[end] - 2 * shared - np.einsum("ij,ij->i", explained, explained)
        return totals[end] - totals[start], np.sqrt(np.maximum(doubt, 0))


def _whitener(covariance: np.ndarray) -> np.ndarray:
    """The inverse of its Cholesky factor. NumPy's general inverse takes several times as long."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    root, failure = dpotrf(covariance, lower=True)
    if failure:
        raise np.linalg.LinAlgError("the covariance of the expiries is not positive definite")
    return dtrtri(root, lower=True, overwrite_c=True)[0]


def _find_oddities(gaps: np.ndarray, usual: np.ndarray, oddities: np.ndarray) -> tuple[np.ndarray, float]:
    """The variance that each column of `oddities` needs, mostly 0, and the size of the surprises left."""
    count, variances = len(gaps), np.zeros(oddities.shape[1])
    for rounds_left in range(count // 4, -1, -1):
        whitener = _whitener(usual + (oddities * variances) @ oddities.T)
        surprises, shapes = whitener @ gaps, whitener @ oddities
        lengths = np.linalg.norm(shapes, axis=0)
        scores = surprises @ shapes / lengths
        scores[:count] = np.abs(scores[:count])
        worst = np.argmax(scores)
        if scores[worst] < _ODD or not rounds_left:
            break
        variances[worst] += (scores[worst] / lengths[worst]) ** 2
    return variances, float(np.sqrt(np.mean(surprises**2)))


def _likeliest_factors(gaps: np.ndarray, fixed: np.ndarray, sized: np.ndarray) -> np.ndarray:
    """A factor for each covariance in `sized`, by Fisher's scoring. Where the gaps say little, it stays 1."""
    logs, pull = np.zeros(len(sized)), (2 * _SIZE_SCATTER) ** -2
    flat, prior = sized.reshape(len(sized), -1), pull * np.eye(len(sized))
    for _ in range(_MOST_ROUNDS):
        factors = np.exp(logs)
        whitener = _whitener(fixed + (factors @ flat).reshape(fixed.shape))
        inverse = whitener.T @ whitener
        loadings, shares = inverse @ gaps, sized @ inverse
        slope = factors * (flat @ (loadings[:, None] * loadings - inverse).ravel()) / 2 - pull * logs
        traces = shares.reshape(flat.shape) @ shares.T.reshape(flat.T.shape)
        curvature = factors[:, None] * factors * traces / 2 + prior
        step = np.linalg.solve(curvature, slope).clip(np.maximum(2 * np.log(_LEAST_SIZE) - logs, -1), 1)
        logs += step
        if np.abs(step).max() < _LAST_STEP:
            break
    return np.exp(logs)


def _shared_noise(days: np.ndarray, half_spreads: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """Neighbours share their wings' shape, and so its error."""
    nearness = np.minimum.outer(days, days) / np.maximum.outer(days, days)
    return (
        _SHARED_SPREAD_ERROR**2 * np.outer(half_spreads, half_spreads)
        + _SHARED_TAIL_ERROR**2 * np.outer(tails, tails) * nearness**0.25
    )
