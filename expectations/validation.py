"""Runs a table's suite with Great Expectations and reports each result in plain data."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import polars as pl

from expectations.engine import EXAMPLES, run_expectations
from expectations.rules import Rule, Severity, holds, keys_ascend, unique

# Beyond this, pandas' own search for repeated keys costs more than all the other rules.
_MOST_ROWS_UNSTACKED = 300_000


class Declared(Protocol):
    """What is known of a table before it has rows."""

    @property
    def name(self) -> str: ...
    @property
    def key(self) -> tuple[str, ...]: ...
    @property
    def schema(self) -> pl.Schema: ...
    @property
    def all_rules(self) -> tuple[Rule, ...]: ...


@dataclass(frozen=True)
class Outcome:
    name: str
    description: str
    severity: Severity
    rows_checked: int
    rows_failed: int
    examples: list[dict[str, Any]] = field(default_factory=list)
    #: The first and last `trade_date` of the rows that failed.
    first_day: str | None = None
    last_day: str | None = None

    @property
    def passed(self) -> bool:
        return self.rows_failed == 0

    @property
    def blocks(self) -> bool:
        return self.severity == "block" and not self.passed

    @property
    def complaint(self) -> str:
        rows = "1 row breaks" if self.rows_failed == 1 else f"{self.rows_failed:,} rows break"
        return f"{self.name}: {self.description} {rows} this, such as {json.dumps(self.examples[:2])}"


def suite_of(table: Declared) -> list[Rule]:
    """The rules of its key, and then its others."""
    rules = [*_key_rules(table.key), *table.all_rules]
    if repeated := [name for name, times in Counter(rule.name for rule in rules).items() if times > 1]:
        raise ValueError(f"{table.name} has two rules named {repeated[0]}")
    return rules


def validate(
    table: Declared,
    frame: pl.DataFrame,
    related: Mapping[str, pl.LazyFrame] | None = None,
    *,
    stacked: bool = False,
) -> list[Outcome]:
    """Check every row of `frame` against the declared columns, the key and the rules.

    `related` holds the other tables that the rules look into. `stacked` is for a table that is checked a
    month at a time, where an expectation for each rule would cost more than the work.
    """
    types = _check_types(frame, table.schema)
    if not types.passed:
        return [types]
    tables = {**(related or {}), table.name: frame.lazy()}
    rules = [_filled(rule, tables) for rule in suite_of(table)]
    counts = _count_failures(table.name, rules, frame, stacked or frame.height > _MOST_ROWS_UNSTACKED)
    return [types, *(_outcome(rule, counts[rule.name], frame, table.key) for rule in rules)]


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
            first_day=min(filter(None, (before.first_day, outcome.first_day)), default=None),
            last_day=max(filter(None, (before.last_day, outcome.last_day)), default=None),
        )
    return list(totals.values())


def suite_definition(table: Declared) -> list[object]:
    """Plain data that changes whenever the table's rules do."""
    return [
        (rule.name, rule.description, rule.severity, rule.reference, rule.passes.meta.serialize().hex())
        for rule in table.all_rules
    ]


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
    named = f"({', '.join(key)})"
    is_given = pl.all_horizontal(pl.col(name).is_not_null() for name in key)
    # Tables are stored in key order, so a repeated key is next to its twin and no hashing is needed.
    is_unique = replace(unique("key_is_unique", f"No two rows share {named}.", *key), passes=keys_ascend(key))
    return [is_unique, holds("key_is_given", f"No part of {named} is NULL.", is_given)]


def _filled(rule: Rule, tables: Mapping[str, pl.LazyFrame]) -> Rule:
    if rule.reference is None:
        return rule
    table, column = rule.reference
    return rule.allowing(tables[table].select(pl.col(column).drop_nulls().unique()).collect().to_series())


def _count_failures(table: str, rules: Sequence[Rule], frame: pl.DataFrame, stacked: bool) -> Counter[str]:
    """Plain conditions share one expectation, as all rules do if `stacked`. If it fails, each is counted."""
    counts: Counter[str] = Counter()
    if frame.is_empty() or not rules:
        return counts
    shared = {f"holds: {rule.name}": rule for rule in rules if stacked or rule.is_plain_condition}
    alone = [rule for rule in rules if rule not in shared.values()]
    rows = frame.with_columns(rule.passes.fill_null(True).alias(name) for name, rule in shared.items())
    together = [holds("all that share", "", pl.all_horizontal(*shared))] if shared else []
    results = run_expectations(table, alone + together, rows)
    counts.update({rule.name: result.count for rule, result in zip(alone, results, strict=False)})
    if shared and results[-1].count:
        counts.update({rule.name: int((~rows[name]).sum()) for name, rule in shared.items()})
    return counts


def _outcome(rule: Rule, failed: int, frame: pl.DataFrame, key: Sequence[str]) -> Outcome:
    examples: list[dict[str, Any]] = []
    span: tuple[str | None, ...] = (None, None)
    if failed:
        shown = [name for name in dict.fromkeys([*key, *rule.columns, "load_id"]) if name in frame.columns]
        rows = frame.filter(~rule.passes).head(EXAMPLES).select(shown)
        examples = rows.with_columns(pl.selectors.temporal().cast(pl.String)).to_dicts()
        if frame.schema.get("trade_date") == pl.Date:
            days = pl.col("trade_date").filter(~rule.passes)
            span = frame.select(first=days.min(), last=days.max()).cast(pl.String).row(0)
    return Outcome(rule.name, rule.description, rule.severity, frame.height, failed, examples, *span)
