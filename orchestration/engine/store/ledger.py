"""The ledger: what was loaded and built. It is SQLite, which lets `status` read during a build."""

import json
import os
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from typing import Any, NamedTuple, TypeVar

from assets.errors import UsageError, UserError
from assets.home import Home
from assets.sql_files import SQL_FOLDER

_Answer = TypeVar("_Answer")
_ALL, _CURRENT = "true", "state = 'current'"
_MIGRATIONS = SQL_FOLDER / "migrations"
_BUSY_SECONDS = 60
_FIRST_FORMAT_WITH_ACCEPT, _FIRST_FORMAT_WITH_VERSIONS = 2, 3
#: The record of the published file's findings: each id's level and count of rows.
PUBLISHED_FINDINGS = ("publication", "findings", "")


def format_version() -> int:
    return len(list(_MIGRATIONS.glob("*.sql")))


def utc_now() -> str:
    return datetime.now(UTC).replace(tzinfo=None).isoformat(timespec="seconds")


@dataclass
class Load:
    load_id: str
    file_name: str
    sha256: str
    size_bytes: int
    read_options: dict[str, Any]
    state: str
    loaded_at: str
    retired_at: str | None = None
    refusal: str | None = None
    #: folder, files, sizes, parts and is_simulated; see orchestration.engine.store.reading.
    reading: dict[str, Any] | None = None
    #: The later version that replaces it. A current load that has one stands in for rows that are held back.
    replaced_by: str | None = None
    #: True if this build has hashed the stored copy already. It is not saved.
    is_verified: bool = field(default=False, compare=False)

    @property
    def parts(self) -> list[dict[str, Any]]:
        return self.reading["parts"] if self.reading else []

    @property
    def is_simulated(self) -> bool:
        return bool(self.reading and self.reading["is_simulated"])

    @property
    def has_rows(self) -> bool:
        return any(part["rows_loaded"] for part in self.parts)

    @property
    def is_in_use(self) -> bool:
        return self.state == "current" and not self.refusal and self.has_rows

    @property
    def is_stand_in(self) -> bool:
        return self.state == "current" and self.replaced_by is not None

    @property
    def errors(self) -> list[str]:
        if self.refusal:
            return [self.refusal]
        refused = (part for part in self.parts if part["error"] and not part.get("is_passed_over"))
        return [self._about(part, part["error"]) for part in refused]

    @property
    def notes(self) -> list[str]:
        """An archive's members often share a note, which then stands once."""
        parts_by_note = defaultdict(list)
        for part in self.parts:
            parts_by_note[part["error"] if part.get("is_passed_over") else part["note"]].append(part)
        stands_in = ["It serves only where a later version is held back."] * self.is_stand_in
        return stands_in + [
            f"{first['name']} and {len(others)} more: {note}" if others else self._about(first, note)
            for note, (first, *others) in parts_by_note.items()
            if note
        ]

    @property
    def status(self) -> str:
        if self.state != "current":
            return self.state
        if not self.is_in_use:
            return "passed over" if self.parts and not self.errors else "refused"
        return "partly loaded" if self.errors else "loaded"

    @property
    def layout(self) -> str | None:
        return ", ".join(sorted({part["layout"] for part in self.parts if part["layout"]})) or None

    def total(self, count: str) -> int:
        return 0 if self.refusal else sum(part[count] for part in self.parts)

    def _about(self, part: dict[str, Any], message: str) -> str:
        return message if part["name"] in ("", self.file_name) else f"{part['name']}: {message}"


class Sighting(NamedTuple):
    path: str
    load_id: str
    #: Only the load that a path last held has one.
    stamp: str | None
    #: Orders the versions at a path.
    arrival: int


class Comparison(NamedTuple):
    old_id: str
    new_id: str
    terms: str
    compared_at: str
    has_changes: bool


class Ledger:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        # A build asks for the readings and records again and again. They are replaced, never changed.
        self._parse = cache(json.loads)
        self._answers: dict[object, tuple[int, Any]] = {}

    @classmethod
    @contextmanager
    def open(cls, home: Home) -> Iterator["Ledger"]:
        """Open the home's ledger, and create or migrate it if need be."""
        if home.snapshot:
            raise UsageError(f"the snapshot {home.snapshot!r} never changes. Open the home without it.")
        home.store.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(home.ledger, timeout=_BUSY_SECONDS, isolation_level=None)
        try:
            connection.row_factory = sqlite3.Row
            connection.execute("PRAGMA foreign_keys = ON")
            ledger = cls(connection)
            ledger._migrate(home)
            yield ledger
        finally:
            connection.close()

    def _migrate(self, home: Home) -> None:
        try:
            found = self._version()
        except sqlite3.DatabaseError as error:
            raise UserError(f"{home.ledger} cannot be read: {error}. Restore it from a backup.") from None
        # The clean-up would take the stored files for strays, and some cannot be had again.
        if not found and any(home.sources.glob("*")) and not self._version():
            raise UserError(
                f"{home.ledger} is missing or empty, although {home.sources} holds files. Restore it from a "
                f"backup, or move {home.store} aside and load the files again."
            )
        if found > format_version():
            raise UserError(
                f"{home.path} was written by a newer release (store format {found}; this one reads up to "
                f"{format_version()}). Upgrade vixhouse. Nothing was changed."
            )
        # Someone who may only read an older home can still ask for its status.
        if found and not os.access(home.ledger, os.W_OK):
            return
        for version, migration in enumerate(sorted(_MIGRATIONS.glob("*.sql"))[found:], start=found + 1):
            with self.transaction():
                # Another process may have migrated while this one waited for the transaction.
                if self._version() < version:
                    for statement in _statements(migration.read_text(encoding="utf-8")):
                        self._db.execute(statement)
                    self._db.execute(f"PRAGMA user_version = {version}")

    def _version(self) -> int:
        return self._db.execute("PRAGMA user_version").fetchone()[0]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        try:
            with self._db:
                yield
        except BaseException:
            self._answers.clear()
            raise

    def _remembered(self, key: object, read: Callable[[], _Answer]) -> _Answer:
        """Until another connection writes anything, or one of our own writes drops the key."""
        version = self._db.execute("PRAGMA data_version").fetchone()[0]
        if key not in self._answers or self._answers[key][0] != version:
            self._answers[key] = version, read()
        return self._answers[key][1]

    def loads(self) -> dict[str, Load]:
        return self._loads(_ALL)

    def current_loads(self) -> dict[str, Load]:
        """Quicker than `loads`, which grows with every version of every file."""
        return self._loads(_CURRENT)

    def loads_in_use(self) -> list[Load]:
        return [load for load in self.current_loads().values() if load.is_in_use]

    def _loads(self, condition: str) -> dict[str, Load]:
        def read() -> list[dict[str, Any]]:
            rows = self._db.execute(f"SELECT * FROM loads WHERE {condition} ORDER BY load_id")
            return [{**row, **{x: self._parse(row[x]) for x in ("read_options", "reading")}} for row in rows]

        loads = {row["load_id"]: Load(**row) for row in self._remembered(condition, read)}
        for load in loads.values():
            load.read_options = dict(load.read_options)
        return loads

    def holds_simulated_data(self) -> bool:
        query = (
            "SELECT 1 FROM loads WHERE state = 'current' AND refusal IS NULL "
            "AND json_extract(reading, '$.is_simulated')"
        )
        return self._db.execute(query).fetchone() is not None

    def save_load(self, load: Load) -> None:
        for condition in (_ALL, _CURRENT):
            self._answers.pop(condition, None)
        self._db.execute(
            "INSERT INTO loads VALUES (:load_id, :file_name, :sha256, :size_bytes, :read_options, :state, "
            ":loaded_at, :retired_at, :refusal, :reading, :replaced_by) ON CONFLICT DO UPDATE "
            "SET read_options = :read_options, replaced_by = :replaced_by, "
            "state = :state, retired_at = :retired_at, refusal = :refusal, reading = :reading",
            vars(load) | {"read_options": json.dumps(load.read_options), "reading": json.dumps(load.reading)},
        )

    def paths(self) -> list[tuple[str, str, str | None]]:
        """(path, load_id, stamp). Only the load that a path last held has a stamp."""
        query = "SELECT path, load_id, stamp FROM load_paths ORDER BY path, load_id"
        return [tuple(row) for row in self._db.execute(query)]

    def sightings(self) -> list[Sighting]:
        """The oldest first."""
        return [Sighting(*row) for row in self._db.execute("SELECT * FROM load_paths ORDER BY 4, 1, 2")]

    def save_path(self, path: str, load_id: str, stamp: str | None, arrival: int = 0) -> None:
        """A load that the path holds already keeps its place among the versions."""
        self._db.execute(
            "UPDATE load_paths SET stamp = NULL WHERE path = ? AND load_id <> ?", (path, load_id)
        )
        self._db.execute(
            "INSERT INTO load_paths VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE "
            "SET arrival = iif(stamp IS NULL, excluded.arrival, arrival), stamp = excluded.stamp",
            (path, load_id, stamp, arrival),
        )

    def vacate_paths(self, load_id: str) -> None:
        """So that another file that turns up at one of them is not taken for this load."""
        self._db.execute("UPDATE load_paths SET stamp = NULL WHERE load_id = ?", (load_id,))

    def last_arrival(self) -> int:
        if self._version() < _FIRST_FORMAT_WITH_VERSIONS:
            return 0
        return self._db.execute("SELECT coalesce(max(number), 0) FROM arrivals").fetchone()[0]

    def save_arrival(self, number: int) -> None:
        self._db.execute("INSERT INTO arrivals VALUES (?)", (number,))

    def comparisons(self) -> list[Comparison]:
        """The oldest first."""
        query = "SELECT old_id, new_id, flags, compared_at, changes NOT NULL FROM comparisons ORDER BY rowid"
        return [Comparison(*row) for row in self._db.execute(query)]

    def changes(self, old_id: str, new_id: str) -> bytes | None:
        query = "SELECT max(changes) FROM comparisons WHERE (old_id, new_id) = (?, ?)"
        return self._db.execute(query, (old_id, new_id)).fetchone()[0]

    def save_comparison(self, old_id: str, new_id: str, terms: str, changes: bytes | None) -> None:
        query = "INSERT OR REPLACE INTO comparisons VALUES (?, ?, ?, ?, ?)"
        self._db.execute(query, (old_id, new_id, terms, utc_now(), changes))

    def forget_path(self, path: str, load_id: str) -> None:
        self._db.execute("DELETE FROM load_paths WHERE (path, load_id) = (?, ?)", (path, load_id))

    def decisions(self) -> dict[str, tuple[str, list[Any] | None]]:
        """By finding: accepted or set aside, and the rows that the user saw, if those are known."""
        if (version := self._version()) < _FIRST_FORMAT_WITH_ACCEPT:
            return {}
        columns = "decision, covers" if version >= _FIRST_FORMAT_WITH_VERSIONS else "'accepted', NULL"
        rows = self._db.execute(f"SELECT finding_id, {columns} FROM accepted_findings ORDER BY 1")
        return {key: (decision, json.loads(covers or "null")) for key, decision, covers in rows}

    def decide(self, finding_id: str, decision: str | None, covers: list[Any] | None = None) -> None:
        """None takes the decision back."""
        if decision is None:
            self._db.execute("DELETE FROM accepted_findings WHERE finding_id = ?", (finding_id,))
        else:
            row = (finding_id, utc_now(), decision, None if covers is None else json.dumps(covers))
            self._db.execute("INSERT OR REPLACE INTO accepted_findings VALUES (?, ?, ?, ?)", row)

    def records(self, kind: str, name: str) -> dict[str, Any]:
        def read() -> dict[str, Any]:
            query = "SELECT part, record FROM cache_records WHERE kind = ? AND name = ? ORDER BY part"
            return {part: self._parse(record) for part, record in self._db.execute(query, (kind, name))}

        return dict(self._remembered((kind, name), read))

    def record_names(self, kind: str) -> list[str]:
        query = "SELECT DISTINCT name FROM cache_records WHERE kind = ? ORDER BY name"
        return [name for (name,) in self._db.execute(query, (kind,))]

    def save_record(self, kind: str, name: str, part: str, record: Mapping[str, Any]) -> None:
        self._answers.pop((kind, name), None)
        query = "INSERT OR REPLACE INTO cache_records VALUES (?, ?, ?, ?)"
        self._db.execute(query, (kind, name, part, json.dumps(record)))

    def forget_record(self, kind: str, name: str, part: str) -> None:
        self._answers.pop((kind, name), None)
        self._db.execute("DELETE FROM cache_records WHERE (kind, name, part) = (?, ?, ?)", (kind, name, part))

    def start_run(self) -> int:
        """Call with the build lock held: any run that is still open was killed."""
        with self.transaction():
            self._db.execute("UPDATE runs SET outcome = 'interrupted' WHERE outcome = 'running'")
            self._db.execute("DELETE FROM runs WHERE run_id <= (SELECT max(run_id) - 1000 FROM runs)")
            cursor = self._db.execute(
                "INSERT INTO runs (started_at, outcome) VALUES (?, 'running')", (utc_now(),)
            )
        assert cursor.lastrowid is not None
        return cursor.lastrowid

    def finish_run(self, run_id: int, outcome: str, message: str | None) -> None:
        query = "UPDATE runs SET finished_at = ?, outcome = ?, message = ? WHERE run_id = ?"
        self._db.execute(query, (utc_now(), outcome, message, run_id))

    def last_run(self) -> dict[str, Any] | None:
        """`outcome` is published, unchanged, not published, failed, interrupted or running. Times are UTC."""
        row = self._db.execute("SELECT * FROM runs ORDER BY run_id DESC LIMIT 1").fetchone()
        return dict(row) if row else None

    def last_published_at(self) -> str | None:
        return self._db.execute("SELECT max(finished_at) FROM runs WHERE outcome = 'published'").fetchone()[0]

    def damage(self) -> list[str]:
        return [fault for (fault,) in self._db.execute("PRAGMA integrity_check") if fault != "ok"]


def _statements(script: str) -> Iterator[str]:
    """executescript would commit the transaction that makes a migration atomic."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
