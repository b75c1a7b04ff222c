"""All that a model or a study of your own needs. docs/models.md and docs/studies.md show how to write one."""

# ruff: noqa: E402
from vixhouse._namesakes import refuse_namesakes

refuse_namesakes("analytics", "expectations")

from analytics.inference.block_jackknife import Fits
from analytics.regression import INTERCEPT, InsufficientData, Regression, newey_west_lags, regress
from assets import columns
from assets.marts.weekly import weekly
from assets.model import Inputs, Model, Options
from assets.schema import Column, Table, count, day, flag, number, points, text, timestamp, variance
from assets.studies.claims import Check, Claim, Specification
from assets.studies.claims.checking import FEWEST_MONTHS, STRESS_LEVEL, covers
from assets.studies.framework import Exhibit, ExhibitWriter, Figure, Results, Sample, Study, StudyOptions
from assets.studies.framework.frames import at_least, complete_rows, split_by
from assets.studies.framework.results import LEAST_COVERAGE
from assets.studies.framework.series import daily_closes, daily_returns, daily_series, values_on
from expectations.rules import (
    Rule,
    between,
    equal,
    holds,
    known,
    not_null,
    one_of,
    ordered,
    positive,
    refers_to,
    unique,
    warn,
)

__all__ = [
    "FEWEST_MONTHS",
    "INTERCEPT",
    "LEAST_COVERAGE",
    "STRESS_LEVEL",
    "Check",
    "Claim",
    "Column",
    "Exhibit",
    "ExhibitWriter",
    "Figure",
    "Fits",
    "Inputs",
    "InsufficientData",
    "Model",
    "Options",
    "Regression",
    "Results",
    "Rule",
    "Sample",
    "Specification",
    "Study",
    "StudyOptions",
    "Table",
    "at_least",
    "between",
    "columns",
    "complete_rows",
    "count",
    "covers",
    "daily_closes",
    "daily_returns",
    "daily_series",
    "day",
    "equal",
    "flag",
    "holds",
    "known",
    "newey_west_lags",
    "not_null",
    "number",
    "one_of",
    "ordered",
    "points",
    "positive",
    "refers_to",
    "regress",
    "split_by",
    "text",
    "timestamp",
    "unique",
    "values_on",
    "variance",
    "warn",
    "weekly",
]
