"""All that a model or a study of your own needs. docs/models.md shows how to write one."""

from assets import columns
from assets.marts.weekly import weekly
from assets.model import Inputs, Model, Options
from assets.schema import Column, Table, count, day, flag, number, points, text, timestamp, variance
from assets.studies.framework import Exhibit, ExhibitWriter, Figure, Results, Sample, Study, StudyOptions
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
    "Column",
    "Exhibit",
    "ExhibitWriter",
    "Figure",
    "Inputs",
    "Model",
    "Options",
    "Results",
    "Rule",
    "Sample",
    "Study",
    "StudyOptions",
    "Table",
    "between",
    "columns",
    "count",
    "day",
    "equal",
    "flag",
    "holds",
    "known",
    "not_null",
    "number",
    "one_of",
    "ordered",
    "points",
    "positive",
    "refers_to",
    "text",
    "timestamp",
    "unique",
    "variance",
    "warn",
    "weekly",
]
