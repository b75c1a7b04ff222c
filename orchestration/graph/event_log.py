"""All that we take from Dagster's private modules, for which its minor version is pinned."""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import Any, Self

import dagster as dg
import sqlalchemy
import yaml
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable

from assets.files import delete, scratch_path

_INDEX = "index"
_BUSY_SECONDS = 60
_SCHEMA = """
    SELECT sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%'
    UNION ALL SELECT 'INSERT INTO alembic_version VALUES (' || quote(version_num) || ')' FROM alembic_version
"""
_OWN_STORAGE = {"storage", "run_storage", "event_log_storage", "schedule_storage"}


def event_log_settings(instance: Path) -> dict[str, Any]:
    """What to lay over the instance's dagster.yaml. Nothing if the user has chosen a storage there."""
    if _OWN_STORAGE.intersection(yaml.safe_load((instance / "dagster.yaml").read_bytes()) or ()):
        return {}
    folder = {"base_dir": str(instance / "history" / "runs")}
    return {"event_log_storage": {"module": __name__, "class": KeptOpenEventLog.__name__, "config": folder}}


def delete_run(instance: dg.DagsterInstance, run_id: str) -> None:
    """Dagster's own deletion leaves the run's check results and its emptied database behind."""
    instance.delete_run(run_id)
    delete(Path(instance.storage_directory(), run_id))
    events = instance.event_log_storage
    if isinstance(events, SqliteEventLogStorage):
        with events.index_connection() as index:
            index.execute(
                AssetCheckExecutionsTable.delete().where(AssetCheckExecutionsTable.c.run_id == run_id)
            )
        for suffix in ("", "-wal", "-shm"):
            delete(Path(events.path_for_shard(run_id) + suffix))


class KeptOpenEventLog(SqliteEventLogStorage):
    """Plugged in as a custom storage. The files are the same, so the UI reads them with the stock class.

    That one opens a database, compiles its statement and waits for the disk three times for each event.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._open: dict[str, sqlalchemy.Connection] = {}
        self._tables: set[str] = set()
        self._in_use = threading.Lock()
        super().__init__(*arguments, **keywords)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    def store_event(self, event: Any) -> None:
        """Only the runs that this process writes stay open: another may delete the rest."""
        if _INDEX not in self._open:
            self._keep_open(_INDEX)
        if event.run_id not in self._open:
            try:
                self._make_shard(event.run_id)
            except OSError:
                # The stock connection makes any tables that are missing.
                with super().run_connection(event.run_id):
                    pass
            self._keep_open(event.run_id)
        super().store_event(event)

    def run_connection(self, run_id: str | None = None) -> Any:
        return self._kept(str(run_id)) if run_id in self._open else super().run_connection(run_id)

    def index_connection(self) -> AbstractContextManager[sqlalchemy.Connection]:
        return self._kept(_INDEX) if _INDEX in self._open else super().index_connection()

    def has_table(self, table_name: str) -> bool:
        """It is asked for each event, and no table ever goes."""
        if table_name not in self._tables and super().has_table(table_name):
            self._tables.add(table_name)
        return table_name in self._tables

    def dispose(self) -> None:
        while self._open:
            self._open.popitem()[1].close()
        super().dispose()

    def _keep_open(self, shard: str) -> None:
        self._open[shard] = sqlalchemy.create_engine(
            self.conn_string_for_shard(shard),
            poolclass=sqlalchemy.NullPool,
            connect_args={"timeout": _BUSY_SECONDS, "check_same_thread": False},
        ).connect()
        with self._kept(shard) as connection:
            # With its write-ahead log, a power cut can lose the last events but cannot damage the file.
            connection.exec_driver_sql("PRAGMA synchronous = NORMAL")

    def _make_shard(self, run_id: str) -> None:
        """With the index's tables. The stock class would load all of its migrations, twice."""
        with self._kept(_INDEX) as index:
            script = "; ".join(index.exec_driver_sql(_SCHEMA).scalars())
        shard = Path(self.path_for_shard(run_id))
        with scratch_path(shard.parent) as draft:
            with closing(sqlite3.connect(draft)) as db:
                db.executescript(f"BEGIN; {script}; COMMIT; PRAGMA journal_mode = WAL")
            # Unlike a rename, this fails if the UI has made the file meanwhile.
            os.link(draft, shard)

    @contextmanager
    def _kept(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        with self._in_use, self._open[shard].begin():
            yield self._open[shard]
