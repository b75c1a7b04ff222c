"""Lee and Mykland's (2008) jump test, as in Daigler, Dupoyet and Patterson (2014), equations 12 to 14."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from analytics.regression import InsufficientData

_MEAN_ABSOLUTE_NORMAL = math.sqrt(2 / math.pi)
_FEWEST_TESTS = 20


def jump_statistics(returns: ArrayLike, window: int) -> NDArray[np.float64]:
    """L(i) = r(i) / σ(i), where σ(i)² is the mean of |r(j) r(j−1)| over the window − 2 steps j before i.

    Equation 13 prints σ for σ². NaN where the window is incomplete, or shows no movement.
    """
    r = np.asarray(returns, dtype=float)
    statistics = np.full(len(r), np.nan)
    if len(r) >= window:
        products = np.abs(r[1:-1] * r[:-2])
        sigma = np.sqrt(sliding_window_view(products, window - 2).mean(axis=1))
        np.divide(r[window - 1 :], sigma, out=statistics[window - 1 :], where=sigma > 0)
    return statistics


def jump_threshold(n_obs: int, level: float) -> float:
    """The |L| that the largest of n statistics exceeds with probability `level` if nothing jumps.

    C + S β, with β = −ln(−ln(1 − level)), S = 1/(c √(2 ln n)), c = √(2/π) and
    C = √(2 ln n)/c − S (ln π + ln ln n)/2. The limit treats σ as known, so short windows find too many jumps.
    """
    if n_obs < _FEWEST_TESTS:
        raise InsufficientData(f"{n_obs} returns can be tested, and at least {_FEWEST_TESTS} are needed")
    root = math.sqrt(2 * math.log(n_obs))
    scale = 1 / (_MEAN_ABSOLUTE_NORMAL * root)
    centre = root / _MEAN_ABSOLUTE_NORMAL - scale * (math.log(math.pi) + math.log(math.log(n_obs))) / 2
    return centre - scale * math.log(-math.log(1 - level))
