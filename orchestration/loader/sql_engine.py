"""Runs a SQL model's query, and learns its columns by running it on no rows."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache

import duckdb
import polars as pl

from assets.connection import OFFLINE
from assets.model import Inputs
from assets.schema import Table
from orchestration.loader.sql_template import Template

# A model reads its refs and nothing else, or a change in what it reads would not rebuild it.
_CONFIG = {**OFFLINE, "enable_external_access": False, "python_enable_replacements": False}
_TYPES: dict[str, pl.DataType] = {
    "date": pl.Date(),
    "time": pl.Time(),
    "boolean": pl.Boolean(),
    **dict.fromkeys(("varchar", "enum"), pl.String()),
    **dict.fromkeys(("double", "float", "decimal"), pl.Float64()),
    **dict.fromkeys(("timestamp", "timestamp_s", "timestamp_ms", "timestamp_ns"), pl.Datetime("us")),
    **{
        f"{sign}{size}": pl.Int64()
        for sign in ("", "u")
        for size in ("tinyint", "smallint", "integer", "bigint", "hugeint")
    },
}


def infer_columns(template: Template, inputs: Mapping[str, Table]) -> dict[str, pl.DataType]:
    with _database(template, Inputs({name: table.empty() for name, table in inputs.items()})) as db:
        statements = db.extract_statements(template.sql)
        if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
            raise template.fault(
                1, "a model is one SELECT statement, whose columns do not depend on the data"
            )
        described = db.execute(template.sql).description
    columns: dict[str, pl.DataType] = {}
    for name, kind, *_ in described:
        line = _line_with(template.sql, name)
        if name.lower() in map(str.lower, columns):
            raise template.fault(line, f"two columns are named {name}")
        if kind.id not in _TYPES:
            advice = "Cast it to DOUBLE, BIGINT, VARCHAR, BOOLEAN, DATE, TIME or TIMESTAMP."
            raise template.fault(
                line, f"the column {name} has the type {kind}, which no table holds. {advice}"
            )
        columns[name] = _TYPES[kind.id]
    return columns


def run_in_duckdb(template: Template, inputs: Inputs) -> pl.DataFrame:
    with _database(template, inputs) as db:
        return db.sql(template.sql).pl()


def run_in_polars(template: Template, inputs: Inputs) -> pl.LazyFrame:
    """For quotes, where copying the columns to DuckDB and back would cost far more than the query."""
    return pl.SQLContext({name: inputs.scan(name) for name in template.refs}).execute(template.sql)


@cache
def _empty_database() -> duckdb.DuckDBPyConnection:
    """Starting one takes longer than most queries. Each query has a cursor, and sees only its own refs."""
    return duckdb.connect(config={**_CONFIG})


@contextmanager
def _database(template: Template, inputs: Inputs) -> Iterator[duckdb.DuckDBPyConnection]:
    with _empty_database().cursor() as db:
        db.execute("SET errors_as_json = true; SET TimeZone = 'UTC'")
        for name in template.refs:
            db.register(name, _as_published(template, inputs, name))
        try:
            yield db
        except duckdb.Error as error:
            raise template.fault(*_place_and_cause(template.sql, error)) from None


def _as_published(template: Template, inputs: Inputs, name: str) -> object:
    """The rows of a ref. Of a large one, only the columns and rows that the query needs are read."""
    rows = inputs.scan(name)
    if "is_simulated" in template.sql and name.startswith(("marts.", "studies.")):
        rows = rows.with_columns(is_simulated=inputs.is_simulated)
    return rows if name in inputs.large else rows.collect().to_arrow()


def _place_and_cause(sql: str, error: duckdb.Error) -> tuple[int | None, str]:
    kind, _, details = str(error).partition(": ")
    try:
        fields = json.loads(details)
    except ValueError:
        fields = {"exception_message": details}
    cause = " ".join(f"{kind}: {fields['exception_message']}".split("\n\nLINE")[0].split())
    if isinstance(error, duckdb.CatalogException) and "Table with name" in cause:
        cause = cause.partition(" Did you mean")[0] + " Name a table as {{ ref('schema.table') }}."
    if isinstance(error, duckdb.PermissionException):
        cause = "a model reads no files. Load the file with vixhouse build, and name its table with ref()."
    if "position" in fields:
        return sql.rstrip().encode()[: int(fields["position"])].count(b"\n") + 1, cause
    named = re.search(r'"([^"]+)"', cause)
    return (_line_with(sql, named[1]) if named else None), cause


def _line_with(sql: str, word: str) -> int | None:
    found = [number for number, line in enumerate(sql.lower().splitlines(), 1) if word.lower() in line]
    return found[-1] if found else None
