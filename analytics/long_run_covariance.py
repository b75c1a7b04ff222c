"""The Newey-West covariance of several series, in a time that does not grow with the lags."""

import numpy as np
from numpy.typing import NDArray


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
