"""Applies what the .yml files say to a table, and turns dbt's data tests into rules."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from assets.schema import Table
from expectations import rules
from expectations.rules import Rule, Severity
from orchestration.loader.properties import (
    LABELS,
    Entry,
    Properties,
    column_named,
    described,
    did_you_mean,
    type_named,
)

_SEVERITIES: dict[str, Severity] = {"error": "block", "warn": "warn", "known": "known"}
_REF = re.compile(r"""(?:\{\{)?\s*(?:ref|source)\((.*)\)\s*(?:\}\})?""")
#: The arguments that each test needs, and those that it may have.
TESTS: dict[str, tuple[set[str], set[str]]] = {
    "unique": (set(), set()),
    "not_null": (set(), set()),
    "accepted_values": ({"values"}, {"quote"}),
    "relationships": ({"to", "field"}, set()),
    "accepted_range": (set(), {"min_value", "max_value", "inclusive", "strictly"}),
    "expression_is_true": ({"expression"}, set()),
    "unique_combination_of_columns": ({"combination_of_columns"}, set()),
}
_ALIASES = dict.fromkeys(("range", "between", "expect_column_values_to_be_between"), "accepted_range")


def related_tables(properties: Properties) -> list[str]:
    """Those that the relationships tests look into."""
    return [
        _target(entry, arguments, properties.resolve)
        for entry, _, kind, arguments in _tests(properties)
        if kind == "relationships"
    ]


def with_properties(table: Table, properties: Properties, maker: Path, others: Mapping[str, Table]) -> Table:
    """The table with the descriptions, types, key and tests that the .yml files give it."""
    columns = {column.name: column for column in table.columns}
    for entry in properties.columns:
        column = columns[column_named(entry, entry["name"], columns, maker)]
        dtype = type_named(entry, entry["data_type"]) if "data_type" in entry else column.dtype
        if dtype != column.dtype and (column.dtype, dtype) != (pl.Int64, pl.Float64):
            cause = f"{column.name} is {column.sql_type}, not {entry['data_type']}. Cast it in {maker.name}."
            raise entry.fault(cause)
        columns[column.name] = described(replace(column, dtype=dtype), entry)
    key = properties.primary_key
    table = replace(
        table,
        description=properties.description or table.description,
        key=tuple(column_named(key, str(n), columns, maker) for n in key["columns"]) if key else table.key,
        columns=tuple(columns.values()),
    )
    return replace(table, rules=(*table.rules, *_rules(properties, table, others)))


def _rules(properties: Properties, table: Table, others: Mapping[str, Table]) -> tuple[Rule, ...]:
    spelled = {name.lower(): name for name in table.schema}
    made: dict[str, Rule] = {}
    for entry, written, kind, arguments in _tests(properties):
        column = written and spelled.get(written.lower(), written)
        name = str(arguments.get("name") or (f"{kind}_{column}" if column else kind))
        try:
            if kind == "relationships":
                target = {**others, table.name: table}[_target(entry, arguments, properties.resolve)]
                rule = _relationship(name, table, _needed(column), target, arguments["field"])
            else:
                rule = _rule(name, table, column, kind, arguments)
            if where := arguments.get("where"):
                rule = _only_where(rule, where)
            verdicts = table.empty().select(rule.passes).dtypes
            if verdicts != [pl.Boolean]:
                raise ValueError("it must be true or false")
        except (pl.exceptions.PolarsError, ValueError, TypeError) as error:
            raise entry.fault(f"{kind}: {str(error).splitlines()[0]}") from None
        severity = _SEVERITIES.get(str(arguments.get("severity", "error")).lower())
        if severity is None:
            raise entry.fault(f"severity is one of {', '.join(_SEVERITIES)}")
        # Two tests of one kind on one column both count.
        name = next(n for n in (name, *(f"{name}_{i}" for i in range(2, len(made) + 3))) if n not in made)
        description = str(arguments.get("description") or rule.description)
        made[name] = replace(rule, name=name, description=description, severity=severity)
    return tuple(made.values())


def _tests(properties: Properties) -> list[tuple[Entry, str | None, str, dict[str, Any]]]:
    """Each test's place, column, kind and arguments."""
    owners = [(entry, None) for entry in properties.entries] + [(c, c["name"]) for c in properties.columns]
    found = []
    for owner, column in owners:
        for test in owner.tests:
            entry = test if isinstance(test, Entry) else owner
            if isinstance(test, Entry) and (
                len(test) != 1 or not isinstance(next(iter(test.values())), dict | None)
            ):
                raise entry.fault("a test is a name, or a name with its arguments indented below it")
            written, given = next(iter(test.items())) if isinstance(test, Entry) else (test, None)
            kind = str(written).rpartition(".")[2]
            kind = _ALIASES.get(kind, kind)
            if kind not in TESTS:
                raise entry.fault(f"there is no test {written}. The tests are {', '.join(TESTS)}.")
            arguments = dict(given or {})
            for section in ("arguments", "config"):
                arguments |= given.section(section) if given else {}
                arguments.pop(section, None)
            needed, optional = TESTS[kind]
            allowed = needed | optional | {"name", "description", "severity", "where", "column_name", *LABELS}
            for key in sorted(arguments.keys() - allowed):
                raise entry.fault(f"{kind} has no argument {key}.{did_you_mean(key, allowed)}")
            for key in sorted(needed - arguments.keys()):
                raise entry.fault(f"{kind} needs {key}")
            found.append((entry, column or arguments.get("column_name"), kind, arguments))
    return found


def _target(entry: Entry, arguments: Mapping[str, Any], resolve: Callable[[str], str]) -> str:
    written = str(arguments["to"]).strip()
    inside = found[1] if (found := _REF.fullmatch(written)) else written
    try:
        return resolve(".".join(part.strip(" '\"") for part in inside.split(",")))
    except LookupError as error:
        raise entry.fault(str(error)) from None


def _needed(column: str | None) -> str:
    if column is None:
        raise ValueError("it belongs under a column")
    return column


def _relationship(name: str, table: Table, column: str, target: Table, field: str) -> Rule:
    if field not in target.schema:
        raise ValueError(f"{target.name} has no column {field}.{did_you_mean(field, target.schema)}")
    if target.schema[field] != table.schema.get(column):
        raise ValueError(f"{column} and {target.name}.{field} differ in type")
    return rules.refers_to(name, f"Every {column} is in {target.name}.{field}.", column, target.name, field)


def _rule(name: str, table: Table, column: str | None, kind: str, arguments: Mapping[str, Any]) -> Rule:
    if kind == "expression_is_true":
        # Under a column, dbt puts the column's name in front.
        expression = f'"{column}" {arguments["expression"]}' if column else str(arguments["expression"])
        return rules.holds(name, f"{expression}.", pl.sql_expr(expression))
    if kind == "unique_combination_of_columns":
        columns = arguments["combination_of_columns"]
        return rules.unique(name, f"No two rows share ({', '.join(columns)}).", *columns)
    column = _needed(column)
    if kind == "unique":
        return rules.unique(name, f"No two rows share {column}.", column)
    if kind == "not_null":
        return rules.not_null(name, f"{column} is never NULL.", column)
    dtype = table.empty()[column].dtype
    if kind == "accepted_values":
        if not isinstance(arguments["values"], list):
            raise ValueError("values must be a list")
        values = [_typed(value, dtype) for value in arguments["values"]]
        return rules.one_of(
            name, f"{column} is one of {', '.join(map(str, values))}.", pl.col(column), values
        )
    low, high = (_typed(arguments.get(end), dtype) for end in ("min_value", "max_value"))
    if low is None and high is None:
        raise ValueError("it needs min_value, max_value or both")
    strict = bool(arguments.get("strictly")) or not arguments.get("inclusive", True)
    words = ("above", "below") if strict else ("at least", "at most")
    ends = [f"{word} {end}" for word, end in zip(words, (low, high), strict=True) if end is not None]
    return rules.between(name, f"{column} is {' and '.join(ends)}.", pl.col(column), low, high, strict=strict)


def _typed(value: Any, dtype: pl.DataType) -> Any:
    """A value of the file in the column's type. YAML reads 1e3 and a quoted date as text."""
    if value is None or (dtype.is_integer() and isinstance(value, int | float)):
        return value
    if isinstance(value, str) and dtype.is_temporal():
        return pl.Series([value]).str.to_datetime().cast(dtype).item()
    return pl.Series([value]).cast(pl.Float64 if dtype.is_numeric() else dtype).item()


def _only_where(rule: Rule, where: str) -> Rule:
    if rule.reference or "Unique" in rule.expectation:
        raise ValueError("where is not offered for this test")
    condition = pl.when(pl.sql_expr(where)).then(rule.passes)
    return rules.holds(rule.name, f"Where {where}: {rule.description}", condition)
