"""Runs a table's suite with Great Expectations and reports each result in plain data."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from itertools import zip_longest
from typing import Any, Protocol

import polars as pl

from expectations.engine import count_unexpected
from expectations.rules import Rule, Severity, holds, keys_ascend, unique
from expectations.translation import is_native

EXAMPLES = 5
# Beyond this, pandas' own search for repeated keys costs more than all the other rules.
_MOST_ROWS_UNSTACKED = 300_000
_SHARED = "all that share"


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
    #: The rows that each of the rule's expectations turned down, if any did.
    unexpected: list[int] = field(default_factory=list)
    #: For a warning: each day with rows that failed ("" if rows have no day), their count, and their digest.
    failures: list[Any] = field(default_factory=list)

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
    counts = _count_unexpected(table.name, rules, frame, stacked or frame.height > _MOST_ROWS_UNSTACKED)
    return [types, *(_outcome(rule, counts.get(rule.name, []), frame, table.key) for rule in rules)]


def combine(outcomes: Iterable[Outcome]) -> list[Outcome]:
    """One outcome for each rule, from those of a table's months."""
    by_rule = defaultdict(list)
    for outcome in outcomes:
        by_rule[outcome.name].append(outcome)
    return [
        replace(
            months[0],
            rows_checked=sum(x.rows_checked for x in months),
            rows_failed=sum(x.rows_failed for x in months),
            examples=[example for x in months for example in x.examples][:EXAMPLES],
            unexpected=[*map(sum, zip_longest(*(x.unexpected for x in months), fillvalue=0))],
            first_day=min((x.first_day for x in months if x.first_day), default=None),
            last_day=max((x.last_day for x in months if x.last_day), default=None),
            failures=[failure for x in months for failure in x.failures],
        )
        for months in by_rule.values()
    ]


def suite_definition(table: Declared) -> list[object]:
    """Plain data that changes whenever the table's rules do."""
    return [
        (rule.name, rule.description, rule.severity, rule.reference, rule.passes.meta.serialize().hex())
        for rule in table.all_rules
    ]


def _check_types(frame: pl.DataFrame, schema: pl.Schema) -> Outcome:
    found = frame.schema
    wrong = [
        {"column": name, "declared": str(schema.get(name)), "found": str(found.get(name))}
        for name in dict.fromkeys([*schema, *found])
        if schema.get(name) != found.get(name)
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
    # One expectation for the whole key, since each costs milliseconds however few the rows.
    whole = pl.when(is_given).then(pl.lit(1)) if len(key) > 1 else pl.col(key[0])
    return [is_unique, holds("key_is_given", f"No part of {named} is NULL.", whole.is_not_null())]


def _filled(rule: Rule, tables: Mapping[str, pl.LazyFrame]) -> Rule:
    if rule.reference is None:
        return rule
    table, column = rule.reference
    return rule.allowing(tables[table].select(pl.col(column).drop_nulls().unique()).collect().to_series())


def _count_unexpected(
    table: str, rules: Sequence[Rule], frame: pl.DataFrame, stacked: bool
) -> dict[str, list[int]]:
    """The rules without an expectation share one, as all do if `stacked`. If it fails, they go alone too."""
    if frame.is_empty() or not rules:
        return {}
    schema = frame.schema
    shared = [rule for rule in rules if stacked or not is_native(rule, schema)]
    alone = [rule for rule in rules if rule not in shared]
    rows = frame
    if shared:
        verdicts = pl.all_horizontal(rule.passes.fill_null(True) for rule in shared).alias(_SHARED)
        # Where no other rule needs the rows, each distinct verdict stands for all that have it.
        rows = frame.with_columns(verdicts) if alone else frame.select(verdicts.unique())
        alone.append(holds(_SHARED, "", pl.col(_SHARED)))
    found = count_unexpected(table, alone, rows)
    if any(found.pop(_SHARED, ())):
        broken = frame.select((~rule.passes).any().alias(rule.name) for rule in shared).row(0, named=True)
        found |= count_unexpected(table, [rule for rule in shared if broken[rule.name]], frame)
    return found


def _outcome(rule: Rule, unexpected: list[int], frame: pl.DataFrame, key: Sequence[str]) -> Outcome:
    failed = max(unexpected, default=0)
    if failed < sum(unexpected):
        # Its expectations may have turned down the same rows.
        failed = max(failed, frame.select((~rule.passes).sum()).item())
    examples: list[dict[str, Any]] = []
    span: tuple[str | None, str | None] = (None, None)
    if failed:
        shown = [name for name in dict.fromkeys([*key, *rule.columns, "load_id"]) if name in frame.columns]
        rows = frame.filter(~rule.passes).head(EXAMPLES).select(shown)
        examples = rows.with_columns(pl.selectors.temporal().cast(pl.String)).to_dicts()
        if frame.schema.get("trade_date") == pl.Date:
            days = pl.col("trade_date").filter(~rule.passes)
            span = frame.select(first=days.min(), last=days.max()).cast(pl.String).row(0)
    return Outcome(
        rule.name,
        rule.description,
        rule.severity,
        frame.height,
        failed,
        examples,
        *span,
        unexpected if failed else [],
        _failures(rule, frame, key) if failed and rule.severity == "warn" else [],
    )


def _failures(rule: Rule, frame: pl.DataFrame, key: Sequence[str]) -> list[list[Any]]:
    """The digest leaves out which download a row came from, and the last digits of a computed number."""
    names = [name for name in frame.columns if name in {*key, *rule.columns} - {"load_id"}] or frame.columns
    rows = frame.filter(~rule.passes).with_columns(pl.selectors.float().round_sig_figs(6))
    day = pl.col("trade_date").cast(pl.String) if frame.schema.get("trade_date") == pl.Date else pl.lit("")
    rows = rows.select(content=pl.struct(names).struct.json_encode(), day=day.fill_null(""))
    days = rows.group_by("day").agg(pl.len(), pl.col("content").sort().str.join()).sort("day")
    return [[day, count, sha256(content.encode()).hexdigest()[:16]] for day, count, content in days.rows()]
