"""The vocabulary of the suites. A rule is a Great Expectations expectation on a value worked out per row."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import polars as pl

Severity = Literal["block", "warn"]


@dataclass(frozen=True, eq=False)
class Rule:
    """Rows whose `value` is NULL pass. `block` stops the publish; `warn` is for oddities of the market."""

    name: str
    description: str
    value: pl.Expr
    expectation: str
    arguments: Mapping[str, Any]
    severity: Severity = "block"


def between(
    name: str, description: str, value: pl.Expr, low: float | None = None, high: float | None = None
) -> Rule:
    arguments = {"min_value": low, "max_value": high}
    return Rule(name, description, value.cast(pl.Float64), "ExpectColumnValuesToBeBetween", arguments)


def holds(name: str, description: str, condition: pl.Expr) -> Rule:
    return Rule(
        name, description, condition.fill_null(True), "ExpectColumnValuesToBeInSet", {"value_set": [True]}
    )


def one_of(name: str, description: str, value: pl.Expr, allowed: Collection[str]) -> Rule:
    return holds(name, description, value.is_in(list(allowed)))


def equal(name: str, description: str, left: pl.Expr, right: pl.Expr, tolerance: float = 1e-9) -> Rule:
    return between(name, description, left - right, -tolerance, tolerance)


def warn(rule: Rule) -> Rule:
    return replace(rule, severity="warn")
