"""Sample moments as the papers report them."""

from dataclasses import dataclass

import numpy as np
import polars as pl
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
    x = np.asarray(values, dtype=float)
    x = x[np.isfinite(x)]
    if len(x) < _FEWEST_VALUES:
        raise InsufficientData(f"{len(x)} observations, and at least {_FEWEST_VALUES} are needed")
    series = pl.Series(x)
    shape = [series.skew(bias=False), series.kurtosis(bias=False)] if np.ptp(x) > 0 else [None, None]
    skewness, excess_kurtosis = np.array(shape, dtype=float).tolist()
    return Description(
        n_obs=len(x),
        mean=float(x.mean()),
        median=float(np.median(x)),
        minimum=float(x.min()),
        maximum=float(x.max()),
        std_dev=float(x.std(ddof=1)),
        skewness=skewness,
        excess_kurtosis=excess_kurtosis,
    )
