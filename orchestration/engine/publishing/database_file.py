"""Writes a new DuckDB file from the stored tables and the queries of the views."""

from bisect import bisect
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain
from pathlib import Path

import duckdb

from assets.connection import HOME_SQL_VARIABLE, OFFLINE, glob_escaped, sql_name, sql_text
from assets.home import Home
from assets.macros import create_macros
from assets.model import CUSTOM_SCHEMA
from assets.schema import Column, Table
from orchestration.engine.publishing.meta_tables import IS_SIMULATED

# DuckDB 1.x cannot open the default format of 2.0.
_STORAGE_VERSION = "v1.0.0"
_MEMORY_LIMIT = "512MB"
# Trying these takes a fifth of the time, and saves about a tenth of the size.
_SLOW_COMPRESSIONS = "alp,alprd,fsst"
# DuckDB writes a group anew when it gains a row.
_GROUP_ROWS = 8192
_WRITERS = 3
_OBJECTS = """
    SELECT 'TABLE', schema_name, table_name FROM duckdb_tables() WHERE database_name = 'vixhouse'
    UNION ALL SELECT 'VIEW', schema_name, view_name FROM duckdb_views() WHERE database_name = 'vixhouse'
"""
#: For each table of the last file that is still right: None, or how many of its first rows are, if any.
Kept = Mapping[str, int | None]


@dataclass(frozen=True)
class Content:
    """Where the rows of a published table or view come from."""

    files: Sequence[Path]
    #: How many rows the published file takes from each.
    rows: Sequence[int] = ()
    #: Without `sql`, a view reads `files`.
    is_view: bool = False
    sql: str | None = None
    #: What `sql` reads: published tables, or the readers' files by month.
    inputs: Mapping[Table, Mapping[str, Sequence[Path]] | None] = field(default_factory=dict)

    @property
    def files_needed(self) -> list[Path]:
        """Those that must stay for as long as the published file is read."""
        own = self.files if self.is_view and not self.sql else ()
        parsed = [files for months in self.inputs.values() if months for files in months.values()]
        return [*own, *chain(*parsed)]


def as_published(table: Table) -> Table:
    """Marts and studies carry the mark in every row, so that it survives an export."""
    if table.layer in ("marts", "studies") and IS_SIMULATED.name not in table.schema:
        return replace(table, columns=(*table.columns, IS_SIMULATED))
    return table


def write_database(
    home: Home, target: Path, contents: Mapping[Table, Content], kept: Kept, *, is_simulated: bool
) -> None:
    """`target` may be a copy of the last file. Of its tables and views, only those in `kept` stay."""
    spill = f"{target}.spill"
    with duckdb.connect(config={**OFFLINE, "memory_limit": _MEMORY_LIMIT, "temp_directory": spill}) as db:
        # A draft that is cut short is thrown away, so it needs no log.
        options = (
            f"STORAGE_VERSION '{_STORAGE_VERSION}', ROW_GROUP_SIZE {_GROUP_ROWS}, RECOVERY_MODE no_wal_writes"
        )
        db.execute(f"ATTACH {sql_text(str(target))} AS vixhouse ({options}); USE vixhouse")
        db.execute(f"SET disabled_compression_methods = '{_SLOW_COMPRESSIONS}'")
        for kind, layer, name in db.execute(_OBJECTS).fetchall() if kept else ():
            if f"{layer}.{name}" not in kept:
                db.execute(f"DROP {kind} {layer}.{sql_name(name)}")
            elif kept[f"{layer}.{name}"] == 0:
                # Commenting on its columns again would cost more than most tables' rows.
                db.execute(f"TRUNCATE {layer}.{sql_name(name)}")
        # Their space is free only after this.
        db.execute("CHECKPOINT")
        for layer in sorted({table.layer for table in contents}):
            db.execute(f"CREATE SCHEMA IF NOT EXISTS {layer}")

        def run(statements: str) -> None:
            with db.cursor() as own:
                own.execute(f"USE vixhouse; BEGIN; {statements}; COMMIT")

        def create(table: Table, kind: str, rows: str) -> None:
            run(f"CREATE {kind} {_quoted(table)} AS {rows}; {_comments(kind, table, is_simulated)}")

        def fill_from_files(table: Table) -> None:
            content, name, stay = contents[table], _quoted(table), kept.get(table.name) or 0
            skipped = bisect(list(accumulate(content.rows)), stay) if stay else 0
            rows = _marked(table, "*", _stored(home, table, content.files[skipped:]), is_simulated)
            if table.name in kept:
                gone = f"SELECT rowid FROM {name} ORDER BY rowid LIMIT 1 OFFSET {stay}"
                rest = f"{rows} OFFSET {stay - sum(content.rows[:skipped])}"
                cut = f"DELETE FROM {name} WHERE rowid >= ({gone}); " if stay else ""
                run(f"{cut}INSERT INTO {name} {rest}")
            else:
                create(table, "VIEW" if content.files_needed and not content.sql else "TABLE", rows)

        new = [table for table in contents if kept.get(table.name, 0) is not None]
        # Few tables are large enough for DuckDB to share out, so several are written at once.
        with ThreadPoolExecutor(_WRITERS) as pool:
            list(pool.map(fill_from_files, [table for table in new if not contents[table].sql]))
        for table in [table for table in new if contents[table].sql]:
            try:
                create(table, "VIEW", _view(home, table, contents[table], is_simulated))
            except duckdb.Error:
                # A user's query may hold what DuckDB can run but not keep in a file of this format.
                if table.layer != CUSTOM_SCHEMA:
                    raise
                fill_from_files(table)
        create_macros(db)
        db.execute("CHECKPOINT; USE memory; DETACH vixhouse")


def _quoted(table: Table) -> str:
    return f"{table.layer}.{sql_name(table.short_name)}"


def _marked(table: Table, columns: str, rows: str, is_simulated: bool) -> str:
    mark = f", {is_simulated} AS {IS_SIMULATED.name}" if as_published(table) is not table else ""
    return f"SELECT {columns}{mark} FROM {rows}"


def _stored(home: Home, table: Table, files: Sequence[Path], options: str = "") -> str:
    if not files:
        columns = ", ".join(f"NULL::{column.sql_type} AS {sql_name(column.name)}" for column in table.columns)
        return f"(SELECT {columns} LIMIT 0)"
    folder = f"coalesce(getvariable('{HOME_SQL_VARIABLE}'), {sql_text(glob_escaped(str(home.path)))})"
    paths = ", ".join(sql_text(f"/{home.portable(path)}") for path in files)
    return f"read_parquet([{folder} || path FOR path IN [{paths}]], hive_partitioning = false{options})"


def _parsed(home: Home, table: Table, months: Mapping[str, Sequence[Path]]) -> str:
    """Each month states its dates, so that a query of one day opens no file of another month."""
    # A reading's folder is named for its load.
    load_id = "split_part(split_part(filename, '/', -2), '-', 1) AS load_id"
    parts = [
        f"SELECT *, {load_id} FROM {_stored(home, table, files, ', filename = true')} "
        f"WHERE trade_date BETWEEN DATE '{month}-01' AND last_day(DATE '{month}-01')"
        for month, files in months.items()
    ]
    # In pairs, since DuckDB limits how deep a query may nest.
    while len(parts) > 1:
        parts = [f"({' UNION ALL '.join(parts[i : i + 2])})" for i in range(0, len(parts), 2)]
    return parts[0] if parts else f"SELECT *, NULL::VARCHAR AS load_id FROM {_stored(home, table, ())}"


def _view(home: Home, table: Table, content: Content, is_simulated: bool) -> str:
    """The model's query, with the inputs that it was run on and the columns that were checked."""
    sql, inputs = str(content.sql).strip().removesuffix(";"), []
    for source, months in content.inputs.items():
        if months is not None:
            rows = _parsed(home, source, months)
        else:
            seen = as_published(source) if IS_SIMULATED.name in sql else source
            rows = f"SELECT {', '.join(sql_name(c.name) for c in seen.columns)} FROM {_quoted(source)}"
        inputs.append(f"{sql_name(source.name)} AS NOT MATERIALIZED ({rows})")
    columns = ", ".join(_conformed(column, table.layer == CUSTOM_SCHEMA) for column in table.columns)
    query = f"WITH {', '.join(inputs)} " * bool(inputs) + _marked(table, columns, f"({sql}\n)", is_simulated)
    # The quotes are too many to sort for each query.
    is_sorted = table.key and content.files
    return f"{query} ORDER BY {', '.join(map(sql_name, table.key))}" if is_sorted else query


def _conformed(column: Column, is_users: bool) -> str:
    name = sql_name(column.name)
    value = f"{name}::{column.sql_type}"
    is_unsure = is_users and column.sql_type == "DOUBLE"
    return f"CASE WHEN isfinite({value}) THEN {value} END AS {name}" if is_unsure else f"{value} AS {name}"


def _comments(kind: str, table: Table, is_simulated: bool) -> str:
    description = f"SIMULATED. {table.description}" if is_simulated else table.description
    statements = [f"COMMENT ON {kind} {_quoted(table)} IS {sql_text(description)}"]
    statements += [
        f"COMMENT ON COLUMN {_quoted(table)}.{sql_name(column.name)} IS {sql_text(column.comment)}"
        for column in as_published(table).columns
    ]
    return "; ".join(statements)
