"""Estimates that are made afresh on each day, from what was known on it."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def slope_factor(curves: Floats, fewest_days: int) -> Floats:
    """Each row's second principal component, in standard deviations, among the rows up to it.

    A row is a day's curve, shortest maturity first. The factor rises with the long end against the short.
    """
    factor = np.full(len(curves), np.nan)
    if len(curves) < fewest_days:
        return factor
    x, known = curves - curves[0], slice(fewest_days - 1, None)
    counts = np.arange(1, len(x) + 1)[known, None]
    means = x.cumsum(axis=0)[known] / counts
    squares = (x[:, :, None] * x[:, None, :]).cumsum(axis=0)[known] / counts[:, None]
    variances, vectors = np.linalg.eigh(squares - means[:, :, None] * means[:, None, :])
    loadings = vectors[:, :, -2] * np.sign(vectors[:, -1, -2] - vectors[:, 0, -2])[:, None]
    # Curves that one factor explains have no second one, only rounding.
    variance = np.where(variances[:, -2] > 1e-6 * variances[:, -1], variances[:, -2], np.nan)
    factor[known] = ((x[known] - means) * loadings).sum(axis=1) / np.sqrt(variance)
    return factor


def forecasts_from_the_past(
    x: Floats, y: Floats, days: NDArray[np.int64], known_on: NDArray[np.int64], fewest: int
) -> tuple[Floats, Floats]:
    """Each y as forecast on its day by a regression on x, and by the mean alone.

    Both use only the rows whose y was known on or before that day, and are NaN with under `fewest` of them.
    """
    order = np.argsort(known_on, kind="stable")
    counts = np.searchsorted(known_on[order], days, side="right")
    sums = np.pad(np.array([x, y, x * x, x * y])[:, order].cumsum(axis=1), ((0, 0), (1, 0)))
    mean_x, mean_y, mean_xx, mean_xy = sums[:, counts] / np.where(counts >= fewest, counts, np.nan)
    variance = mean_xx - mean_x**2
    slope = (mean_xy - mean_x * mean_y) / np.where(variance > 1e-12 * mean_xx, variance, np.nan)
    return mean_y + slope * (x - mean_x), mean_y
