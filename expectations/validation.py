"""Runs a table's suite with Great Expectations and reports each result in plain data."""

import os
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import polars as pl

from expectations.rules import Rule, Severity, holds, keys_ascend
from expectations.suites import all_suites

_EXAMPLES = 5
# Great Expectations keeps its context and its current batch in global state.
_ENGINE_LOCK = threading.Lock()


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
    results = _run_suite(table, rules, values)
    return [types, *(_outcome(rule, results[_column(rule)], frame, values, key) for rule in rules)]


def combine(outcomes: Iterable[Outcome]) -> list[Outcome]:
    """One outcome for each rule, from those of a table's months."""
    totals: dict[str, Outcome] = {}
    for outcome in outcomes:
        before = totals.get(outcome.name, replace(outcome, rows_checked=0, rows_failed=0, examples=[]))
        totals[outcome.name] = replace(
            before,
            rows_checked=before.rows_checked + outcome.rows_checked,
            rows_failed=before.rows_failed + outcome.rows_failed,
            examples=[*before.examples, *outcome.examples][:_EXAMPLES],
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


@cache
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    # It would hash every frame for a fingerprint that nothing here reads.
    gx.execution_engine.pandas_execution_engine.HASH_THRESHOLD = 0
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("warehouse").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("rows")


def _run_suite(table: str, rules: Sequence[Rule], values: pl.DataFrame) -> dict[str, Any]:
    with _ENGINE_LOCK:
        definition = _batch_definition()
        import great_expectations as gx

        suite = gx.ExpectationSuite(
            name=table,
            expectations=[
                getattr(gx.expectations, rule.expectation)(column=_column(rule), **rule.arguments)
                for rule in rules
            ],
        )
        batch = definition.get_batch(batch_parameters={"dataframe": values.to_pandas()})
        report = batch.validate(
            suite, result_format={"result_format": "BASIC", "partial_unexpected_count": _EXAMPLES}
        )
    return {result.expectation_config.kwargs["column"]: result for result in report.results}


def _outcome(
    rule: Rule, result: Any, frame: pl.DataFrame, values: pl.DataFrame, key: Sequence[str]
) -> Outcome:
    # An internal error looks like a failed expectation, except that it has no count.
    if "unexpected_count" not in result.result:
        raise RuntimeError(f"Great Expectations could not evaluate {rule.name}: {result.exception_info}")
    failed = int(result.result["unexpected_count"])
    examples = []
    if failed:
        offending = values[_column(rule)].is_in(list(result.result["partial_unexpected_list"]))
        shown = [
            name
            for name in dict.fromkeys([*key, *rule.value.meta.root_names(), "load_id"])
            if name in frame.columns
        ]
        rows = frame.filter(offending).head(_EXAMPLES).select(shown)
        examples = rows.with_columns(pl.selectors.temporal().cast(pl.String)).to_dicts()
    return Outcome(rule.name, rule.description, rule.severity, frame.height, failed, examples)
