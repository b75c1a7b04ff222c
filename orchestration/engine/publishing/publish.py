"""Audit, then publish: the new file takes the old one's place in one rename, and only if the checks pass."""

import json
import os
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import polars as pl

from assets.connection import QUOTE_SIZED
from assets.errors import UserError
from assets.files import digest_of, flush, move_into_place, scratch_path
from assets.schema import Table
from orchestration.engine.building.artifacts import stored_artifacts, table_outcomes
from orchestration.engine.building.attempts import note_files_that_did_not_load
from orchestration.engine.building.failures import all_failures
from orchestration.engine.building.materialize import configured_options, is_current
from orchestration.engine.code_version import release_digest
from orchestration.engine.publishing import meta_tables as meta
from orchestration.engine.publishing import model_states
from orchestration.engine.publishing.cleanup import clean_up
from orchestration.engine.publishing.database_file import write_database
from orchestration.engine.publishing.findings import FINDINGS, all_findings, remember_findings
from orchestration.engine.publishing.receipt import is_published, remember_publication
from orchestration.engine.publishing.saved_suites import save_suites
from orchestration.engine.session import Session
from orchestration.loader.registry import all_tables

_MOST_REJECTED_ROWS_IN_A_TABLE = 500_000


class BlockedByChecks(UserError):
    """A blocking check failed, so the last good file stays in place."""


def stored_tables() -> list[Table]:
    return [meta.LOADS, meta.REJECTED_ROWS, *all_tables().values()]


def published_tables() -> list[Table]:
    return [*stored_tables(), meta.CHECKS, FINDINGS, model_states.MODELS, meta.WAREHOUSE]


def refuse_if_blocked(session: Session, table: str) -> None:
    faults = [f"  {outcome.complaint}" for outcome in table_outcomes(session.ledger, table) if outcome.blocks]
    if faults:
        remedy = "The last good file stays in place. If a file is to blame, take it out with vixhouse remove."
        raise BlockedByChecks("\n".join([f"{table} failed its checks:", *faults, remedy]))


def publish(session: Session) -> None:
    home = session.home
    meta.record_loads(session)
    note_files_that_did_not_load(session)
    _audit(session)
    tables = [meta.LOADS, meta.REJECTED_ROWS, *model_states.tables_to_publish(session)]
    artifacts = {table: stored_artifacts(session.ledger, table.name).values() for table in tables}
    files = {table: [artifact.path(home) for artifact in stored] for table, stored in artifacts.items()}
    views = set(QUOTE_SIZED)
    if sum(artifact.rows for artifact in artifacts[meta.REJECTED_ROWS]) > _MOST_REJECTED_ROWS_IN_A_TABLE:
        views.add(meta.REJECTED_ROWS.name)
    needs = [home.portable(path) for table, paths in files.items() if table.name in views for path in paths]
    contents = digest_of(
        release_digest(),
        list(files.items()),
        model_states.states(session).rows(),
        session.ledger.accepted_findings(),
    )
    if is_published(session, contents):
        session.outcome = "unchanged"
    else:
        _write_and_swap(session, files, views, needs)
        session.outcome = "published"
    remember_publication(session, contents, needs, is_plain=_has_configured_options(session))
    save_suites(session)
    clean_up(session)


def _audit(session: Session) -> None:
    if not session.loads_in_use() and not session.home.database.exists():
        raise UserError("nothing is loaded yet. Name files to build from, or run vixhouse fetch first.")
    failures = all_failures(session.ledger)
    for table in stored_tables():
        if table.name not in failures:
            refuse_if_blocked(session, table.name)
    models = session.catalog.models
    stale = [
        name for name, model in models.items() if name not in failures and not is_current(session, model)
    ]
    if stale:
        raise UserError(f"out of date: {', '.join(stale)}. Materialise them and what follows them first.")


def _has_configured_options(session: Session) -> bool:
    failures = all_failures(session.ledger)
    return all(
        artifact.options == options.model_dump(mode="json")
        for model in session.catalog.models.values()
        if model.name not in failures and (options := configured_options(session.home, model))
        for artifact in stored_artifacts(session.ledger, model.name).values()
    )


def _write_and_swap(
    session: Session, files: dict[Table, list[Path]], views: set[str], needs: list[str]
) -> None:
    home = session.home
    frames: dict[Table, pl.DataFrame] = {
        FINDINGS: all_findings(session, [table.name for table in files]),
        meta.CHECKS: meta.check_results(session.ledger, [table.name for table in files]),
        model_states.MODELS: model_states.states(session),
        meta.WAREHOUSE: meta.warehouse_row(session),
    }
    with ExitStack() as stack:
        small = {table: [stack.enter_context(scratch_path(home.scratch))] for table in frames}
        for table, frame in frames.items():
            frame.write_parquet(small[table][0])
        draft, listing = (stack.enter_context(scratch_path(home.scratch)) for _ in range(2))
        write_database(home, draft, files | small, views, is_simulated=session.is_simulated)
        generation = home.generations / str(time.time_ns())
        listing.write_text(json.dumps(needs), encoding="utf-8")
        move_into_place(listing, generation.with_suffix(".json"))
        # The second name lets the clean-up see whether someone still has this file open.
        with suppress(OSError):
            os.link(draft, generation.with_suffix(".duckdb"))
        # A log that a read-write client left beside the old file would be replayed into the new one.
        home.database.with_suffix(".duckdb.wal").unlink(missing_ok=True)
        move_into_place(draft, home.database)
        flush(home.path)
    remember_findings(session, frames[FINDINGS])
