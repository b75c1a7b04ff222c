"""Finds the expectations of Great Expectations that say what a rule says."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from typing import Any

import polars as pl

from expectations.rules import Rule

_NOT_NULL = "ExpectColumnValuesToNotBeNull"
#: Each comparison as (the left side is the greater, the sides may be equal).
_ORDERS = {operator.gt: (True, False), operator.ge: (True, True)}
_ORDERS |= {operator.lt: (False, False), operator.le: (False, True)}


@dataclass(frozen=True, eq=False)
class Expectation:
    #: The class's name in Great Expectations.
    kind: str
    #: For each argument that names columns: an expression, or several names.
    subjects: Mapping[str, Any]
    arguments: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Call:
    """An expectation's keyword arguments, and the columns that they name."""

    kind: str
    keywords: dict[str, Any]
    columns: dict[str, pl.Expr]

    @property
    def key(self) -> str:
        return repr((self.kind, self.keywords))


def is_native(rule: Rule, schema: pl.Schema) -> bool:
    """False if all that an expectation can do is look for a False in a column that Polars computed."""
    return not rule.is_plain_condition or bool(_translated(rule.passes, schema))


def calls_of(rule: Rule, schema: pl.Schema) -> list[Call]:
    """The rule holds if all of them succeed. A plain column keeps its name; a computed one has the rule's."""
    parts = _translated(rule.passes, schema) if rule.is_plain_condition else []
    calls, computed = [], 0
    for part in parts or [Expectation(rule.expectation, rule.subjects, rule.arguments)]:
        keywords = {name: _for_pandas(value) for name, value in part.arguments.items()}
        columns: dict[str, pl.Expr] = {}
        for argument, subject in part.subjects.items():
            if not isinstance(subject, pl.Expr):
                keywords[argument] = list(subject)
                columns |= {name: pl.col(name) for name in subject}
                continue
            if subject.meta.is_column():
                name = subject.meta.output_name()
            else:
                computed += 1
                name = f"rule: {rule.name}" + f" ({computed})" * (computed > 1)
            keywords[argument], columns[name] = name, subject
        calls.append(Call(part.kind, keywords, columns))
    return calls


def _translated(condition: pl.Expr, schema: pl.Schema) -> list[Expectation]:
    """Empty unless every part has an expectation. Polars shows operands, so operators are found by trial."""
    operands = condition.meta.pop()[::-1]
    if any(operand.meta.has_multiple_outputs() for operand in operands):
        return []

    def is_made_by(function: Callable[..., pl.Expr]) -> bool:
        return function(*operands).meta.eq(condition)

    if len(operands) == 1 and is_made_by(pl.Expr.is_not_null):
        return [Expectation(_NOT_NULL, {"column": operands[0]})]
    if operands and (is_made_by(pl.all_horizontal) or (len(operands) == 2 and is_made_by(operator.and_))):
        parts = [_translated(operand, schema) for operand in operands]
        return [one for part in parts for one in part] if all(parts) else []
    if len(operands) != 2:
        return []
    if is_made_by(operator.or_):
        return _unless(operands[0], _translated(operands[1], schema))
    compare = next(filter(is_made_by, (operator.eq, *_ORDERS)), None)
    return _comparison(compare, operands[0], operands[1], schema) if compare else []


def _unless(excuse: pl.Expr, parts: list[Expectation]) -> list[Expectation]:
    """The excused rows become NULL, which passes every expectation but one."""
    if any(part.kind == _NOT_NULL for part in parts):
        return []
    return [
        replace(part, subjects={name: pl.when(~excuse).then(x) for name, x in part.subjects.items()})
        for part in parts
    ]


def _comparison(compare: Any, left: pl.Expr, right: pl.Expr, schema: pl.Schema) -> list[Expectation]:
    used = {name: schema[name] for side in (left, right) for name in side.meta.root_names() if name in schema}
    one, other = pl.LazyFrame(schema=used).select(a=left, b=right).collect_schema().dtypes()
    # Pandas compares these as Polars does.
    alike = (pl.Date, pl.Boolean, pl.String) if compare is operator.eq else (pl.Date,)
    is_number = all(dtype.is_integer() or dtype.is_float() for dtype in (one, other))
    if left.meta.is_literal() or not (is_number or (one == other and one in alike)):
        return []
    pair = {"ignore_row_if": "either_value_is_missing"}
    limit = pl.select(right).item() if right.meta.is_literal() else None
    if compare is operator.eq and limit is not None:
        return [Expectation("ExpectColumnValuesToBeInSet", {"column": left}, {"value_set": [limit]})]
    if compare is operator.eq:
        return [Expectation("ExpectColumnPairValuesToBeEqual", {"column_A": left, "column_B": right}, pair)]
    is_greater, or_equal = _ORDERS[compare]
    if limit is not None:
        end = "min" if is_greater else "max"
        limits = {f"{end}_value": limit, f"strict_{end}": not or_equal}
        return [Expectation("ExpectColumnValuesToBeBetween", {"column": left}, limits)]
    sides = dict(zip(("column_A", "column_B"), (left, right) if is_greater else (right, left), strict=True))
    return [Expectation("ExpectColumnPairValuesAToBeGreaterThanB", sides, {**pair, "or_equal": or_equal})]


def _for_pandas(value: Any) -> Any:
    if isinstance(value, list):
        return [_for_pandas(item) for item in value]
    return datetime.combine(value, time()) if type(value) is date else value
