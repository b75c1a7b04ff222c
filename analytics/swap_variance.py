"""The swap-variance test for jumps of Jiang and Oomen (2008)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from analytics.cev import absolute_normal_moment
from analytics.regression import InsufficientData

_FEWEST_RETURNS = 100


class JumpTest(NamedTuple):
    statistic: float
    p_value: float
    n_obs: int


def jiang_oomen(log_returns: ArrayLike, powers: int = 6) -> JumpTest:
    """The ratio test N·BV/√Ω · (1 − RV/SwV): standard normal without jumps, positive for upward ones.

    With r the log returns, m(p) = E|Z|^p, and Πₚ a product over p = `powers` consecutive returns:

        RV = Σr²,    SwV = 2Σ(e^r − 1 − r),    BV = m(1)⁻² N/(N − 1) ΣΠ₂|r|,
        Ω = m(6)/9 · N³ m(6/p)^(−p)/(N − p + 1) · ΣΠₚ|r|^(6/p)

    The p-value is two-sided. Jumps up and down of equal size cancel, since SwV − RV is about Σr³/3.
    """
    r = np.asarray(log_returns, dtype=float)
    n = len(r)
    if n < _FEWEST_RETURNS:
        raise InsufficientData(f"{n} returns, and at least {_FEWEST_RETURNS} are needed")

    def mean_power(factors: int, power: float) -> float:
        products = sliding_window_view(np.abs(r) ** power, factors).prod(axis=1)
        return float(products.mean()) / absolute_normal_moment(power) ** factors

    omega = absolute_normal_moment(6) / 9 * n**3 * mean_power(powers, 6 / powers)
    if not omega > 0:
        raise InsufficientData(f"the series never moves in {powers} bars running")
    bipower, swap = n * mean_power(2, 1), 2 * (np.expm1(r) - r).sum()
    statistic = float(n * bipower / math.sqrt(omega) * (1 - np.square(r).sum() / swap))
    return JumpTest(statistic, math.erfc(abs(statistic) / math.sqrt(2)), n)
