"""Frees prices on a grid of strikes from static arbitrage, compiled.

Strikes and out-of-the-money prices are undiscounted and over the forward, and the grid includes the forward.
Straight lines between prices that are convex in the strike, and rise with the expiry, allow no arbitrage.
"""

import numpy as np

from analytics.kernels.compiler import internal, kernel


@internal
def _slope(low: int, high: int, strikes: np.ndarray, prices: np.ndarray) -> float:
    """Of the put's price between two nodes. Node −1 is the strike 0, whose put is worthless."""
    strike, price = (strikes[low], prices[low]) if low >= 0 else (0.0, 0.0)
    payoff = max(strikes[high] - 1, 0) - max(strike - 1, 0)
    return (prices[high] - price + payoff) / (strikes[high] - strike)


@internal
def _make_convex(strikes: np.ndarray, prices: np.ndarray) -> None:
    """Lower the prices to their convex hull, in which calls do not rise with the strike."""
    hull, slopes, n = np.full(len(strikes) + 1, -1), np.zeros(len(strikes) + 1), 0
    for j in range(len(strikes)):
        if strikes[j] > 1:
            prices[j] = min(prices[j], prices[j - 1])
        slope = _slope(hull[n], j, strikes, prices)
        while n and slope < slopes[n]:
            n -= 1
            slope = _slope(hull[n], j, strikes, prices)
        n += 1
        hull[n], slopes[n] = j, slope
    for corner in range(1, n + 1):
        high = hull[corner]
        for j in range(hull[corner - 1] + 1, high):
            payoff = max(strikes[high] - 1, 0) - max(strikes[j] - 1, 0)
            line = prices[high] + payoff - slopes[corner] * (strikes[high] - strikes[j])
            prices[j] = min(prices[j], max(line, 0))


@kernel
def remove_arbitrage(strikes: np.ndarray, prices: np.ndarray, order: np.ndarray, rises: bool) -> None:
    """Mend, in place, a chain's prices: a row an expiry, in order of time.

    The rows are taken in `order`. If `rises`, each is held between the rows already done on either side,
    so that with the most trusted first a doubtful expiry moves no other.
    """
    is_done = np.zeros(len(prices), np.bool_)
    for e in order:
        before, after = e - 1, e + 1
        while before >= 0 and not is_done[before]:
            before -= 1
        while after < len(prices) and not is_done[after]:
            after += 1
        for j in range(len(strikes) if rises else 0):
            if before >= 0:
                prices[e, j] = max(prices[e, j], prices[before, j])
            if after < len(prices):
                prices[e, j] = min(prices[e, j], prices[after, j])
        # The earlier row is convex and lies below, so the hull cannot pass under it.
        _make_convex(strikes, prices[e])
        is_done[e] = True
