"""Puts the call and the put of each strike side by side, compiled."""

import numpy as np

from analytics.kernels.compiler import kernel


@kernel
def pair_quotes(
    bounds: np.ndarray, strikes: np.ndarray, is_put: np.ndarray, bids: np.ndarray, asks: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The expiries' new bounds, the paired rows, and whether the strikes were in order.

    The rows are strike, call bid, call ask, put bid and put ask, up to the last bound. NaN is no quote.
    """
    new_bounds, rows, n, is_sorted = np.zeros(len(bounds), np.int64), np.empty((5, len(strikes))), 0, True
    for e in range(len(bounds) - 1):
        for i in range(bounds[e], bounds[e + 1]):
            if i == bounds[e] or strikes[i] != strikes[i - 1]:
                is_sorted &= i == bounds[e] or not strikes[i] < strikes[i - 1]
                for row in range(5):
                    rows[row, n] = np.nan if row else strikes[i]
                n += 1
            rows[1 + 2 * is_put[i], n - 1], rows[2 + 2 * is_put[i], n - 1] = bids[i], asks[i]
        new_bounds[e + 1] = n
    return new_bounds, rows, is_sorted
