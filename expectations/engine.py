"""The calls into Great Expectations."""

import os
import threading
from collections.abc import Sequence
from dataclasses import dataclass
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
    """It takes seconds, which a caller that waits for the disk can spend early."""
    with _LOCK:
        _batch_definition()


def run_expectations(table: str, checks: Sequence[tuple[Rule, pl.Series]]) -> list[Unexpected]:
    """Run each rule's expectation on the values beside it."""
    found: dict[str, Unexpected] = {}
    for length in {len(values) for _, values in checks}:
        batch = {f"values_{n}": check for n, check in enumerate(checks) if len(check[1]) == length}
        found |= _run_batch(table, batch)
    return [found[f"values_{n}"] for n in range(len(checks))]


def _run_batch(table: str, checks: dict[str, tuple[Rule, pl.Series]]) -> dict[str, Unexpected]:
    rows = pl.DataFrame({column: values for column, (_, values) in checks.items()})
    with _LOCK:
        definition = _batch_definition()
        import great_expectations as gx

        expectations = [
            getattr(gx.expectations, rule.expectation)(column=column, **rule.arguments)
            for column, (rule, _) in checks.items()
        ]
        report = definition.get_batch(batch_parameters={"dataframe": rows.to_pandas()}).validate(
            gx.ExpectationSuite(name=table, expectations=expectations),
            result_format={"result_format": "BASIC", "partial_unexpected_count": EXAMPLES},
        )
    results = {result.expectation_config.kwargs["column"]: result for result in report.results}
    return {column: _unexpected(rule, results[column]) for column, (rule, _) in checks.items()}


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
