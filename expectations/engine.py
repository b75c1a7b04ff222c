"""The calls into Great Expectations."""

import os
import threading
from collections.abc import Iterable, Sequence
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


def start_engine() -> None:
    """It takes seconds, which a worker can spend before its first task."""
    with _LOCK:
        _batch_definition()


def count_unexpected(table: str, rules: Sequence[Rule], frame: pl.DataFrame) -> dict[str, list[int]]:
    """For each rule, how many rows each of its expectations turned down."""
    calls = [(rule.name, call) for rule in rules for call in calls_of(rule, frame.schema)]
    columns = {name: values for _, call in calls for name, values in call.columns.items()}
    values = frame.with_columns(**columns)
    # A suite drops an expectation that equals an earlier one, so two rules may have to share a result.
    distinct = {call.key: call for _, call in calls}
    cases = {key: case_of(call, values) for key, call in distinct.items()}
    counted = _failures(table, [call for key, call in distinct.items() if cases[key] not in passed], values)
    passed.update(case for key, case in cases.items() if case and key not in counted)
    counts: dict[str, list[int]] = {}
    for name, call in calls:
        result = counted.get(call.key)
        # An internal error looks like a failed expectation, except that it has no count.
        if result is not None and "unexpected_count" not in result.result:
            raise RuntimeError(f"Great Expectations could not evaluate {name}: {result.exception_info}")
        counts.setdefault(name, []).append(0 if result is None else int(result.result["unexpected_count"]))
    return counts


def _failures(table: str, calls: Sequence[Call], values: pl.DataFrame) -> dict[str, Any]:
    """The results of the calls that fail, by their keys."""
    if not calls:
        return {}
    values = values[list(dict.fromkeys(name for call in calls for name in call.columns))]
    # Pandas is slow with text, and a number for each text is as unique as that.
    read = [name for call in calls if not call.kind.endswith("Unique") for name in call.columns]
    keys = [name for name, dtype in values.schema.items() if dtype == pl.String and name not in read]
    rows = values.with_columns(pl.col(name).cast(pl.Categorical).to_physical() for name in keys).to_pandas()
    with _LOCK:
        batch = _batch_definition().get_batch(batch_parameters={"dataframe": rows})
        # A count costs twice as much as a verdict, and most verdicts are good.
        verdicts = _results(batch, table, calls, _VERDICT)
        failed = [call for call in calls if not verdicts[call.key].success]
        return _results(batch, table, failed, _COUNT) if failed else {}


def _results(batch: Any, table: str, calls: Iterable[Call], result_format: dict[str, Any]) -> dict[str, Any]:
    import great_expectations as gx

    expectations = [_kind(call.kind)(**call.keywords, meta={"call": call.key}) for call in calls]
    report = batch.validate(
        gx.ExpectationSuite(name=table, expectations=expectations), result_format=result_format
    )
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
