"""The risk-neutral skewness and kurtosis of the log return to each expiry, as in Cboe's SKEW.

With R = ln(S / K0), and Q the undiscounted mid price of the put below K0 and the call above it, the options
span each power of R (Bakshi, Kapadia and Madan, 2003):

    E[Rⁿ] = f′(K0) (F − K0) + Σ f″(K) Q ΔK        where f(K) = lnⁿ(K / K0)

Moments about the mean are the same for ln(S / F).
"""

import numpy as np


def listed_moments(sums: np.ndarray, forward: np.ndarray, k0: np.ndarray) -> dict[str, np.ndarray]:
    """Row n of `sums` is Σ lnⁿ(K / K0) Q ΔK / K²."""
    mean = forward / k0 - 1 - sums[0]
    second, third, fourth = (n * ((n - 1) * sums[n - 2] - sums[n - 1]) for n in (2, 3, 4))
    variance = second - mean**2
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "skewness": (third - 3 * mean * second + 2 * mean**3) / variance**1.5,
            "kurtosis": (fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4) / variance**2,
        }
