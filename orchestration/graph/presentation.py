"""How a table shows in the Dagster UI: its spec, and what each materialisation records."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import dagster as dg
import polars as pl

from assets.connection import SIMULATED_NOTICE
from assets.files import digest_of
from assets.model import Model, Origin
from assets.schema import Table
from expectations.dagster_checks import check_results, check_specs
from orchestration.engine.building.artifacts import scan_files, stored_artifacts, table_outcomes
from orchestration.engine.building.failures import failure_of
from orchestration.engine.building.materialize import check_again
from orchestration.engine.publishing.publish import BlockedByChecks, refuse_if_blocked
from orchestration.engine.publishing.saved_suites import save_suites
from orchestration.engine.session import Session
from orchestration.graph._plots import plot_metadata
from orchestration.graph.lineage import column_lineage

_UP_TO_DATE = "up_to_date"
_PREVIEW_ROWS = 5
_PREVIEW_COLUMNS = 14

TableEvent = dg.MaterializeResult | dg.AssetCheckResult


def key_of(table: str) -> dg.AssetKey:
    return dg.AssetKey(table.split("."))


def table_spec(table: Table, deps: Iterable[dg.AssetKey], kinds: set[str], origin: Origin) -> dg.AssetSpec:
    columns = [dg.TableColumn(column.name, column.sql_type, column.comment) for column in table.columns]
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        link = dg.LocalFileCodeReference(file_path=str(origin.file), line_number=1)
        source = dg.CodeReferencesMetadataValue(code_references=[link])
    return dg.AssetSpec(
        key_of(table.name),
        deps=list(deps),
        description=table.description,
        group_name=table.layer,
        kinds=kinds,
        skippable=True,
        code_version=origin.version,
        metadata={
            "dagster/column_schema": dg.TableSchema(columns),
            "dagster/table_name": table.name,
            "dagster/code_references": source,
            **({"sql": dg.MetadataValue.md(f"```sql\n{origin.sql}\n```")} if origin.sql else {}),
        },
    )


def table_check_specs(table: Table, may_fail: bool = False) -> list[dg.AssetCheckSpec]:
    specs = check_specs(table, key_of(table.name), blocking=not may_fail)
    if may_fail:
        description = "The model's last run succeeded. If not, its last good rows are published, and marked."
        specs.append(dg.AssetCheckSpec(_UP_TO_DATE, asset=key_of(table.name), description=description))
    return specs


def materialization(
    session: Session, table: Table, model: Model | None = None, **metadata: Any
) -> dg.MaterializeResult:
    artifacts = list(stored_artifacts(session.ledger, table.name).values())
    metadata["dagster/row_count"] = sum(artifact.rows for artifact in artifacts)
    if session.is_simulated:
        metadata["data"] = SIMULATED_NOTICE
    if failure := failure_of(session.ledger, table.name):
        metadata |= {"out_of_date": failure.reason, "was_current": False}
    elif artifacts:
        metadata |= plot_metadata(session, table, artifacts)
        metadata["preview"] = _preview(scan_files(table, [artifacts[-1].path(session.home)]))
        if artifacts[-1].latest_day:
            metadata["latest_trade_date"] = artifacts[-1].latest_day
    if model and model.origin.sql:
        metadata["dagster/column_lineage"] = column_lineage(session, model)
    version = dg.DataVersion(digest_of([artifact.digest for artifact in artifacts]))
    return dg.MaterializeResult(asset_key=key_of(table.name), metadata=metadata, data_version=version)


def check_events(
    context: dg.AssetExecutionContext, table: Table, model: Model | None = None
) -> Iterator[dg.AssetCheckResult]:
    """Rows are checked as they are built. Checks that are run alone try the stored rows again."""
    session, key = context.resources.warehouse.session, key_of(table.name)
    selected = {check.name for check in context.selected_asset_check_keys if check.asset_key == key}
    failure = failure_of(session.ledger, table.name)
    if selected and not context.selected_asset_keys and not failure:
        outcomes = check_again(session, table, model.related if model else ())
    else:
        outcomes = table_outcomes(session.ledger, table.name)
    if not (model and model.may_fail):
        try:
            refuse_if_blocked(session, table.name)
        except BlockedByChecks as error:
            # The failed check below stops the run; this gives the command line its message.
            session.error = session.error or error
            save_suites(session)
    yield from (result for result in check_results(table, key, outcomes) if result.check_name in selected)
    if failure:
        context.log.error(f"{table.name} is out of date: {failure.reason}")
    if _UP_TO_DATE in selected:
        metadata = {"reason": failure.reason} if failure else {}
        yield dg.AssetCheckResult(
            asset_key=key, check_name=_UP_TO_DATE, passed=not failure, metadata=metadata
        )


def _preview(rows: pl.LazyFrame) -> dg.MetadataValue:
    shown = rows.select(rows.collect_schema().names()[:_PREVIEW_COLUMNS]).tail(_PREVIEW_ROWS).collect()
    shown = shown.with_columns(
        pl.selectors.temporal().cast(pl.String), pl.selectors.float().round_sig_figs(6)
    )
    schema = dg.TableSchema([dg.TableColumn(name) for name in shown.columns])
    return dg.MetadataValue.table([dg.TableRecord(row) for row in shown.to_dicts()], schema)
