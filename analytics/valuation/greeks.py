"""The sensitivities of Black's (1976) price."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr


class Greeks(NamedTuple):
    delta: np.ndarray
    gamma: np.ndarray
    #: For a change of 1.00 in the decimal volatility.
    vega: np.ndarray


def forward_greeks(
    forward: np.ndarray,
    strike: np.ndarray,
    years: np.ndarray,
    volatility: np.ndarray,
    is_call: np.ndarray,
    rate: np.ndarray,
) -> Greeks:
    """Delta and gamma are with respect to the forward."""
    with np.errstate(invalid="ignore", divide="ignore"):
        deviation = volatility * np.sqrt(years)
        d1 = np.log(forward / strike) / deviation + deviation / 2
        discount, sign = np.exp(-rate * years), np.where(is_call, 1, -1)
        density = discount * np.exp(-(d1**2) / 2) / np.sqrt(2 * np.pi)
        return Greeks(
            discount * sign * ndtr(sign * d1),
            density / (forward * deviation),
            density * forward * np.sqrt(years),
        )
