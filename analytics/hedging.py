"""Hedging one asset with another (Asensio 2013, appendix A). The arguments may be numbers or arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def optimal_hedge_ratio(correlation: ArrayLike, volatility_ratio: ArrayLike) -> NDArray[np.float64]:
    """w = −ρ σ(asset)/σ(hedge): dollars of hedge for a dollar of asset that minimise variance (eq. 20)."""
    return -np.asarray(correlation, dtype=float) * np.asarray(volatility_ratio, dtype=float)


def hedge_effectiveness(correlation: ArrayLike, share_of_optimal: float = 1.0) -> NDArray[np.float64]:
    """The share of variance removed by holding s times the optimal hedge: s (2 − s) ρ², from equation 21.

    That is ρ² at the optimum and (5/9) ρ² at a third of it; equations 22 and 24 print ρ and ρ²/18.
    """
    return share_of_optimal * (2 - share_of_optimal) * np.asarray(correlation, dtype=float) ** 2
