"""Deletes what nothing needs any more, so that a home grows only with its data."""

import fcntl
import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from orchestration.engine.building.artifacts import forget_artifact, stored_artifacts, stored_table_names
from orchestration.engine.building.failures import failure_of
from orchestration.engine.session import Session
from orchestration.engine.store.upkeep import tidy_store
from orchestration.snapshots.manifest import sources_in_snapshots

# The file before the newest may have been opened an instant ago, and not be locked yet.
_GENERATIONS_ALWAYS_KEPT = 2
_UNWATCHED_GENERATIONS_KEPT = timedelta(days=7)


def tidy_sources(session: Session) -> None:
    """Once the files are in. It does not depend on what is built from them."""
    tidy_store(session, sources_in_snapshots(session.home))


def clean_up(session: Session) -> None:
    still_read = _clean_generations(session)
    _clean_readings(session, still_read)
    _clean_tables(session, still_read)


def _clean_readings(session: Session, still_read: set[Path]) -> None:
    home, loads = session.home, session.ledger.current_loads().values()
    read = {home.parsed / load.reading["folder"] for load in loads if load.reading}
    _discard_others(session, home.parsed.iterdir(), read | {path.parent for path in still_read})


def _clean_generations(session: Session) -> set[Path]:
    """Drop the published files that nobody has open, and return the Parquet files that the others read."""
    home, needed = session.home, set()
    listings = sorted(home.generations.glob("*.json"), reverse=True)
    for age, listing in enumerate(listings):
        if age < _GENERATIONS_ALWAYS_KEPT or _may_be_open(listing):
            # A listing that was cut short must not stop every later build.
            with suppress(ValueError):
                needed |= {home.path / name for name in json.loads(listing.read_text(encoding="utf-8"))}
        else:
            session.discard(listing.with_suffix(".duckdb"))
            session.discard(listing)
    return needed


def _may_be_open(listing: Path) -> bool:
    """DuckDB holds a lock on a file for as long as it has it open."""
    database = listing.with_suffix(".duckdb")
    if not database.exists():
        # This file system has no hard links, so there is nothing to test.
        written = datetime.fromtimestamp(listing.stat().st_mtime, UTC)
        return datetime.now(UTC) - written < _UNWATCHED_GENERATIONS_KEPT
    try:
        with database.open("r+b") as stream:
            fcntl.lockf(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return True
    return False


def _clean_tables(session: Session, still_read: set[Path]) -> None:
    needed = set(still_read)
    for table in stored_table_names(session.ledger):
        for partition, artifact in stored_artifacts(session.ledger, table).items():
            if (
                table in session.catalog.tables
                or table.startswith("meta.")
                or failure_of(session.ledger, table)
            ):
                needed.add(artifact.path(session.home))
            else:
                forget_artifact(session.ledger, table, partition)
    _discard_others(session, session.home.tables.glob("*/*"), needed)


def _discard_others(session: Session, paths: Iterable[Path], needed: set[Path]) -> None:
    for path in set(paths) - needed:
        session.discard(path)
