"""Equation 17 of Hülsbusch and Kraftschik (2017): pricing errors on regressors of unit variance."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from analytics.regression import Regression, newey_west_lags, regress


def regress_scaled(
    response: ArrayLike,
    regressors: Mapping[str, ArrayLike],
    interacting: Sequence[str] = (),
    lags: int | None = None,
) -> Regression:
    """OLS with Newey-West errors on the complete rows, each regressor over its standard deviation there.

    Regressors are not centred. Each pair that is named in `interacting` adds its product, as the term
    "a × b". `lags` defaults to Newey and West's rule of thumb.
    """
    table = np.column_stack([np.asarray(values, dtype=float) for values in (response, *regressors.values())])
    y, *columns = table[np.isfinite(table).all(axis=1)].T
    # `regress` explains a sample that is too short, or a column that does not vary.
    scaled = {
        name: x / x.std(ddof=1) if len(x) and np.ptp(x) > 0 else x
        for name, x in zip(regressors, columns, strict=True)
    }
    pairs = combinations([name for name in scaled if name in interacting], 2)
    products = {f"{first} × {second}": scaled[first] * scaled[second] for first, second in pairs}
    return regress(y, scaled | products, newey_west_lags(len(y)) if lags is None else lags)
