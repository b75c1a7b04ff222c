"""The calls into Great Expectations."""

import os
import threading
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

import polars as pl

from expectations.cases import case_of, passed
from expectations.rules import Rule
from expectations.translation import Call, calls_of

# Great Expectations keeps its context and its current batch in global state.
_LOCK = threading.Lock()
_VERDICT = {"result_format": "BOOLEAN_ONLY"}
_COUNT = {"result_format": "BASIC", "partial_unexpected_count": 0}
_UNIQUE = ("ExpectColumnValuesToBeUnique", "ExpectCompoundColumnsToBeUnique")


def start_engine() -> None:
    """It takes seconds, which a worker can spend before its first task."""
    with _LOCK:
        _batch_definition()


def count_unexpected(table: str, rules: Sequence[Rule], frame: pl.DataFrame) -> dict[str, list[int]]:
    """For each rule, how many rows each of its expectations turned down."""
    schema = frame.schema
    calls = [(rule.name, call) for rule in rules for call in calls_of(rule, schema)]
    rows = frame.with_columns(**{name: values for _, call in calls for name, values in call.columns.items()})
    cases = {call: case_of(call, rows) for _, call in calls}
    asked = {call: _on_hashes(call) for call, case in cases.items() if case not in passed}
    # A count costs twice as much as a verdict, and most verdicts are good.
    verdicts = _results(table, asked.values(), rows, _VERDICT)
    failed = [call for call, tried in asked.items() if not verdicts[tried.key].success]
    counted = _results(table, failed, rows, _COUNT)
    passed.update(case for call, case in cases.items() if case and call.key not in counted)
    counts: dict[str, list[int]] = {}
    for name, call in calls:
        result = counted.get(call.key)
        # An internal error looks like a failed expectation, except that it has no count.
        if result is not None and "unexpected_count" not in result.result:
            raise RuntimeError(f"Great Expectations could not evaluate {name}: {result.exception_info}")
        counts.setdefault(name, []).append(0 if result is None else int(result.result["unexpected_count"]))
    return counts


def _on_hashes(call: Call) -> Call:
    """Pandas is slow with text and with several columns. If no hash is repeated, no key is."""
    if call.kind not in _UNIQUE or call.keywords.keys() - {"column", "column_list"}:
        return call
    name = f"hash of {list(call.columns)}"
    return Call(_UNIQUE[0], {"column": name}, {name: pl.struct(list(call.columns)).hash()})


def _results(
    table: str, calls: Collection[Call], frame: pl.DataFrame, result_format: dict[str, Any]
) -> dict[str, Any]:
    if not calls:
        return {}
    import great_expectations as gx

    columns = {name: values for call in calls for name, values in call.columns.items()}
    hashes = {name: values for name, values in columns.items() if name not in frame}
    rows = frame.with_columns(**hashes)[list(columns)].to_pandas(use_threads=False)
    # A suite drops an expectation that equals an earlier one, so two rules may have to share a result.
    alike = {call.key: call for call in calls}
    with _LOCK:
        batch = _batch_definition().get_batch(batch_parameters={"dataframe": rows})
        expectations = [_kind(call.kind)(**call.keywords, meta={"call": key}) for key, call in alike.items()]
        suite = gx.ExpectationSuite(name=table, expectations=expectations)
        report = batch.validate(suite, result_format=result_format)
    return {result.expectation_config.meta["call"]: result for result in report.results}


@cache
def _kind(name: str) -> Any:
    """A custom expectation that remembers its configuration. Its parent works that out a hundred times."""
    import great_expectations as gx
    from pydantic.v1 import PrivateAttr

    parent = getattr(gx.expectations, name)

    def configuration(self: Any) -> Any:
        self._kept = self._kept or parent.configuration.fget(self)
        return self._kept

    members = {"_kept": PrivateAttr(None), "configuration": property(configuration), "__module__": __name__}
    return type(parent)(f"{name}Here", (parent,), members)


@cache
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("warehouse").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("rows")
