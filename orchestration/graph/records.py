"""Tells Dagster of tables that were built outside a step of their own."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import dagster as dg

from assets.errors import UserError
from assets.files import digest_of
from assets.model import Model, Origin
from assets.schema import Table
from orchestration.engine.building.artifacts import BlockedByChecks, table_outcomes
from orchestration.engine.building.failures import failure_of
from orchestration.engine.building.materialize import Work
from orchestration.engine.publishing.meta_tables import LEDGER_TABLES
from orchestration.engine.publishing.saved_suites import save_suites
from orchestration.engine.session import Session
from orchestration.graph import months
from orchestration.graph.loads import DOWNLOAD_KEYS, LOADS_ORIGIN
from orchestration.graph.presentation import (
    data_version,
    key_of,
    materialization,
    parents_of,
    results_of,
    work_done,
)

Context = dg.AssetExecutionContext | dg.OpExecutionContext
_CHECKED = "vixhouse/checks"


def record(context: Context, session: Session, work: Work) -> None:
    _record_months(context, session, work)
    _record_tables(context, session, work)


def _record_months(context: Context, session: Session, work: Work) -> None:
    for table in work.model.tables if work.model.by_month else ():
        months.record_changes(context, session, table, work.before[table.name])


def _record_tables(context: Context, session: Session, work: Work) -> None:
    for table in work.model.tables:
        record_table(context, session, table, work.model, work_done(work))


class Recorder:
    """Each event costs about 5 ms, so a build leaves out the tables that Dagster knows as they are.

    It tells of the others at its end, since no worker gets a task meanwhile. Should it be killed before that,
    the next build tells of them.
    """

    def __init__(self, context: Context, session: Session) -> None:
        self._context, self._session = context, session
        # A run that was deleted took the results of its checks with it.
        runs = set(context.instance.get_run_ids())
        latest = [record.asset_entry.last_materialization for record in context.instance.get_asset_records()]
        events = [entry.asset_materialization for entry in latest if entry and entry.run_id in runs]
        self._tags = {event.asset_key: event.tags or {} for event in events if event}
        self._untold: list[Work] | None = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        """The table that stopped a build may be a view, whose own turn never came."""
        if error is None or isinstance(error, UserError):
            self.tell()
        if isinstance(error, BlockedByChecks):
            table = self._session.catalog.tables[error.table]
            _record_checks(self._context, self._session, table, None)
            save_suites(self._session)

    def record_if_changed(self, work: Work) -> None:
        if work.redo or work.computed or not self._are_known(work.model.tables, work.model):
            _record_months(self._context, self._session, work)
            self._untold = [*(self._untold or ()), work]

    def tell(self) -> None:
        works, self._untold = self._untold, None
        if works is not None:
            for table in LEDGER_TABLES:
                if not self._are_known([table], None):
                    record_table(self._context, self._session, table, None, {})
            for work in works:
                _record_tables(self._context, self._session, work)

    def _are_known(self, tables: Sequence[Table], model: Model | None) -> bool:
        return all(
            _versions(self._context, self._session, table, model).items()
            <= self._tags.get(key_of(table.name), {}).items()
            for table in tables
        )


def _versions(context: Context, session: Session, table: Table, model: Model | None) -> dict[str, str]:
    """The tags by which the UI tells whether an asset is in step with its code and its inputs."""
    checked = table_outcomes(session.ledger, table.name), failure_of(session.ledger, table.name)
    tags = {"dagster/data_version": data_version(session, table.name), _CHECKED: digest_of(checked)}
    if model:
        inputs = {key_of(parent): data_version(session, parent) for parent in parents_of(model)}
        tags |= _provenance(model.origin, inputs)
    elif table in LEDGER_TABLES:
        tags |= _provenance(LOADS_ORIGIN, _download_versions(context.instance))
    return tags


def _provenance(origin: Origin, inputs: Mapping[dg.AssetKey, str]) -> dict[str, str]:
    tags = {"dagster/code_version": origin.version}
    for key, version in inputs.items():
        tags[f"dagster/input_data_version/{key.to_user_string()}"] = version
        tags[f"dagster/input_event_pointer/{key.to_user_string()}"] = "NULL"
    return tags


def _download_versions(instance: dg.DagsterInstance) -> dict[dg.AssetKey, str]:
    """Dagster calls the version of an asset that it never materialised NULL."""
    latest = instance.get_latest_materialization_events(DOWNLOAD_KEYS)
    events = {key: entry.asset_materialization for key, entry in latest.items() if entry}
    tags = {key: event.tags or {} for key, event in events.items() if event}
    return {key: tags.get(key, {}).get("dagster/data_version", "NULL") for key in DOWNLOAD_KEYS}


def record_table(
    context: Context, session: Session, table: Table, model: Model | None, done: dict[str, Any]
) -> None:
    metadata, tags = (
        materialization(session, table, model, may_draw=False, **done).metadata,
        _versions(context, session, table, model),
    )
    context.log_event(dg.AssetMaterialization(key_of(table.name), metadata=metadata, tags=tags))
    _record_checks(context, session, table, model)


def _record_checks(context: Context, session: Session, table: Table, model: Model | None) -> None:
    for result in results_of(session, table, table_outcomes(session.ledger, table.name), model):
        key, name = key_of(table.name), str(result.check_name)
        evaluation: Any = dg.AssetCheckEvaluation(
            key, name, result.passed, result.metadata, severity=result.severity
        )
        context.log_event(evaluation)
