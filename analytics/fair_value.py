"""Verma's (2004) fair value of a VIX future: the upper bound, less a correction for the variance of the VIX.

Prices are in index points and time is in years. A lognormal volvol is a decimal a year (0.66); a normal one
is in index points a year. Arguments broadcast, and a value that does not exist is NaN.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

DAYS_PER_YEAR = 365
_VIX_TENOR = 30 / DAYS_PER_YEAR

_Floats = NDArray[np.float64]


def settlement_variance(kappa: ArrayLike, sigma: ArrayLike, years: ArrayLike) -> _Floats:
    """Var(VIX at expiry) = σ² (1 − exp(−2κτ)) / 2κ, for dVIX = κ(θ − VIX) dt + σ dW (equation 16)."""
    return np.multiply(np.square(sigma), years) * _mean_decay(2 * np.multiply(kappa, years))


def volvol_from_variance(upper_bound: ArrayLike, variance: ArrayLike, years: ArrayLike) -> _Floats:
    """The lognormal volvol s with s²τ = −ln(1 − Var/UB²) (equation 7); NaN unless Var < UB².

    A normal volvol v stands for Var = v²τ.
    """
    share = np.divide(variance, np.square(upper_bound))
    return np.sqrt(-np.log1p(-np.where(share < 1, share, np.nan)) / _positive(years))


def approximate_volvol(upper_bound: ArrayLike, variance: ArrayLike, years: ArrayLike) -> _Floats:
    """The lognormal volvol s with s²τ = Var/UB² (equation 17), which exists for any variance."""
    return np.sqrt(np.divide(variance, np.square(upper_bound)) / _positive(years))


def normal_volvol(upper_bound: ArrayLike, volvol: ArrayLike, years: ArrayLike) -> _Floats:
    """The normal volvol v that prices like the lognormal s: v²τ = UB² (1 − exp(−s²τ)) (equation 6)."""
    return np.multiply(upper_bound, volvol) * np.sqrt(_mean_decay(np.square(volvol) * years))


def fair_value(upper_bound: ArrayLike, volvol: ArrayLike, years: ArrayLike) -> _Floats:
    """UB exp(−s²τ/2). With the volvol of equation 7 this is √(UB² − Var), equation 5."""
    return np.multiply(upper_bound, np.exp(-np.square(volvol) * years / 2))


def first_order_fair_value(upper_bound: ArrayLike, volvol: ArrayLike, years: ArrayLike) -> _Floats:
    """UB √(1 − s²τ), the form of the worked examples in section 3.5."""
    return np.multiply(upper_bound, np.sqrt(_positive(1 - np.square(volvol) * years)))


def implied_volvol(upper_bound: ArrayLike, price: ArrayLike, years: ArrayLike) -> _Floats:
    """√(2 ln(UB/F) / τ); NaN if the price is above the bound."""
    ratio = np.divide(upper_bound, _positive(price))
    return np.sqrt(2 * np.log(np.where(ratio >= 1, ratio, np.nan)) / _positive(years))


def volvol_damping(variance_kappa: ArrayLike) -> _Floats:
    """Appendix B's F = (1 − exp(−κh)) / κh for h = 30 days, where κ is the mean reversion of VIX²."""
    return _mean_decay(np.multiply(variance_kappa, _VIX_TENOR))


def lower_bound(
    upper_bound: ArrayLike, volvol: ArrayLike, years: ArrayLike, variance_kappa: ArrayLike
) -> _Floats:
    """The forward volatility swap rate: the fair value at the higher volvol s/√F (appendix B)."""
    return fair_value(upper_bound, np.divide(volvol, np.sqrt(volvol_damping(variance_kappa))), years)


def arbitrage_payoffs(
    upper_bound: ArrayLike, price: ArrayLike, settlement: ArrayLike
) -> tuple[_Floats, _Floats]:
    """Long a forward variance swap, and short 2F futures or 2UB futures (appendix A), in squared points.

    The payoffs are (S − F)² + F² − UB² and (S − UB)² + 2UB (F − UB), so both are positive when F > UB.
    """
    swap = np.square(settlement) - np.square(upper_bound)
    two_futures = 2.0 * np.subtract(settlement, price)
    return swap - np.multiply(two_futures, price), swap - np.multiply(two_futures, upper_bound)


def _mean_decay(x: ArrayLike) -> _Floats:
    """(1 − exp(−x)) / x, which is 1 at 0."""
    rate = np.asarray(x, dtype=float)
    return np.divide(-np.expm1(-rate), rate, out=np.ones_like(rate), where=rate != 0)


def _positive(values: ArrayLike) -> _Floats:
    numbers = np.asarray(values, dtype=float)
    return np.where(numbers > 0, numbers, np.nan)
