"""Runs a specification on each set of days and each length of block."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.inference.block_jackknife import Floats, MonthlyRegression, block_months, months_of
from analytics.long_run_covariance import bartlett_covariance
from analytics.regression import InsufficientData
from assets.studies.claims.claim import ALL_DAYS, Check, Claim, Specification
from assets.studies.framework import Sample
from assets.studies.framework.results import LEAST_COVERAGE, coverage_of

STRESS_LEVEL = 25
FEWEST_MONTHS = 12
_EPISODE_MONTHS = 3


@dataclass(frozen=True)
class _Rows:
    days: NDArray[np.datetime64]
    months: NDArray[np.datetime64]
    #: A row each for the VIX, the scale, the response and the regressors.
    values: Floats

    def where(self, is_kept: NDArray[np.bool_]) -> "_Rows":
        return _Rows(self.days[is_kept], self.months[is_kept], self.values.compress(is_kept, axis=1))

    @cached_property
    def regression(self) -> MonthlyRegression:
        _, scale, response, *regressors = self.values
        fit = MonthlyRegression.of(self.months, response, regressors, scale)
        if fit.months < FEWEST_MONTHS:
            raise InsufficientData(f"{fit.months} months")
        return fit


def checks_of(claim: Claim, specification: Specification, sample: Sample) -> list[Check]:
    """Empty if the rows are too few, or cover too little of the paper's sample."""
    period, claim = (
        specification.period or sample,
        replace(claim, measure=specification.measure or claim.measure),
    )
    rows = _complete_rows(specification, period)
    if not covers(rows.months, period):
        return []
    try:
        first, last = rows.regression.most_influential(claim.measure, _EPISODE_MONTHS)
    except InsufficientData:
        return []
    months, vix = rows.months, rows.values[0]
    day_sets = [
        ({"days": ALL_DAYS}, rows),
        (
            {"days": "without the most influential episode", "episode": f"{first} to {last}"},
            rows.where((months < first) | (months > last)),
        ),
    ]
    # A market that was only calm, or only stressed, would be counted twice.
    if (vix >= STRESS_LEVEL).any() and (vix < STRESS_LEVEL).any():
        day_sets += [
            ({"days": "calm days"}, rows.where(vix < STRESS_LEVEL)),
            ({"days": "stressed days"}, rows.where(vix >= STRESS_LEVEL)),
        ]
    checks: list[Check] = []
    for choices, kept in day_sets:
        with suppress(InsufficientData):
            checks.extend(_checks(claim, specification, {**specification.choices, **choices}, kept))
    return [check for check in checks if math.isfinite(check.estimate)]


def covers(days: NDArray[np.datetime64], sample: Sample) -> bool:
    """Only a paper's own sample must be covered."""
    coverage = coverage_of(days, sample)
    return coverage is None or coverage >= LEAST_COVERAGE


def _complete_rows(specification: Specification, period: Sample) -> _Rows:
    rows = specification.rows
    scale = pl.lit(1) if specification.scale is None else specification.scale
    expressions = (scale, specification.response, *specification.regressors)
    numbers = rows.select("trade_date", *(x.alias(str(place)) for place, x in enumerate(expressions)))
    days = rows["trade_date"].cast(pl.Date).to_numpy()
    vix = rows["vix"].cast(pl.Float64).to_numpy() if "vix" in rows else np.full(len(days), np.nan)
    values = np.array([vix, *(column.cast(pl.Float64).to_numpy() for column in numbers.get_columns()[1:])])
    is_kept = (np.datetime64(period.start) <= days) & (days <= np.datetime64(period.end))
    is_kept &= np.isfinite(values[1:]).all(axis=0)
    return _Rows(days[is_kept], months_of(days[is_kept]), values.compress(is_kept, axis=1))


def _checks(
    claim: Claim, specification: Specification, choices: dict[str, str], rows: _Rows
) -> Iterator[Check]:
    regression = rows.regression
    first, last = rows.days.min().item(), rows.days.max().item()
    check = partial(
        Check, n_obs=len(rows.days), sample_start=first, sample_end=last, caveat=specification.caveat
    )
    if not claim.is_tested:
        yield check(choices, regression.value(claim.measure))
        return
    papers = _papers_p_value(rows, specification.papers_test, claim.limit)
    short = block_months(specification.memory_months)
    for lags, months in (("shorter blocks", short), ("longer blocks", math.ceil(1.5 * short))):
        found = regression.estimate(claim.measure, months)
        yield check(choices | {"lags": lags}, found.value, found.p_value(claim.limit), papers)


def _papers_p_value(rows: _Rows, test: int | str | None, limit: float) -> float | None:
    """What analytics.regression gives, without its cost: this runs thousands of times in a build."""
    from scipy.special import ndtr, stdtr

    if test is None:
        return None
    _, scale, response, *regressors = rows.values
    x, y = np.array([np.ones(len(scale)), *regressors]) / scale, response / scale
    weights = np.linalg.inv(x @ x.T) @ x
    coefficients = weights @ y
    errors, spare = y - coefficients @ x, len(y) - len(x)
    if isinstance(test, int):
        variance = len(y) * bartlett_covariance(weights[-1:] * errors, test)[0, 0]
    else:
        variance = (errors @ errors) / spare * (weights[-1] @ weights[-1])
    if not variance > 0:
        return None
    t = -abs(coefficients[-1] - limit) / math.sqrt(variance)
    return float(2 * (ndtr(t) if isinstance(test, int) else stdtr(spare, t)))
