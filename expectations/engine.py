"""The calls into Great Expectations."""

import os
import threading
from collections.abc import Sequence
from functools import cache
from typing import Any

import polars as pl

from expectations.rules import Rule
from expectations.translation import calls_of

# Great Expectations keeps its context and its current batch in global state.
_LOCK = threading.Lock()


def start_engine() -> None:
    """It takes seconds, which a worker can spend before its first task."""
    with _LOCK:
        _batch_definition()


def count_unexpected(table: str, rules: Sequence[Rule], frame: pl.DataFrame) -> dict[str, list[int]]:
    """For each rule, how many rows each of its expectations turned down."""
    calls = [(rule.name, call) for rule in rules for call in calls_of(rule, frame.schema)]
    columns = {name: values for _, call in calls for name, values in call.columns.items()}
    rows = frame.with_columns(**columns)[list(columns)].to_pandas()
    with _LOCK:
        batch = _batch_definition().get_batch(batch_parameters={"dataframe": rows})
        import great_expectations as gx

        # A suite drops an expectation that equals an earlier one, so two rules may have to share a result.
        distinct = {repr((call.kind, call.keywords)): call for _, call in calls}
        expectations = [
            _kind(call.kind)(**call.keywords, meta={"call": key}) for key, call in distinct.items()
        ]
        report = batch.validate(
            gx.ExpectationSuite(name=table, expectations=expectations),
            result_format={"result_format": "BASIC", "partial_unexpected_count": 0},
        )
    results = {result.expectation_config.meta["call"]: result for result in report.results}
    counts: dict[str, list[int]] = {}
    for name, call in calls:
        result = results[repr((call.kind, call.keywords))]
        # An internal error looks like a failed expectation, except that it has no count.
        if "unexpected_count" not in result.result:
            raise RuntimeError(f"Great Expectations could not evaluate {name}: {result.exception_info}")
        counts.setdefault(name, []).append(int(result.result["unexpected_count"]))
    return counts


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
