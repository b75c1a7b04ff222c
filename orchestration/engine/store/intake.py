"""Takes files into the store. The ledger learns of them in one transaction, once all are read."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from assets.errors import UsageError
from assets.files import digest_of, flush
from orchestration.engine.session import Session
from orchestration.engine.store import versions
from orchestration.engine.store.arrivals import catch_up_on_arrivals, note_arrivals
from orchestration.engine.store.copies import has_source, keep_source
from orchestration.engine.store.decisions import pin_acceptances
from orchestration.engine.store.incoming import IncomingFile, printable
from orchestration.engine.store.ledger import Load, utc_now
from orchestration.engine.store.reading import is_read
from orchestration.engine.store.stand_ins import add_stand_ins
from orchestration.engine.store.unread import keep_markets_apart, read_loads

_ID_LENGTH = 16
_COPY_THREADS = 4
_MOST_NAMES = 5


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
    if missed := catch_up_on_arrivals(session.home, session.ledger):
        more = f" and {len(missed) - _MOST_NAMES:,} more" * (len(missed) > _MOST_NAMES)
        session.notices.append(
            "the ledger did not know of files that an earlier build took in, as when it is from a backup. "
            f"They are loaded again: {', '.join(missed[:_MOST_NAMES])}{more}. "
            "If you removed or accepted anything after the backup, do that again."
        )
    pin_acceptances(session.home, session.ledger)
    files = list({file.path: file for file in sorted(files, key=lambda file: file.is_named)}.values())
    offered, saved_over = _record(session, files, read_options)
    revived = versions.settle_versions(session)
    loads = session.ledger.current_loads()
    session.notices += versions.versions_that_stay(
        (loads[old.load_id], loads[new.load_id])
        for old, new in saved_over + revived
        if {old.load_id, new.load_id} <= loads.keys()
    )
    session.offered |= {file: loads.get(load.load_id, load) for file, load in offered.items()}
    add_stand_ins(session)


def _record(
    session: Session, files: Sequence[IncomingFile], read_options: Mapping[str, Any]
) -> tuple[dict[IncomingFile, Load], list[tuple[Load, Load]]]:
    """Returns the files that were named or new, and each load that was saved over with its successor."""
    home, ledger = session.home, session.ledger
    loads = ledger.loads()
    held_simulated = {load.is_simulated for load in loads.values() if load.is_in_use}
    before = {key: (load.state, load.read_options) for key, load in loads.items()}
    untouched, touched = sort_by_stamp(session, files, loads)
    # Copying a file again costs little more than verifying its copy, and mends that too.
    due = {file for file, load in untouched.items() if load.state == "current" and not is_read(home, load)}
    found = untouched | (stored := _store(session, touched | due, loads))
    holders = {path: loads[load_id] for path, load_id, stamp in ledger.paths() if stamp}
    offered, saved_over, arrivals = {}, [], []
    for file, load in found.items():
        path = _ledger_path(session, file.path)
        earlier = holders.get(path)
        if file.is_named and (read_options or load.state == "removed"):
            load.read_options = dict(read_options)
        elif load.load_id not in before and earlier:
            versions.pass_flags_on(session, earlier, load)
        if file.is_named and load.reading and load.reading.get("has_failed"):
            load.reading = None
        if file.is_named or load.state != "removed":
            load.state, load.retired_at, load.replaced_by = "current", None, None
            offered[file] = load
            saved_over += [(earlier, load)] if earlier else []
        if earlier is not load or before[load.load_id] != (load.state, load.read_options):
            arrivals.append((path, file.stamp, load))
    copies = {home.sources / load.sha256 for load in stored.values() if load.is_verified}
    # The copies reach the disk while they are read, and before the ledger names them.
    with ThreadPoolExecutor(_COPY_THREADS) as pool:
        flushed = pool.map(flush, [*copies, home.sources] if copies else [])
        reread = read_loads(session, [load for load in loads.values() if load.state == "current"])
        list(flushed)
    changed = {load.load_id: load for load in [*offered.values(), *reread]}
    keep_markets_apart(list(changed.values()), held_simulated)
    with ledger.transaction():
        number = note_arrivals(home, ledger, arrivals) if arrivals else 0
        saved = ledger.loads()
        for load in changed.values():
            if load != saved.get(load.load_id):
                ledger.save_load(load)
        for file, load in stored.items():
            ledger.save_path(_ledger_path(session, file.path), load.load_id, file.stamp, number)
    return {file: load for file, load in offered.items() if file.is_named or file in touched}, saved_over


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
        sources = pool.map(partial(keep_source, session.home, is_flushed_later=True), (x.path for x in files))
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
            stored[file].is_verified = not source.error
    return stored
