"""Reads the loads that today's readers have not read yet."""

from collections.abc import Sequence
from contextlib import closing

from orchestration.engine.session import Session
from orchestration.engine.store.containment import read_all
from orchestration.engine.store.ledger import Load
from orchestration.engine.store.reading import ReadTask, flush_reading, folder_for, is_read

_MIXED = {
    True: "it is simulated, and this home holds real data. Use another --home",
    False: "it is real data, and this home holds a simulated market. Use another --home",
}


def read_unread(session: Session, loads: Sequence[Load]) -> list[Load]:
    """For loads that the ledger has already. Returns those that it read."""
    if unread := read_loads(session, loads):
        keep_markets_apart(unread, {load.is_simulated for load in session.ledger.loads_in_use()})
        with session.ledger.transaction():
            for load in unread:
                session.ledger.save_load(load)
    return unread


def read_loads(session: Session, loads: Sequence[Load]) -> list[Load]:
    unread = [load for load in loads if not is_read(session.home, load)]
    if unread:
        session.progress.say(f"Reading {len(unread):,} file{'s' * (len(unread) > 1)}")
        tasks = [ReadTask(session.home, load, folder_for(load)) for load in unread]
        with closing(read_all(session, tasks)) as readings:
            tracked = session.progress.track(readings, len(tasks), "reading files")
            for load, reading in zip(unread, tracked, strict=True):
                flush_reading(session.home, reading)
                had_rows, load.reading = load.has_rows, reading
                if had_rows and not load.has_rows:
                    session.notices.append(f"{load.file_name} is no longer in use: {' '.join(load.errors)}")
    return unread


def keep_markets_apart(loads: Sequence[Load], held_simulated: set[bool]) -> None:
    """The home keeps the kind that it holds. An empty home that is offered both takes the real files."""
    readable = [load for load in loads if load.has_rows]
    is_simulated = all(held_simulated or {load.is_simulated for load in readable})
    for load in readable:
        load.refusal = None if load.is_simulated == is_simulated else _MIXED[load.is_simulated]
