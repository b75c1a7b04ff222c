"""Regressions along the futures curve, fitted afresh on each day from the days before it."""

from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Places = NDArray[np.intp]

#: Calendar days to expiry. Each has its own fit, and a contract between two takes a mix of them.
KNOTS = np.array([0, 15, 35, 70, 130, 270])
FEWEST_ROWS = 15
# The indices move almost as one, so their equations are nearly singular.
_RIDGE = 1e-3


def trailing_coefficients(
    day: Places, days_to_expiry: Floats, x: Floats, y: Floats, weight: Floats, half_life: float
) -> Floats:
    """For each row, the b of y = x·b by weighted least squares on earlier days' rows of about its maturity.

    `day` counts trading days from 0, and `x` has a column for each regressor. A row's `weight` halves every
    `half_life` days, and is 0 or NaN for a row that no fit may use. A regressor that is NaN on a day, or that
    has under `FEWEST_ROWS` earlier rows, is left out of that day's fit, and its coefficient is NaN.
    """
    days, size = int(day.max(initial=0)) + 1, x.shape[1]
    place = np.interp(days_to_expiry, KNOTS, np.arange(len(KNOTS)))
    knots = np.array([np.floor(place), np.ceil(place)], dtype=np.intp)
    shares = np.array([1 - place % 1, place % 1])
    cells = (day * len(KNOTS) + knots).ravel()

    def by_day_and_knot(values: Floats) -> Floats:
        sums = np.bincount(cells, (shares * values).ravel(), days * len(KNOTS))
        return np.asarray(sums, float).reshape(days, len(KNOTS))

    is_fitted = (weight > 0) & np.isfinite(y)
    scaled = np.nan_to_num(np.vstack([x.T, y]) * np.sqrt(np.where(is_fitted, weight, 0)))
    moments = np.empty((days, len(KNOTS), size + 1, size + 1))
    for i, j in combinations_with_replacement(range(size + 1), 2):
        moments[..., i, j] = moments[..., j, i] = by_day_and_knot(scaled[i] * scaled[j])
    moments = _earlier_sums(moments, 0.5 ** (1 / half_life))

    is_known = np.isfinite(x).T
    seen = _earlier_sums(np.stack([by_day_and_knot(known & is_fitted) for known in is_known], axis=-1), 1)
    is_known_today = np.stack([np.bincount(day, known, days) > 0 for known in is_known], axis=-1)
    squares = np.diagonal(moments, axis1=-2, axis2=-1)[..., :size]
    is_used = is_known_today[:, None] & (seen >= FEWEST_ROWS) & (squares > 0)

    left = moments[..., :size, :size] * (is_used[..., None] & is_used[..., None, :])
    left[..., range(size), range(size)] = np.where(is_used, squares * (1 + _RIDGE * (size > 1)), 1)
    fits = np.linalg.solve(left, (moments[..., :size, size] * is_used)[..., None])[..., 0]
    mixed = (shares[..., None] * fits[day, knots]).sum(axis=0)
    used = is_used[day, knots]
    return np.where(used.any(axis=-1, keepdims=True).all(axis=0) & used.any(axis=0), mixed, np.nan)


def _earlier_sums(daily: Floats, decay: float) -> Floats:
    sums = np.zeros_like(daily)
    for day in range(1, len(daily)):
        sums[day] = decay * sums[day - 1] + daily[day - 1]
    return sums
