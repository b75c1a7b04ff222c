"""The vocabulary of the suites. Each rule becomes one or more of Great Expectations' expectations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import polars as pl

#: block stops the publish. warn is an oddity to look at. known is one that needs nobody's attention.
Severity = Literal["block", "warn", "known"]
_ONLY_TRUE = {"value_set": [True]}


@dataclass(frozen=True, eq=False)
class Rule:
    """`expectation`, with `arguments`, is run on the values that `subjects` gives for its column arguments.

    A subject that is a plain column keeps its name. Any other is computed, and named for the rule.
    """

    name: str
    description: str
    #: True or NULL for a row that keeps the rule. It finds the examples, and checks quote-sized tables.
    passes: pl.Expr
    expectation: str
    subjects: Mapping[str, pl.Expr | Sequence[str]]
    arguments: Mapping[str, Any]
    severity: Severity = "block"
    #: The table and column that hold the allowed values, for a rule that relates two tables.
    reference: tuple[str, str] | None = None

    @property
    def columns(self) -> list[str]:
        """Those of the table's columns that the rule reads."""
        return list(dict.fromkeys(self.passes.meta.root_names()))

    @property
    def is_plain_condition(self) -> bool:
        """It was declared as a condition, and names no expectation of its own."""
        return self.arguments is _ONLY_TRUE

    def allowing(self, values: pl.Series) -> "Rule":
        """A rule that relates two tables, with the other table's values filled in."""
        filled = one_of(self.name, self.description, pl.col(self.columns[0]), values.to_list())
        return replace(filled, severity=self.severity, reference=self.reference)


def between(
    name: str,
    description: str,
    value: pl.Expr,
    low: Any = None,
    high: Any = None,
    *,
    strict: bool = False,
) -> Rule:
    """NULL passes, here and in every rule but not_null."""
    above = pl.lit(True) if low is None else (value > low if strict else value >= low)
    below = pl.lit(True) if high is None else (value < high if strict else value <= high)
    arguments = {"min_value": low, "max_value": high, "strict_min": strict, "strict_max": strict}
    return Rule(
        name, description, above & below, "ExpectColumnValuesToBeBetween", {"column": value}, arguments
    )


def holds(name: str, description: str, condition: pl.Expr) -> Rule:
    subjects = {"column": condition.fill_null(True)}
    return Rule(name, description, condition, "ExpectColumnValuesToBeInSet", subjects, _ONLY_TRUE)


def one_of(name: str, description: str, value: pl.Expr, allowed: Collection[Any]) -> Rule:
    values = list(allowed)
    passes = value.is_in(values) if values else value.is_null()
    return Rule(
        name, description, passes, "ExpectColumnValuesToBeInSet", {"column": value}, {"value_set": values}
    )


def positive(name: str, description: str, column: str) -> Rule:
    return between(name, description, pl.col(column), 0, strict=True)


def equal(name: str, description: str, left: pl.Expr, right: pl.Expr, tolerance: float = 1e-9) -> Rule:
    return between(name, description, left - right, -tolerance, tolerance)


def not_null(name: str, description: str, column: str) -> Rule:
    value = pl.col(column)
    return Rule(
        name, description, value.is_not_null(), "ExpectColumnValuesToNotBeNull", {"column": value}, {}
    )


def unique(name: str, description: str, *columns: str) -> Rule:
    if len(columns) > 1:
        passes = pl.struct(columns).is_unique()
        return Rule(
            name, description, passes, "ExpectCompoundColumnsToBeUnique", {"column_list": columns}, {}
        )
    value = pl.col(columns[0])
    passes = value.is_unique() | value.is_null()
    return Rule(name, description, passes, "ExpectColumnValuesToBeUnique", {"column": value}, {})


def ordered(name: str, description: str, lower: str, higher: str, *, strict: bool = False) -> Rule:
    """The column `lower` is not above the column `higher`."""
    low, high = pl.col(lower), pl.col(higher)
    return Rule(
        name,
        description,
        high > low if strict else high >= low,
        "ExpectColumnPairValuesAToBeGreaterThanB",
        {"column_A": high, "column_B": low},
        {"or_equal": not strict, "ignore_row_if": "either_value_is_missing"},
    )


def refers_to(name: str, description: str, column: str, table: str, field: str | None = None) -> Rule:
    """Every value of `column` is in another table's `field`. That table is then built first."""
    return replace(holds(name, description, pl.col(column).is_null()), reference=(table, field or column))


def warn(rule: Rule) -> Rule:
    return replace(rule, severity="warn")


def known(rule: Rule) -> Rule:
    return replace(rule, severity="known")


def keys_ascend(key: Sequence[str]) -> pl.Expr:
    """True where the key has no NULL and is greater than that of the row before."""
    ascends: pl.Expr = pl.lit(False)
    for name in reversed(key):
        value, before = pl.col(name), pl.col(name).shift()
        ascends = (value > before) | ((value == before) & ascends)
    return pl.all_horizontal(pl.col(name).is_not_null() for name in key) & ascends.fill_null(True)
