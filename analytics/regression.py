"""Least squares with classical or Newey-West errors, and Wald tests on the result."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

INTERCEPT = "intercept"
_SPARE_OBSERVATIONS = 8


class InsufficientData(ValueError):
    """The sample cannot support the estimate. The message says why."""


@dataclass(frozen=True)
class Regression:
    terms: tuple[str, ...]
    estimates: NDArray[np.float64]
    covariance: NDArray[np.float64]
    p_values: NDArray[np.float64]
    n_obs: int
    r_squared: float
    adjusted_r_squared: float

    def estimate(self, term: str) -> float:
        return float(self.estimates[self.terms.index(term)])

    def std_error(self, term: str) -> float:
        index = self.terms.index(term)
        return float(np.sqrt(self.covariance[index, index]))

    def p_value(self, term: str) -> float:
        return float(self.p_values[self.terms.index(term)])

    def wald(self, hypothesis: Mapping[str, float]) -> tuple[float, float]:
        """The chi-squared statistic and p-value for the joint hypothesis that terms have these values."""
        from scipy.special import chdtrc

        rows = [self.terms.index(term) for term in hypothesis]
        gap = self.estimates[rows] - np.array(list(hypothesis.values()))
        statistic = float(gap @ np.linalg.pinv(self.covariance[np.ix_(rows, rows)], rcond=0) @ gap)
        return statistic, float(chdtrc(len(rows), statistic))


def newey_west_lags(n_obs: int) -> int:
    """The rule of thumb of Newey and West (1994): floor(4 (n/100)^(2/9))."""
    return int(4 * (n_obs / 100) ** (2 / 9))


def regress(response: ArrayLike, regressors: Mapping[str, ArrayLike], lags: int | None = None) -> Regression:
    """OLS with an intercept, on the rows where every value is finite.

    With `lags`, errors are Newey-West (Bartlett kernel, no small-sample factor) and p-values normal.
    Without, they are the classical ones. With no regressors this tests a mean.
    """
    from statsmodels.regression.linear_model import OLS

    y = np.asarray(response, dtype=float)
    x = np.column_stack([np.ones(len(y)), *(np.asarray(v, dtype=float) for v in regressors.values())])
    complete = np.isfinite(y) & np.isfinite(x).all(axis=1)
    y, x = y[complete], x[complete]
    needed = max(x.shape[1] + _SPARE_OBSERVATIONS, 2 * (lags or 0))
    if len(y) < needed:
        raise InsufficientData(f"{len(y)} complete observations, and at least {needed} are needed")
    # Columns in very different units would otherwise look collinear.
    scale = np.linalg.norm(x, axis=0)
    if np.ptp(y) == 0 or not scale.all() or np.linalg.matrix_rank(x / scale) < x.shape[1]:
        raise InsufficientData("a variable does not vary, or the regressors are collinear")
    model = OLS(y, x / scale, hasconst=True)
    fit = model.fit() if lags is None else model.fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    return Regression(
        terms=(INTERCEPT, *regressors),
        estimates=fit.params / scale,
        covariance=fit.cov_params() / np.outer(scale, scale),
        p_values=np.atleast_1d(fit.pvalues),
        n_obs=len(y),
        r_squared=float(fit.rsquared),
        adjusted_r_squared=float(fit.rsquared_adj),
    )
