"""Runs a table's suite with Great Expectations and reports each result in plain data."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from expectations.engine import EXAMPLES, Unexpected, run_expectations
from expectations.rules import Rule, Severity, holds, keys_ascend
from expectations.suites import all_suites


@dataclass(frozen=True)
class Outcome:
    name: str
    description: str
    severity: Severity
    rows_checked: int
    rows_failed: int
    examples: list[dict[str, Any]] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.rows_failed == 0


def validate(table: str, frame: pl.DataFrame, schema: pl.Schema, key: Sequence[str]) -> list[Outcome]:
    """Check every row of `frame` against the declared columns, the key and the table's suite."""
    types = _check_types(frame, schema)
    if not types.passed:
        return [types]
    rules = [*_key_rules(key), *all_suites().get(table, ())]
    if frame.is_empty() or not rules:
        return [types, *(Outcome(rule.name, rule.description, rule.severity, 0, 0) for rule in rules)]
    values = frame.with_columns(rule.value.alias(_column(rule)) for rule in rules).select(map(_column, rules))
    unexpected = _unexpected_by_rule(table, rules, values)
    return [
        types,
        *(_outcome(rule, unexpected.get(rule, Unexpected()), frame, values, key) for rule in rules),
    ]


def combine(outcomes: Iterable[Outcome]) -> list[Outcome]:
    """One outcome for each rule, from those of a table's months."""
    totals: dict[str, Outcome] = {}
    for outcome in outcomes:
        before = totals.get(outcome.name, replace(outcome, rows_checked=0, rows_failed=0, examples=[]))
        totals[outcome.name] = replace(
            before,
            rows_checked=before.rows_checked + outcome.rows_checked,
            rows_failed=before.rows_failed + outcome.rows_failed,
            examples=[*before.examples, *outcome.examples][:EXAMPLES],
        )
    return list(totals.values())


def suite_definition(table: str) -> list[object]:
    """Plain data that changes whenever the table's rules do."""
    return [
        (rule.name, rule.description, rule.severity, rule.arguments, rule.value.meta.serialize(format="json"))
        for rule in all_suites().get(table, ())
    ]


def _column(rule: Rule) -> str:
    return f"rule_{rule.name}"


def _check_types(frame: pl.DataFrame, schema: pl.Schema) -> Outcome:
    wrong = [
        {"column": name, "declared": str(schema.get(name)), "found": str(frame.schema.get(name))}
        for name in dict.fromkeys([*schema, *frame.columns])
        if schema.get(name) != frame.schema.get(name)
    ]
    failed = max(frame.height, 1) if wrong else 0
    return Outcome("types_match", "Columns and types are as declared.", "block", frame.height, failed, wrong)


def _key_rules(key: Sequence[str]) -> list[Rule]:
    if not key:
        return []
    # Tables are stored in key order, so a repeated key is next to its twin and no hashing is needed.
    description = f"({', '.join(key)}) is never NULL and rises from row to row, so it is unique."
    return [holds("key_is_unique", description, keys_ascend(key))]


def _unexpected_by_rule(table: str, rules: Sequence[Rule], values: pl.DataFrame) -> dict[Rule, Unexpected]:
    """An expectation costs more than the values that it reads, so rules that expect the same share one.

    Only the rules of an expectation that fails are run one by one, to learn which of them it was.
    """
    alike = defaultdict(list)
    for rule in rules:
        alike[rule.expectation, repr(rule.arguments)].append(rule)
    groups = list(alike.values())
    stacked = [(group[0], pl.concat([values[_column(rule)] for rule in group])) for group in groups]
    found, suspects = {}, []
    for group, unexpected in zip(groups, run_expectations(table, stacked), strict=True):
        if len(group) == 1:
            found[group[0]] = unexpected
        elif unexpected.count:
            suspects += group
    singly = run_expectations(table, [(rule, values[_column(rule)]) for rule in suspects])
    return found | dict(zip(suspects, singly, strict=True))


def _outcome(
    rule: Rule, unexpected: Unexpected, frame: pl.DataFrame, values: pl.DataFrame, key: Sequence[str]
) -> Outcome:
    examples = []
    if unexpected.count:
        offending = values[_column(rule)].is_in(list(unexpected.values))
        shown = [
            name
            for name in dict.fromkeys([*key, *rule.value.meta.root_names(), "load_id"])
            if name in frame.columns
        ]
        rows = frame.filter(offending).head(EXAMPLES).select(shown)
        examples = rows.with_columns(pl.selectors.temporal().cast(pl.String)).to_dicts()
    return Outcome(rule.name, rule.description, rule.severity, frame.height, unexpected.count, examples)
