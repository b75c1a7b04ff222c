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
    from scipy.special import ndtr, stdtr
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.sandwich_covariance import cov_hac

    y = np.asarray(response, dtype=float)
    x = np.array([np.ones(len(y)), *(np.asarray(v, dtype=float) for v in regressors.values())])
    complete = np.isfinite(y) & np.isfinite(x).all(axis=0)
    y, x = y[complete], x.compress(complete, axis=1).T
    n_obs, n_terms = x.shape
    needed = max(n_terms + _SPARE_OBSERVATIONS, 2 * (lags or 0))
    if n_obs < needed:
        raise InsufficientData(f"{n_obs} complete observations, and at least {needed} are needed")
    # Columns in very different units would otherwise look collinear.
    scale = np.linalg.norm(x, axis=0)
    if np.ptp(y) == 0 or not scale.all() or np.linalg.matrix_rank(scaled := x / scale) < n_terms:
        raise InsufficientData("a variable does not vary, or the regressors are collinear")
    fit = OLS(y, scaled, hasconst=True).fit()
    # Its own `cov_type` and `pvalues` give the same, at twice the cost.
    covariance = fit.cov_params() if lags is None else cov_hac(fit, lags, use_correction=False)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = -np.abs(fit.params) / np.sqrt(covariance.diagonal())
    return Regression(
        terms=(INTERCEPT, *regressors),
        estimates=fit.params / scale,
        covariance=covariance / np.outer(scale, scale),
        p_values=2 * (stdtr(fit.df_resid, t) if lags is None else ndtr(t)),
        n_obs=n_obs,
        r_squared=float(fit.rsquared),
        adjusted_r_squared=float(fit.rsquared_adj),
    )
