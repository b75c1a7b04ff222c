"""Which versions of a file are in use. It follows from the files and the order in which they were saved."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

from assets.files import digest_of
from assets.remedies import command
from orchestration.engine.session import Session
from orchestration.engine.store.copies import have_one_header
from orchestration.engine.store.ledger import Load, Sighting, utc_now
from orchestration.engine.store.reading import is_read
from orchestration.engine.store.unread import read_unread

if TYPE_CHECKING:
    from orchestration.engine.store.comparing import Spans

_FLAGS_OF_ONE_VERSION = {"trade_date", "expiry", "series", "underlying"}
_SPANS = ("spans", "")
# What a browser adds to the name of a file that it downloads again.
_COUNTER = re.compile(r" ?\(\d+\)(?=\.|$)")


def settle_versions(session: Session) -> list[tuple[Load, Load]]:
    """Marks each version as current or replaced, reads the current ones, and notes what each has changed.

    Returns the versions that came back into use, each with the one that had replaced it.
    """
    ledger = session.ledger
    known = ledger.loads()
    loads = {key: load for key, load in known.items() if load.state != "removed"}
    before = {key: (load.state, load.replaced_by) for key, load in loads.items()}
    history = _History(session, loads)
    read_unread(session, [load for load in loads.values() if load.state == "current"])
    while True:
        with ledger.transaction():
            for load in loads.values():
                load.replaced_by = history.successor(load)
        # Reading one may show that it is replaced after all, as when it was last read by an older release.
        if not read_unread(session, [load for load in loads.values() if not load.replaced_by]):
            break
    with ledger.transaction():
        for key, load in loads.items():
            load.state = "replaced" if load.replaced_by else "current"
            load.retired_at = (load.retired_at or utc_now()) if load.replaced_by else None
            if (load.state, load.replaced_by) != before[key]:
                ledger.save_load(load)
                if load.replaced_by:
                    ledger.vacate_paths(key)
    _compare(session, history)
    return [(loads[key], known[was]) for key, (_, was) in before.items() if was and loads[key].is_in_use]


class _History:
    def __init__(self, session: Session, loads: Mapping[str, Load]) -> None:
        self._session, self._loads = session, loads
        self._stored_spans = session.ledger.records(*_SPANS)
        self._arrival: dict[str, int] = {}
        self._own: dict[str, list[Sighting]] = defaultdict(list)
        self._of_bytes: dict[str, list[tuple[str, int]]] = defaultdict(list)
        self._at_path: dict[str, list[Load]] = defaultdict(list)
        for seen in session.ledger.sightings():
            if load := loads.get(seen.load_id):
                self._arrival[load.load_id] = seen.arrival
                self._own[load.load_id].append(seen)
                self._at_path[seen.path].append(load)
                self._of_bytes[_content(load)].append((seen.path, len(self._at_path[seen.path])))

    def successor(self, old: Load) -> str | None:
        """The first later version that holds all that this one does, unless an unchanged copy of it stays.

        Going by the bytes lets a correction reach the version that was loaded before the file was renamed.
        """
        later = [
            new
            for path, position in self._of_bytes[_content(old)]
            for new in self._at_path[path][position:]
            if _content(new) != _content(old) and self._is_later(new, old)
        ]
        home = self._session.home
        if not later or any(x.stamp and os.path.lexists(home.path / x.path) for x in self._own[old.load_id]):
            return None
        return next((new.load_id for new in later if self._replaces(new, old)), None)

    def pairs(self) -> Iterator[tuple[Load, Load]]:
        """Each version with the one that replaces it, and with the next file of its name that overlaps it."""
        namesakes = defaultdict(list)
        for key in sorted(self._arrival, key=lambda key: (self._arrival[key], key)):
            if _has_data(load := self._loads[key]):
                namesakes[_COUNTER.sub("", load.file_name)].append(load)
                if load.replaced_by:
                    yield load, self._loads[load.replaced_by]
        for old, new in (pair for versions in namesakes.values() for pair in pairwise(versions)):
            is_another = old.replaced_by != new.load_id and self._is_later(new, old)
            if is_another and (self._spans(old) or {}).keys() & (self._spans(new) or {}):
                yield old, new

    def _is_later(self, new: Load, old: Load) -> bool:
        return self._arrival[new.load_id] > self._arrival[old.load_id]

    def _replaces(self, new: Load, old: Load) -> bool:
        """It must span each subject of the old one, and have values on at least half as many days."""
        if not _has_data(old) or not _has_data(new):
            return not _has_data(old)
        held, spans = self._spans(old), self._spans(new)
        if held is None or spans is None:
            return False
        return all(
            (now := spans.get(subject)) and now[0] <= first and last <= now[1] and 2 * now[2] >= days
            for subject, (first, last, days) in held.items()
        )

    def _spans(self, load: Load) -> "Spans | None":
        """They are kept, so that a replaced version need not be read again. None until it has been read."""
        folder = load.reading["folder"] if load.reading else None
        if self._stored_spans.get(load.load_id, {}).get("folder") != folder:
            if not is_read(self._session.home, load):
                return None
            # It imports Polars, which a build with nothing new does without.
            from orchestration.engine.store.comparing import spans_of

            record = {"folder": folder, "spans": spans_of(self._session.home, load)}
            self._session.ledger.save_record(*_SPANS, load.load_id, record)
            self._stored_spans[load.load_id] = record
        return self._stored_spans[load.load_id]["spans"]


def _compare(session: Session, history: _History) -> None:
    done = {(x.old_id, x.new_id): x.terms for x in session.ledger.comparisons()}
    due = [
        (old, new) for old, new in history.pairs() if done.get((old.load_id, new.load_id)) != terms(old, new)
    ]
    if due:
        from orchestration.engine.store.comparing import changes_between

        read_unread(session, list({load.load_id: load for pair in due for load in pair}.values()))
        with session.ledger.transaction():
            for old, new in due:
                changes = changes_between(session.home, old, new)
                session.ledger.save_comparison(old.load_id, new.load_id, terms(old, new), changes)


def terms(old: Load, new: Load) -> str:
    """A comparison holds for as long as both files are read with the same flags."""
    return digest_of(old.read_options, new.read_options)


def versions_that_stay(old_and_new: Iterable[tuple[Load, Load]]) -> list[str]:
    return [
        f"{new.file_name} has changed, but its earlier version stays in use too: that holds other days or "
        f"options, or was loaded from a second place. To drop it: {command('remove', old.load_id)}"
        for old, new in old_and_new
        if old.sha256 != new.sha256 and old.is_in_use and new.is_in_use
    ]


def pass_flags_on(session: Session, earlier: Load, load: Load) -> None:
    """A new version with the same header is written the same way, but may hold another day or series."""
    if not earlier.read_options or earlier.state == "removed":
        return
    if have_one_header(session.home, earlier, load):
        load.read_options = {k: v for k, v in earlier.read_options.items() if k not in _FLAGS_OF_ONE_VERSION}
    if lost := sorted(earlier.read_options.keys() - load.read_options.keys()):
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in lost)
        session.notices.append(
            f"{load.file_name} has changed, and is read without its earlier version's {flags}. "
            "If it needs that, load it again with it."
        )


def _has_data(load: Load) -> bool:
    return load.has_rows and not load.refusal


def _content(load: Load) -> str:
    """Files that could not be opened, and empty ones, have nothing in common."""
    return load.sha256 if load.size_bytes else load.load_id
