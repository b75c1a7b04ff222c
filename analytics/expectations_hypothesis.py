"""Asensio's (2013) test of the expectations hypothesis on the VIX term structure, and his calendar trade."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.regression import INTERCEPT, Regression, regress

SLOPE = "slope"
_WEEKS_PER_MONTH = 52 / 12
_SHORT_LEG_MONTHS = 2

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class ExpectationsTest:
    """Equation 14, and the Wald statistic and p-value of each of its three hypotheses."""

    fit: Regression
    unbiased: tuple[float, float]
    unit_slope: tuple[float, float]
    zero_slope: tuple[float, float]


def realized_change(vix: Floats, later_vix: Floats, weights: Floats) -> Floats:
    """The left side of equation 14: Σ w(i) (VIX(i)² − VIX(0)²) / Σ w, over i = 0 … k−1.

    `later_vix` has k−1 columns and `weights` k, the first for today. Equal weights give the paper's 1/k.
    """
    changes = later_vix**2 - vix[:, None] ** 2
    return (weights[:, 1:] * changes).sum(axis=1) / weights.sum(axis=1)


def overlap_weeks(months: int) -> int:
    """How many later weekly forecasts share part of a horizon of so many months."""
    return math.ceil(months * _WEEKS_PER_MONTH)


def fit_expectations(realized: Floats, spread: Floats, lags: int) -> ExpectationsTest:
    """realized = α + β spread + u, with Newey-West errors. The hypothesis is α = 0 and β = 1."""
    fit = regress(realized, {SLOPE: spread}, lags)
    return ExpectationsTest(
        fit,
        unbiased=fit.wald({INTERCEPT: 0, SLOPE: 1}),
        unit_slope=fit.wald({SLOPE: 1}),
        zero_slope=fit.wald({SLOPE: 0}),
    )


def calendar_legs(futures: Floats, vix_at_expiry: Floats, in_logs: bool = True) -> tuple[Floats, Floats]:
    """The mean of ln(F(j) / VIX at F(j)'s expiry) over the first two columns, and over all (eq. 15, 16).

    Each is the return to selling that strip. The first less the second is the trade of equation 17.
    Logs flatter a seller, whose gain is the plain 1 − VIX/F that `in_logs=False` gives.
    """
    premium = np.log(futures / vix_at_expiry) if in_logs else 1 - vix_at_expiry / futures
    return premium[:, :_SHORT_LEG_MONTHS].mean(axis=1), premium.mean(axis=1)
