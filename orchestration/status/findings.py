"""The published findings that are not known already."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from orchestration.status.records import Finding

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_OPEN = """
    SELECT level, coalesce(file_name, subject), message || chr(10) || remedy
    FROM meta.findings WHERE level <> 'known'
"""


def has_findings(connection: "DuckDBPyConnection") -> bool:
    """False for a file that release 0.1 published."""
    query = "FROM duckdb_tables() WHERE schema_name = 'meta' AND table_name = 'findings'"
    return bool(connection.execute(query).fetchall())


def open_findings(connection: "DuckDBPyConnection") -> Iterator[Finding]:
    for level, subject, message in connection.execute(_OPEN).fetchall():
        yield Finding(level, subject, message, level == "held back")
