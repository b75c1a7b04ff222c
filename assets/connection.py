"""Read access to the published database."""

import re
from typing import TYPE_CHECKING

from assets.errors import UserError
from assets.home import Home
from assets.sql_files import SQL_FOLDER

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

OFFLINE = {"autoinstall_known_extensions": False}
#: The views over Parquet look here first, so that they work in a home that was moved.
HOME_SQL_VARIABLE = "vixhouse_home"
SIMULATED_NOTICE = "SIMULATED DATA: these numbers come from a model, not from the market."
OLDER_FILE = "An earlier release published these tables. vixhouse build renews them, unless in a snapshot."


def connect(home: Home) -> "DuckDBPyConnection":
    """A read-only connection, which never blocks a build."""
    import duckdb

    if not home.database.exists():
        raise UserError(
            f"nothing is published in {home.path}. Run vixhouse build or vixhouse demo, or give --home."
        )
    # Opened by its path, the file would be shared with this process's other connections to it: with their
    # settings, and with what it held before the last build.
    connection = duckdb.connect(config=dict(OFFLINE))
    try:
        connection.execute(f"ATTACH {sql_text(str(home.database))} AS vixhouse (READ_ONLY); USE vixhouse")
    except duckdb.Error as error:
        connection.close()
        is_locked = re.search(r"\block\b|file handle conflict", str(error), re.IGNORECASE)
        remedy = (
            "Have the other program open it read-only." if is_locked else "vixhouse build writes it anew."
        )
        raise UserError(f"{home.database} cannot be opened: {str(error).splitlines()[0]}\n{remedy}") from None
    connection.execute("SET TimeZone = 'UTC'")
    connection.execute(f"SET VARIABLE {HOME_SQL_VARIABLE} = {sql_text(glob_escaped(str(home.path)))}")
    return connection


def is_simulated(connection: "DuckDBPyConnection") -> bool:
    return connection.execute("SELECT is_simulated FROM meta.warehouse").fetchall()[0][0]


def out_of_date(connection: "DuckDBPyConnection", query: str | None = None) -> list[str]:
    """A sentence for each table whose model failed; with `query`, for those that it names."""
    import duckdb

    try:
        rows = connection.execute(
            "SELECT table_name, reason FROM meta.models WHERE is_out_of_date"
        ).fetchall()
    except duckdb.CatalogException:
        # The file is from a release that never published such a table.
        return []
    return [
        f"{table} is out of date: {reason}"
        for table, reason in rows
        if query is None or re.search(rf"\b{re.escape(table.partition('.')[2])}\b", query, re.IGNORECASE)
    ]


def explained(error: Exception, connection: "DuckDBPyConnection") -> str:
    """A query's error, with the remedy if the cause may lie in the published file."""
    if re.search(r"No files found.*/cache/.*\.parquet", str(error)):
        return "the Parquet files in the home's cache/ are missing. vixhouse build makes them again."
    if lacks := re.search(r"(?:Catalog|Binder) Error: (.*)|there is no table.*", str(error)):
        [(written_in,)] = connection.execute("SELECT format_version FROM meta.warehouse").fetchall()
        if written_in and written_in < len(list(SQL_FOLDER.glob("migrations/*.sql"))):
            return f"{lacks[1] or lacks[0]} {OLDER_FILE}"
    return str(error)


def sql_text(value: str) -> str:
    """A string literal, for the statements that take no parameters."""
    return "'" + value.replace("'", "''") + "'"


def sql_name(name: str) -> str:
    """A quoted identifier."""
    return '"' + name.replace('"', '""') + '"'


def glob_escaped(path: str) -> str:
    """DuckDB reads every path as a pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in path)
