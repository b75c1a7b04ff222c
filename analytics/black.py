"""Black's (1976) prices and implied volatilities for European options on a forward.

Arguments broadcast against each other. Volatilities and rates are decimals a year, and rates compound
continuously.
"""

import numpy as np
from numpy.typing import ArrayLike

from analytics.kernels.arrays import kernel_array


def black_price(
    forward: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    volatility: ArrayLike,
    is_call: ArrayLike,
    rate: ArrayLike = 0.0,
) -> np.ndarray:
    """e^(−rT) w [F Φ(w d₁) − K Φ(w d₂)], with w = 1 for a call and −1 for a put.

    d₁,₂ = ln(F/K)/(σ√T) ± σ√T/2. NaN where the time or the volatility is negative.
    """
    from analytics.kernels.black import time_values

    forward, strike, years, volatility, is_call, rate = _broadcast(
        forward, strike, years, volatility, is_call, rate
    )
    with np.errstate(invalid="ignore"):
        deviation = np.where(volatility >= 0, volatility * np.sqrt(years), np.nan)
    time_value = time_values(*map(kernel_array, (forward, strike, deviation))).reshape(strike.shape)
    return np.exp(-rate * years) * (time_value + _intrinsic(forward, strike, is_call))


def implied_volatility(
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    is_call: ArrayLike,
    rate: ArrayLike = 0.0,
) -> np.ndarray:
    """The volatility at which `black_price` gives `price`.

    NaN where there is none: the option has expired, has no time value, or costs as much as it can ever pay.
    """
    from analytics.kernels.black import implied_deviations

    price, forward, strike, years, is_call, rate = _broadcast(price, forward, strike, years, is_call, rate)
    time_value = price * np.exp(rate * years) - _intrinsic(forward, strike, is_call)
    time_value = np.where(time_value < np.minimum(forward, strike), time_value, np.nan)
    deviation = implied_deviations(*map(kernel_array, (forward, strike, time_value))).reshape(strike.shape)
    return deviation / np.sqrt(np.where(years > 0, years, np.nan))


def _broadcast(*arguments: ArrayLike) -> list[np.ndarray]:
    arrays = [np.asarray(argument, dtype=np.float64) for argument in arguments]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    return [np.broadcast_to(array, shape) for array in arrays]


def _intrinsic(forward: np.ndarray, strike: np.ndarray, is_call: np.ndarray) -> np.ndarray:
    return np.maximum(np.where(is_call, forward - strike, strike - forward), 0.0)
