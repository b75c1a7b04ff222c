"""Audit, then publish: the new file takes the old one's place in one rename, and only if the checks pass."""

import json
import os
import time
from collections.abc import Callable, Collection
from concurrent.futures import wait
from contextlib import ExitStack, suppress
from functools import partial

import polars as pl

from assets.errors import UserError
from assets.files import digest_of, move_into_place, scratch_path
from assets.raw.parsed import PARSED_TABLES
from assets.report.age import mark_as_old
from assets.schema import Table
from orchestration.engine.building.artifacts import refuse_if_blocked, stored_artifacts
from orchestration.engine.building.failures import all_failures
from orchestration.engine.building.materialize import is_current
from orchestration.engine.building.pieces import configured_options, pieces_of
from orchestration.engine.code_version import release_digest
from orchestration.engine.publishing import meta_tables as meta
from orchestration.engine.publishing import model_states
from orchestration.engine.publishing.cleanup import clean_up, tidy_sources
from orchestration.engine.publishing.database_file import Content, write_database
from orchestration.engine.publishing.findings import FINDINGS, all_findings, remember_findings
from orchestration.engine.publishing.last_file import Draft, open_draft, parts_of, remember_file
from orchestration.engine.publishing.receipt import is_published, remember_publication
from orchestration.engine.publishing.saved_suites import save_suites
from orchestration.engine.publishing.swap import stamp_of, swap
from orchestration.engine.session import Session
from orchestration.loader.registry import all_tables

_MOST_REJECTED_ROWS_IN_A_TABLE = 500_000


def stored_tables() -> list[Table]:
    return [*meta.LEDGER_TABLES, *all_tables().values()]


def published_tables() -> list[Table]:
    return [*stored_tables(), meta.CHECKS, FINDINGS, model_states.MODELS, meta.WAREHOUSE]


def publish(session: Session, built: Collection[str] = ()) -> None:
    """`built` names the models that this build has just brought up to date."""
    with open_draft(session) as draft:
        meta.record_loads(session)
        tidy_sources(session)
        publish_draft(session, draft, built, meanwhile=lambda: None)


def publish_draft(
    session: Session, draft: Draft, built: Collection[str], meanwhile: Callable[[], None]
) -> None:
    """`meanwhile` is work for the time that DuckDB takes to write. It is done even if nothing is written."""
    home = session.home

    def other_work() -> None:
        meanwhile()
        save_suites(session)

    model_states.note_files_that_did_not_load(session)
    _audit(session, built)
    tables = [*meta.LEDGER_TABLES, *model_states.tables_to_publish(session)]
    failures = all_failures(session.ledger)
    contents = {table: _content(session, table, failures) for table in tables}
    needs = [home.portable(path) for content in contents.values() for path in content.files_needed]
    digest = digest_of(
        release_digest(),
        list(contents.items()),
        model_states.states(session).rows(),
        session.ledger.decisions(),
    )
    if is_published(session, digest):
        other_work()
        session.outcome = "unchanged"
    else:
        _write_and_swap(session, draft, contents, needs, other_work)
        mark_as_old(home.report)
        session.outcome = "published"
    users = [stored_artifacts(session.ledger, name).values() for name in session.catalog.custom.models]
    if any(artifact.is_in_doubt for artifacts in users for artifact in artifacts):
        session.users_digest = "edited during the build"
    remember_publication(session, digest, needs, is_plain=_has_configured_options(session))
    clean_up(session)


def _content(session: Session, table: Table, failures: Collection[str]) -> Content:
    artifacts = stored_artifacts(session.ledger, table.name).values()
    files = [artifact.path(session.home) for artifact in artifacts if artifact.is_stored]
    rows = [artifact.rows for artifact in artifacts]
    model = session.catalog.models.get(table.name)
    # Over all months at once, the query of a user's monthly model might give other rows.
    if not model or model.kind != "view" or model.name in failures or (model.by_month and model.is_stored):
        is_view = table is meta.REJECTED_ROWS and sum(rows) > _MOST_REJECTED_ROWS_IN_A_TABLE
        return Content(files, rows, is_view)
    known = PARSED_TABLES | session.catalog.tables
    parsed = {
        name: {month: piece.files for month, piece in pieces_of(session, name).items()}
        for name in model.inputs
        if name in PARSED_TABLES
    }
    return Content(files, (), True, model.sql, {known[name]: parsed.get(name) for name in model.inputs})


def _audit(session: Session, built: Collection[str]) -> None:
    if not session.loads_in_use() and not session.home.database.exists():
        raise UserError("nothing is loaded yet. Name files to build from, or run vixhouse fetch first.")
    failures = all_failures(session.ledger)
    for table in (*(table.name for table in meta.LEDGER_TABLES), *session.catalog.tables):
        if table not in failures:
            refuse_if_blocked(session.ledger, table)
    stale = [
        name
        for name, model in session.catalog.models.items()
        if name not in failures and name not in built and not is_current(session, model)
    ]
    if stale:
        raise UserError(f"out of date: {', '.join(stale)}. Materialise them and what follows them first.")


def _has_configured_options(session: Session) -> bool:
    failures = all_failures(session.ledger)
    return all(
        artifact.options == configured_options(session, model)
        for model in session.catalog.models.values()
        if model.options and model.name not in failures
        for artifact in stored_artifacts(session.ledger, model.name).values()
    )


def _write_and_swap(
    session: Session,
    draft: Draft,
    contents: dict[Table, Content],
    needs: list[str],
    meanwhile: Callable[[], None],
) -> None:
    home, names = session.home, [table.name for table in contents]
    frames: dict[Table, pl.DataFrame] = {
        FINDINGS: all_findings(session, names),
        meta.CHECKS: meta.check_results(session.ledger, names),
        model_states.MODELS: model_states.states(session),
        meta.WAREHOUSE: meta.warehouse_row(session),
    }
    with ExitStack() as stack:
        for table, frame in frames.items():
            frame.write_parquet(file := stack.enter_context(scratch_path(home.scratch)))
            contents[table] = Content([file])
        listing = stack.enter_context(scratch_path(home.scratch))
        parts = {t.name: parts_of(t, x, is_simulated=session.is_simulated) for t, x in contents.items()}
        write = partial(write_database, is_simulated=session.is_simulated)
        written = session.pool.submit(write, home, draft.path, contents, draft.keep(parts))
        try:
            meanwhile()
        finally:
            wait([written])
        session.pool.result_of(written)
        stamp, generation = stamp_of(draft.path), home.generations / str(time.time_ns())
        listing.write_text(json.dumps(needs), encoding="utf-8")
        move_into_place(listing, generation.with_suffix(".json"))
        # The second name lets the clean-up see whether someone still has this file open.
        with suppress(OSError):
            os.link(draft.path, generation.with_suffix(".duckdb"))
        swap(home, draft.path)
    session.after_publishing()
    remember_file(session, stamp, parts)
    remember_findings(session, frames[FINDINGS])
