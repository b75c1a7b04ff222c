"""The risk-neutral skewness and kurtosis of the log return to each expiry, as in Cboe's SKEW.

With R = ln(S / F), and Q the undiscounted mid price of the put below K0 and of the call above it, the options
span each power of R (Bakshi, Kapadia and Madan, 2003):

    E[Rⁿ] = f(K0) + f′(K0) (F − K0) + Σ f″(K) Q ΔK        where f(K) = lnⁿ(K / F)
"""

import numpy as np

_POWERS = (1, 2, 3, 4)


def listed_moments(
    bounds: np.ndarray,
    rows: np.ndarray,
    centres: np.ndarray,
    strikes: np.ndarray,
    quotes: tuple[np.ndarray, ...],
    forward: np.ndarray,
    growth: np.ndarray,
) -> dict[str, np.ndarray]:
    """Expiry e uses the strikes at rows[bounds[e]:bounds[e + 1]], and has its K0 at centres[e]."""
    expiry = np.repeat(np.arange(len(centres)), np.diff(bounds))
    strike, centre = strikes[rows], centres[expiry]
    call, put = ((bid[rows] + ask[rows]) / 2 for bid, ask in (quotes[:2], quotes[2:]))
    price = np.where(rows < centre, put, np.where(rows > centre, call, (call + put) / 2))
    places = np.arange(len(rows))
    below, above = np.maximum(places - 1, bounds[expiry]), np.minimum(places + 1, bounds[expiry + 1] - 1)
    gap = (strike[above] - strike[below]) / np.maximum(above - below, 1)
    k0 = np.full(len(centres), np.nan)
    k0[expiry] = strikes[centre]

    with np.errstate(divide="ignore", invalid="ignore"):
        term, log_strike = growth[expiry] * price * gap / strike**2, np.log(strike / forward[expiry])
        log_k0, raw = np.log(k0 / forward), []
        lower_sum: np.ndarray = np.zeros(len(centres))
        for n in _POWERS:
            # Σ lnⁿ⁻¹(K / F) Q ΔK / K², of which f″ takes this power and the one below.
            upper_sum = np.bincount(expiry, term, len(centres))
            at_k0 = log_k0**n + n * log_k0 ** (n - 1) * (forward / k0 - 1)
            raw.append(at_k0 + n * ((n - 1) * lower_sum - upper_sum))
            term, lower_sum = term * log_strike, upper_sum
        return _standardized(*raw)


def _standardized(
    mean: np.ndarray, second: np.ndarray, third: np.ndarray, fourth: np.ndarray
) -> dict[str, np.ndarray]:
    variance = second - mean**2
    return {
        "skewness": (third - 3 * mean * second + 2 * mean**3) / variance**1.5,
        "kurtosis": (fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4) / variance**2,
    }
