"""Spares a run seconds of Dagster's bookkeeping."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import RLock

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage

_BUSY_SECONDS = 60


@contextmanager
def event_log_kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Dagster opens, syncs and closes a database, and compiles its SQL anew, for each event of a run."""
    storage = instance.event_log_storage
    if not isinstance(storage, SqliteEventLogStorage):
        yield
        return
    connect_afresh, lock, stack = storage._connect, RLock(), ExitStack()

    @cache
    def connection_to(shard: str) -> sqlalchemy.Connection:
        with connect_afresh(shard):
            pass  # Dagster creates a shard's tables on first use.
        arguments = {"timeout": _BUSY_SECONDS, "check_same_thread": False}
        url = storage.conn_string_for_shard(shard)
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=arguments)
        connection = stack.enter_context(engine.connect())
        with connection.begin():
            connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
        return connection

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        with lock, connection_to(shard).begin():
            yield connection_to(shard)

    # It also asks the database, for each check's event, whether it has a table for checks.
    vars(storage).update(_connect=connect, has_table=cache(storage.has_table))
    with stack:
        try:
            yield
        finally:
            del vars(storage)["_connect"], vars(storage)["has_table"]
