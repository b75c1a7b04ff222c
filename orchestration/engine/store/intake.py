"""Takes files into the store. The ledger changes in one transaction, at the end."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from assets.errors import UsageError
from assets.files import digest_of, flush
from orchestration.engine.session import Session
from orchestration.engine.store import revisions
from orchestration.engine.store.containment import read_all
from orchestration.engine.store.copies import has_source, keep_source
from orchestration.engine.store.incoming import IncomingFile, printable
from orchestration.engine.store.ledger import Load, utc_now
from orchestration.engine.store.reading import ReadTask, folder_for, is_read
from orchestration.engine.workers.executors import run_all

_ID_LENGTH = 16
_COPY_THREADS = 4
_MIXED = {
    True: "it is simulated, and this home holds real data. Use another --home",
    False: "it is real data, and this home holds a simulated market. Use another --home",
}


def checked_read_options(values: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in values.items() if value is not None}
    if given:
        from assets.raw.parse import check_options
        from assets.raw.parsed import ReadOptions

        try:
            check_options(ReadOptions(**given))
        except ValueError as error:
            raise UsageError(str(error)) from None
    return given


def take_in(session: Session, files: Sequence[IncomingFile], read_options: Mapping[str, Any]) -> None:
    """Store and read what is new, and read again what another version of the readers has read.

    `read_options` apply to the files that the user named; a file named without any keeps those that it has.
    """
    files = list({file.path: file for file in sorted(files, key=lambda file: file.is_named)}.values())
    loads = session.ledger.loads()
    held_simulated = {load.is_simulated for load in loads.values() if load.is_in_use}
    untouched, touched = sort_by_stamp(session, files, loads)
    known = set(loads)
    arrivals = untouched | _store(session, touched, loads)
    holders = {path: loads[load_id] for path, load_id, stamp in session.ledger.paths() if stamp}
    offered = {}
    revived: list[tuple[Load, Load]] = []
    for file, load in arrivals.items():
        if load.state == "removed" and not file.is_named:
            continue
        if file.is_named and (read_options or load.state == "removed"):
            if load.load_id in known and load.read_options != read_options:
                revived += [(old, load) for old in revisions.revive_replaced_by(session, load, loads)]
            load.read_options = dict(read_options)
        elif load.load_id not in known and (earlier := holders.get(_ledger_path(session, file.path))):
            revisions.pass_flags_on(session, earlier, load)
        if file.is_named and load.reading and load.reading.get("has_failed"):
            load.reading = None
        load.state, load.retired_at = "current", None
        offered[file] = load
    reread = _read(session, [load for load in loads.values() if load.state == "current"])
    changed = {load.load_id: load for load in [*offered.values(), *reread, *(old for old, _ in revived)]}
    keep_markets_apart(list(changed.values()), held_simulated)
    with session.ledger.transaction():
        for load in changed.values():
            session.ledger.save_load(load)
        for file, load in arrivals.items():
            session.ledger.save_path(_ledger_path(session, file.path), load.load_id, file.stamp)
        revisions.retire_replaced(session, loads)
    versions = [(holders.get(_ledger_path(session, file.path), load), load) for file, load in offered.items()]
    session.notices += revisions.versions_that_stay(versions + revived)
    session.offered |= {file: load for file, load in offered.items() if file.is_named or file in touched}


def sort_by_stamp(
    session: Session, files: Sequence[IncomingFile], loads: Mapping[str, Load]
) -> tuple[dict[IncomingFile, Load], set[IncomingFile]]:
    """The files that have not been written since they were stored, and the others."""
    known = {(path, stamp): loads[load_id] for path, load_id, stamp in session.ledger.paths()}
    untouched = {}
    for file in files:
        load = known.get((_ledger_path(session, file.path), file.stamp))
        if load and has_source(session.home, load):
            untouched[file] = load
    return untouched, set(files) - set(untouched)


def _ledger_path(session: Session, path: Path) -> str:
    return printable(session.home.portable(path))


def _store(session: Session, touched: set[IncomingFile], loads: dict[str, Load]) -> dict[IncomingFile, Load]:
    if not touched:
        return {}
    files = sorted(touched, key=lambda file: file.path)
    stored = {}
    with ThreadPoolExecutor(_COPY_THREADS) as pool:
        paths = [file.path for file in files]
        sources = run_all(pool, partial(keep_source, session.home), paths)
        for file, source in zip(
            files, session.progress.track(sources, len(files), "storing files"), strict=True
        ):
            load_id = digest_of(source.sha256, file.name)[:_ID_LENGTH]
            new = Load(
                load_id,
                file.name,
                source.sha256,
                source.size_bytes,
                {},
                "current",
                utc_now(),
                None,
                source.error,
            )
            stored[file] = loads.setdefault(load_id, new)
    flush(session.home.sources)
    return stored


def _read(session: Session, loads: list[Load]) -> list[Load]:
    unread = [load for load in loads if not is_read(session.home, load)]
    if unread:
        session.progress.say(f"Reading {len(unread):,} file{'s' * (len(unread) > 1)}")
        tasks = [ReadTask(session.home, load, folder_for(load)) for load in unread]
        with closing(read_all(session, tasks)) as readings:
            tracked = session.progress.track(readings, len(tasks), "reading files")
            for load, reading in zip(unread, tracked, strict=True):
                had_rows, load.reading = load.has_rows, reading
                if had_rows and not load.has_rows:
                    session.notices.append(f"{load.file_name} is no longer in use: {' '.join(load.errors)}")
    return unread


def keep_markets_apart(loads: list[Load], held_simulated: set[bool]) -> None:
    """The home keeps the kind that it holds. An empty home that is offered both takes the real files."""
    readable = [load for load in loads if load.has_rows]
    is_simulated = all(held_simulated or {load.is_simulated for load in readable})
    for load in readable:
        load.refusal = None if load.is_simulated == is_simulated else _MIXED[load.is_simulated]
