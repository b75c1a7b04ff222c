"""Sample moments as the papers report them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytics.regression import InsufficientData

_FEWEST_VALUES = 5


@dataclass(frozen=True)
class Description:
    n_obs: int
    mean: float
    median: float
    minimum: float
    maximum: float
    std_dev: float
    skewness: float
    excess_kurtosis: float


def describe(values: ArrayLike) -> Description:
    """Moments of the finite values, with the small-sample corrections that spreadsheets apply."""
    from scipy.stats import kurtosis, skew

    x = np.asarray(values, dtype=float)
    x = x[np.isfinite(x)]
    if len(x) < _FEWEST_VALUES:
        raise InsufficientData(f"{len(x)} observations, and at least {_FEWEST_VALUES} are needed")
    varies = np.ptp(x) > 0
    return Description(
        n_obs=len(x),
        mean=float(x.mean()),
        median=float(np.median(x)),
        minimum=float(x.min()),
        maximum=float(x.max()),
        std_dev=float(x.std(ddof=1)),
        skewness=float(skew(x, bias=False)) if varies else np.nan,
        excess_kurtosis=float(kurtosis(x, bias=False)) if varies else np.nan,
    )
