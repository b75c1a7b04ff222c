"""The vocabulary of the suites. A rule is a Great Expectations expectation on a value worked out per row."""

from collections.abc import Collection, Mapping, Sequence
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


def keys_ascend(key: Sequence[str]) -> pl.Expr:
    """True where the key has no NULL and is greater than that of the row before."""
    ascends: pl.Expr = pl.lit(False)
    for name in reversed(key):
        value, before = pl.col(name), pl.col(name).shift()
        ascends = (value > before) | ((value == before) & ascends)
    return pl.all_horizontal(pl.col(name).is_not_null() for name in key) & ascends.fill_null(True)
