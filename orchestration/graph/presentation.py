"""How a table shows in the Dagster UI: its spec, and what each materialisation records."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import dagster as dg

from assets.connection import SIMULATED_NOTICE
from assets.errors import UserError
from assets.files import digest_of
from assets.model import Model, Origin
from assets.raw.parsed import PARSED_TABLES
from assets.schema import Table
from expectations.dagster_checks import check_results, check_specs
from expectations.validation import Outcome, combine, validate
from orchestration.engine.building.artifacts import (
    WHOLE,
    Artifact,
    BlockedByChecks,
    refuse_if_blocked,
    stored_artifacts,
    table_outcomes,
)
from orchestration.engine.building.failures import failure_of
from orchestration.engine.building.materialize import Work
from orchestration.engine.building.pieces import pieces_of, whole_piece
from orchestration.engine.building.tasks import Piece
from orchestration.engine.publishing.meta_tables import LOADS
from orchestration.engine.publishing.saved_suites import save_suites
from orchestration.engine.session import Session
from orchestration.graph._plots import plot_metadata
from orchestration.graph.faults import fault_checks
from orchestration.graph.lineage import column_lineage

TableEvent = dg.MaterializeResult | dg.AssetCheckResult


def key_of(table: str) -> dg.AssetKey:
    return dg.AssetKey(table.split("."))


def parents_of(model: Model) -> list[str]:
    return list(dict.fromkeys(LOADS.name if name in PARSED_TABLES else name for name in model.reads))


def work_done(work: Work) -> dict[str, Any]:
    return (
        {"months_computed": len(work.computed)} if work.model.by_month else {"was_current": not work.computed}
    )


def data_version(session: Session, table: str) -> str:
    """A view's is known before its months are checked."""
    is_view = (model := session.catalog.models.get(table)) and not model.is_stored
    return version_of(pieces_of(session, table) if is_view else stored_artifacts(session.ledger, table))


def version_of(parts: Mapping[str, Piece | Artifact]) -> str:
    return digest_of([part.digest for part in parts.values()])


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


def table_check_specs(table: Table, model: Model | None = None) -> list[dg.AssetCheckSpec]:
    key, faults = key_of(table.name), fault_checks(table, model)
    specs = check_specs(table, key, blocking=not (model and model.may_fail))
    specs += [dg.AssetCheckSpec(x.name, asset=key, description=x.description) for x in faults]
    return list({spec.name: spec for spec in specs}.values())


def materialization(
    session: Session, table: Table, model: Model | None = None, *, may_draw: bool = True, **metadata: Any
) -> dg.MaterializeResult:
    artifacts = list(stored_artifacts(session.ledger, table.name).values())
    metadata["dagster/row_count"] = sum(artifact.rows for artifact in artifacts)
    if session.is_simulated:
        metadata["data"] = SIMULATED_NOTICE
    if failure := failure_of(session.ledger, table.name):
        metadata |= {"out_of_date": failure.reason, "was_current": False}
    elif artifacts:
        metadata |= plot_metadata(session.home, session.ledger, table.name, may_draw=may_draw)
        metadata["preview"] = _preview(table, artifacts[-1].preview)
        if artifacts[-1].latest_day:
            metadata["latest_trade_date"] = artifacts[-1].latest_day
    if model and model.origin.sql:
        metadata["dagster/column_lineage"] = column_lineage(session, model)
    version = dg.DataVersion(data_version(session, table.name))
    return dg.MaterializeResult(asset_key=key_of(table.name), metadata=metadata, data_version=version)


def check_events(
    context: dg.AssetExecutionContext, table: Table, model: Model | None = None
) -> Iterator[dg.AssetCheckResult]:
    """Rows are checked as they are built. Checks that are run alone try the stored rows again."""
    session, key = context.resources.warehouse.session, key_of(table.name)
    selected = {check.name for check in context.selected_asset_check_keys if check.asset_key == key}
    is_alone = selected and not context.selected_asset_keys and not failure_of(session.ledger, table.name)
    outcomes = _check_again(session, table, model) if is_alone else table_outcomes(session.ledger, table.name)
    if not (model and model.may_fail):
        try:
            refuse_if_blocked(session.ledger, table.name)
        except BlockedByChecks as error:
            # The failed check below stops the run; this gives the ledger its message.
            session.error = session.error or error
            save_suites(session)
    log_failure(context, session, table.name)
    yield from (x for x in results_of(session, table, outcomes, model) if x.check_name in selected)


def log_failure(
    context: dg.AssetExecutionContext | dg.OpExecutionContext, session: Session, table: str
) -> None:
    if failure := failure_of(session.ledger, table):
        context.log.error(f"{table} is out of date: {failure.reason}")


def results_of(
    session: Session, table: Table, outcomes: Sequence[Outcome], model: Model | None
) -> Iterator[dg.AssetCheckResult]:
    key = key_of(table.name)
    results = [
        *check_results(table, key, outcomes),
        *(x.result(session, key) for x in fault_checks(table, model)),
    ]
    yield from {result.check_name: result for result in results}.values()


def _check_again(session: Session, table: Table, model: Model | None) -> list[Outcome]:
    """The table's rules on its stored rows. Nothing is changed."""
    others = {name: whole_piece(session, name).scan() for name in (model.related if model else ())}
    stored = stored_artifacts(session.ledger, table.name)
    if not stored and not (model and model.by_month):
        raise UserError(f"{table.name} has not been built, so there is nothing to check.")
    pieces = {name: Piece(table, x.digest, (x.path(session.home),)) for name, x in stored.items()}
    return combine(
        outcome
        for partition, piece in (pieces_of(session, table.name) if model else pieces).items()
        for outcome in validate(table, piece.read(), others, stacked=partition != WHOLE)
    )


def _preview(table: Table, rows: Sequence[dict[str, Any]]) -> dg.MetadataValue:
    schema = dg.TableSchema([dg.TableColumn(name) for name in (rows[0] if rows else table.schema)])
    # The newest first, since tall rows push the others off the screen.
    return dg.MetadataValue.table([dg.TableRecord(row) for row in reversed(rows)], schema)
