"""The calls into Great Expectations."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cache
from typing import Any

import polars as pl

from expectations.rules import Rule

EXAMPLES = 5
# Great Expectations keeps its context and its current batch in global state.
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Unexpected:
    count: int = 0
    #: The first few.
    values: Sequence[object] = ()


def start_engine() -> None:
    """It takes seconds, which a worker can spend before its first task."""
    with _LOCK:
        _batch_definition()


def keyword_arguments(rule: Rule) -> dict[str, Any]:
    """Those of the rule's expectation. A plain column keeps its name, and a computed one takes the rule's."""
    names = {
        argument: _column_name(rule, subject) if isinstance(subject, pl.Expr) else list(subject)
        for argument, subject in rule.subjects.items()
    }
    return names | {name: _as_pandas_has_it(value) for name, value in rule.arguments.items()}


def run_expectations(table: str, rules: Sequence[Rule], frame: pl.DataFrame) -> list[Unexpected]:
    """Run each rule's expectation on the frame."""
    columns: dict[str, pl.Expr] = {}
    for rule in rules:
        for subject in rule.subjects.values():
            if isinstance(subject, pl.Expr):
                columns[_column_name(rule, subject)] = subject
            else:
                columns |= {name: pl.col(name) for name in subject}
    rows = frame.with_columns(**columns)[list(columns)].to_pandas()
    with _LOCK:
        definition = _batch_definition()
        import great_expectations as gx

        expectations = [
            getattr(gx.expectations, rule.expectation)(**keyword_arguments(rule), meta={"rule": rule.name})
            for rule in rules
        ]
        suite = gx.ExpectationSuite(name=table, expectations=expectations)
        with _configurations_kept(gx.expectations.Expectation):
            report = definition.get_batch(batch_parameters={"dataframe": rows}).validate(
                suite, result_format={"result_format": "BASIC", "partial_unexpected_count": EXAMPLES}
            )
    results = {result.expectation_config.meta["rule"]: result for result in report.results}
    return [_unexpected(rule, results[rule.name]) for rule in rules]


@contextmanager
def _configurations_kept(expectation_class: Any) -> Iterator[None]:
    """An expectation works out its configuration anew a hundred times, which is a third of a check's time."""
    afresh = expectation_class.configuration
    # By identity, since equal expectations may differ in `meta`. Holding one keeps its id from being reused.
    kept: dict[int, tuple[object, object]] = {}

    def configuration(expectation: object) -> object:
        if id(expectation) not in kept:
            kept[id(expectation)] = expectation, afresh.fget(expectation)
        return kept[id(expectation)][1]

    expectation_class.configuration = property(configuration)
    try:
        yield
    finally:
        expectation_class.configuration = afresh


def _column_name(rule: Rule, subject: pl.Expr) -> str:
    return subject.meta.output_name() if subject.meta.is_column() else f"rule: {rule.name}"


def _as_pandas_has_it(value: Any) -> Any:
    if isinstance(value, list):
        return [_as_pandas_has_it(item) for item in value]
    return datetime.combine(value, time()) if type(value) is date else value


def _unexpected(rule: Rule, result: Any) -> Unexpected:
    # An internal error looks like a failed expectation, except that it has no count.
    if "unexpected_count" not in result.result:
        raise RuntimeError(f"Great Expectations could not evaluate {rule.name}: {result.exception_info}")
    return Unexpected(int(result.result["unexpected_count"]), result.result["partial_unexpected_list"])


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
