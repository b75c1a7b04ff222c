"""The Newey-West covariance of several series, in a time that does not grow with the lags."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def bartlett_covariance(series: NDArray[np.float64], lags: int) -> NDArray[np.float64]:
    """Γ₀ + Σ (1 − j/(lags + 1)) (Γⱼ + Γⱼ′) about the means (Newey and West, 1987). A row is a series.

    Two days j apart share lags + 1 − j of the moving sums over lags + 1 days, which is Bartlett's weight.
    So the estimator is the mean outer product of those sums, with zeros beyond both ends of the sample.
    """
    count, n = series.shape
    centred = series - series.sum(axis=1, keepdims=True) / n
    if lags == 0:
        return centred @ centred.T / n
    running = np.cumsum(centred[:, :-1], axis=1)
    moving = np.zeros((count, n + lags))
    moving[:, : n - 1] = running
    moving[:, lags + 1 :] -= running
    return moving @ moving.T / (n * (lags + 1))


def driscoll_kraay(scores: NDArray[np.float64], days: ArrayLike, lags: int) -> NDArray[np.float64]:
    """The covariance of each row's sum, for scores that sum to zero and come several a day, in date order.

    Newey-West on the daily totals allows for any correlation within a day (Driscoll and Kraay, 1998).
    """
    _, first_of_day = np.unique(days, return_index=True)
    return bartlett_covariance(np.add.reduceat(scores, first_of_day, axis=1), lags) * len(first_of_day)
