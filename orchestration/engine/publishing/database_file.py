"""Writes a new DuckDB file from the stored tables."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import duckdb

from assets.connection import HOME_SQL_VARIABLE, OFFLINE, glob_escaped, sql_name, sql_text
from assets.home import Home
from assets.schema import Table
from assets.sql_files import SQL_FOLDER
from orchestration.engine.publishing.meta_tables import IS_SIMULATED

# DuckDB 1.x cannot open the default format of 2.0.
_STORAGE_VERSION = "v1.0.0"
_MEMORY_LIMIT = "512MB"
# Trying these takes a fifth of the time, and saves about a tenth of the size.
_SLOW_COMPRESSIONS = "alp,alprd,fsst"
_WRITERS = 3


def as_published(table: Table) -> Table:
    """Marts and studies carry the mark in every row, so that it survives an export."""
    if table.layer in ("marts", "studies") and IS_SIMULATED.name not in table.schema:
        return replace(table, columns=(*table.columns, IS_SIMULATED))
    return table


def write_database(
    home: Home, target: Path, files: Mapping[Table, Sequence[Path]], views: set[str], *, is_simulated: bool
) -> None:
    spill = f"{target}.spill"
    with duckdb.connect(config={**OFFLINE, "memory_limit": _MEMORY_LIMIT, "temp_directory": spill}) as db:
        # A draft that is cut short is thrown away, so it needs no log.
        options = f"STORAGE_VERSION '{_STORAGE_VERSION}', RECOVERY_MODE no_wal_writes"
        db.execute(f"ATTACH {sql_text(str(target))} AS vixhouse ({options}); USE vixhouse")
        db.execute(f"SET disabled_compression_methods = '{_SLOW_COMPRESSIONS}'")
        for layer in sorted({table.layer for table in files}):
            db.execute(f"CREATE SCHEMA {layer}")

        def create(table: Table) -> None:
            kind = "VIEW" if table.name in views and files[table] else "TABLE"
            rows, comments = (
                _rows(home, table, files[table], is_simulated),
                _comments(kind, table, is_simulated),
            )
            with db.cursor() as own:
                own.execute(
                    f"USE vixhouse; BEGIN; CREATE {kind} {_quoted(table)} AS {rows}; {comments}; COMMIT"
                )

        # Few tables are large enough for DuckDB to share out, so several are written at once.
        with ThreadPoolExecutor(_WRITERS) as pool:
            list(pool.map(create, files))
        for macros in sorted((SQL_FOLDER / "macros").glob("*.sql")):
            db.execute(macros.read_text(encoding="utf-8"))
        db.execute("CHECKPOINT; USE memory; DETACH vixhouse")


def _quoted(table: Table) -> str:
    return f"{table.layer}.{sql_name(table.short_name)}"


def _rows(home: Home, table: Table, parquet: Sequence[Path], is_simulated: bool) -> str:
    if not parquet:
        columns = ", ".join(
            f"NULL::{column.sql_type} AS {sql_name(column.name)}" for column in as_published(table).columns
        )
        return f"SELECT {columns} LIMIT 0"
    folder = f"coalesce(getvariable('{HOME_SQL_VARIABLE}'), {sql_text(glob_escaped(str(home.path)))})"
    paths = ", ".join(f"{folder} || {sql_text('/' + home.portable(path))}" for path in parquet)
    mark = f", {is_simulated} AS {IS_SIMULATED.name}" if as_published(table) is not table else ""
    return f"SELECT *{mark} FROM read_parquet([{paths}], hive_partitioning = false)"


def _comments(kind: str, table: Table, is_simulated: bool) -> str:
    description = f"SIMULATED. {table.description}" if is_simulated else table.description
    statements = [f"COMMENT ON {kind} {_quoted(table)} IS {sql_text(description)}"]
    statements += [
        f"COMMENT ON COLUMN {_quoted(table)}.{sql_name(column.name)} IS {sql_text(column.comment)}"
        for column in as_published(table).columns
    ]
    return "; ".join(statements)
