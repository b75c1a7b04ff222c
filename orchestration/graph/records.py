"""Tells Dagster of tables that were built outside a step of their own."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import dagster as dg

from assets.files import digest_of
from assets.model import Model, Origin
from assets.schema import Table
from orchestration.engine.building.artifacts import Artifact, table_outcomes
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
    log_failure,
    materialization,
    parents_of,
    results_of,
    version_of,
    work_done,
)

Context = dg.AssetExecutionContext | dg.OpExecutionContext
_DATA_VERSION = "dagster/data_version"
_CHECKED = "vixhouse/checks"


def record(context: Context, session: Session, work: Work) -> None:
    for table in work.model.tables:
        if work.model.by_month:
            months.record_changes(context, session, table, work.before[table.name])
        record_table(context, session, table, work.model, work_done(work))


class News:
    """Each event costs about 5 ms, so the tables that Dagster knows as they are stay out."""

    def __init__(self, context: Context, session: Session) -> None:
        self._context, self._session = context, session

    def of_the_loads(self) -> None:
        for table in LEDGER_TABLES:
            if not self._is_known(table, None):
                record_table(self._context, self._session, table, None, {})

    def of_a_model(self, work: Work) -> None:
        if work.redo or work.computed or not all(self._is_known(x, work.model) for x in work.model.tables):
            before = {table: self._as_last_told(table, stored) for table, stored in work.before.items()}
            record(self._context, self._session, replace(work, before=before))
        log_failure(self._context, self._session, work.model.name)

    @cached_property
    def _known(self) -> Mapping[dg.AssetKey, Mapping[str, str]]:
        """Each asset's latest tags. A run that was deleted took the results of its checks with it."""
        instance = self._context.instance
        runs = set(instance.get_run_ids())
        latest = [record.asset_entry.last_materialization for record in instance.get_asset_records()]
        events = [entry.asset_materialization for entry in latest if entry and entry.run_id in runs]
        return defaultdict(dict, {event.asset_key: event.tags or {} for event in events if event})

    def _is_known(self, table: Table, model: Model | None) -> bool:
        tags = _versions(self._context, self._session, table, model)
        return tags.items() <= self._known[key_of(table.name)].items()

    def _as_last_told(self, table: str, stored: Mapping[str, Artifact]) -> Mapping[str, Artifact]:
        """A build that was killed may have changed any month, and not have told."""
        is_told = self._known[key_of(table)].get(_DATA_VERSION) in (None, version_of(stored))
        return stored if is_told else {}


def record_blocked(context: Context, session: Session, table: str) -> None:
    """The table that stopped a build may be a view, whose own turn never came."""
    _record_checks(context, session, session.catalog.tables[table], None)
    save_suites(session)


def _versions(context: Context, session: Session, table: Table, model: Model | None) -> dict[str, str]:
    """The tags by which the UI tells whether an asset is in step with its code and its inputs."""
    checked = table_outcomes(session.ledger, table.name), failure_of(session.ledger, table.name)
    tags = {_DATA_VERSION: data_version(session, table.name), _CHECKED: digest_of(checked)}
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
    return {key: tags.get(key, {}).get(_DATA_VERSION, "NULL") for key in DOWNLOAD_KEYS}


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
