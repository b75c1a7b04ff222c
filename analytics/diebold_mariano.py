"""The Diebold-Mariano test of equal accuracy, made safe for loss differences that persist for months."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.regression import InsufficientData

_FEWEST_DAYS = 30
_FEWEST_COSINES = 2
_ROUNDING = 1e-12


@dataclass(frozen=True)
class AccuracyTest:
    mean_difference: float
    std_error: float
    p_value: float
    degrees_of_freedom: int
    n_obs: int


def require_enough_days(days: int) -> None:
    if days < _FEWEST_DAYS:
        raise InsufficientData(f"a test takes at least {_FEWEST_DAYS} days, and the sample has {days}")


def cosine_projections(series: ArrayLike) -> NDArray[np.float64]:
    """√(2/n) Σ x(t) cos(πj(t − ½)/n) for j = 1, 2, …, along the last axis."""
    from scipy.fft import dct

    return dct(series, norm="ortho")[..., 1:]


def diebold_mariano(differences: ArrayLike, projections: NDArray[np.float64] | None = None) -> AccuracyTest:
    """Test that daily loss differences d, in order of time, have mean zero (two-sided).

    The HAC variance is the equal-weighted cosine estimator: the mean of the first ν squared
    `cosine_projections`. The mean over its standard error is then Student's t with ν degrees of freedom.
    Newey-West errors with the usual few lags reject a true null far too often here. For many pairs, give
    `projections`: those of a difference are the difference of the two losses' own.
    """
    from scipy.special import stdtr

    d = np.asarray(differences, dtype=float)
    d = d[np.isfinite(d)]
    require_enough_days(len(d))
    if np.ptp(d) < _ROUNDING:
        raise InsufficientData("the loss difference does not vary")
    cosines = _cosine_count(d)
    first = (cosine_projections(d) if projections is None else projections)[:cosines]
    std_error = float(np.sqrt(first @ first / cosines / len(d)))
    mean = float(d.mean())
    return AccuracyTest(mean, std_error, float(2 * stdtr(cosines, -abs(mean) / std_error)), cosines, len(d))


def _cosine_count(d: NDArray[np.float64]) -> int:
    """ν = 0.4 n^(2/3), or fewer if the series is persistent.

    The spectrum of an AR(1) halves at the frequency 1 − ρ, so the cosines stop half-way there:
    πν/n ≤ (1 − ρ)/2.
    """
    centred = d - d.mean()
    rho = centred[1:] @ centred[:-1] / (centred @ centred)
    return max(int(min(0.4 * len(d) ** (2 / 3), len(d) * (1 - rho) / (2 * np.pi))), _FEWEST_COSINES)
