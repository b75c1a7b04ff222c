"""Runs a rule's SQL on the tables as they are, or as they were known on a past day."""

import json
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from functools import cache
from typing import Any

import duckdb
import polars as pl

from assets.connection import OFFLINE, sql_name
from assets.errors import UsageError, UserError
from assets.sql_files import SQL_FOLDER

REALIZED = "realized_"
#: A row is known on the day in the first of these columns that its table has.
_KNOWN_BY = ("known_on", "trade_date", "bar_time")
#: The CFTC's reports of a Tuesday come out on the Friday, or later.
_KNOWN_LATER = dict.fromkeys(("raw.positions", "staging.positions"), "report_date + 3")
_KNOWN_IN_ADVANCE = ("staging.trading_days", "staging.monthly_expiries")
_QUALIFIED = re.compile(r'(?=\b(\w+)"?\s*\.\s*"?(\w+))')


@dataclass(frozen=True)
class Step:
    """A user's model. It is run again on whatever its inputs are cut to, so that it can hide no peek."""

    inputs: Sequence[str]
    outputs: Sequence[str]
    run: Callable[[Mapping[str, pl.DataFrame]], Mapping[str, pl.DataFrame]]


def tables_named(sql: str, known: Collection[str]) -> list[str]:
    """Those that the query names, or a macro that it calls."""
    text = " ".join([sql, *_macros_called(sql)]).lower()
    return [name for name in dict.fromkeys(map(".".join, _QUALIFIED.findall(text))) if name in known]


def full_name(written: str, known: Collection[str]) -> str:
    """What ref() means by a name. One without a schema is the user's, or else that of the latest layer."""
    for schema in ("", "custom.", "studies.", "marts.", "staging.", "raw."):
        if (name := schema + written.strip().lower()) in known:
            return name
    raise LookupError(_no_table(written, known))


def _no_table(written: str, known: Collection[str]) -> str:
    close = get_close_matches(written, known, 1, 0.5)
    return f"there is no table {written}.{f' Did you mean {close[0]}?' if close else ''}"


def _macros_called(sql: str) -> list[str]:
    return [text for name, text in _macros().items() if name in sql.lower()]


@cache
def _macros() -> dict[str, str]:
    return {file.stem: file.read_text(encoding="utf-8") for file in (SQL_FOLDER / "macros").glob("*.sql")}


def empty_database(may_read_files: bool) -> duckdb.DuckDBPyConnection:
    """With one thread, sums come out the same on each run."""
    config = {"threads": 1, "python_enable_replacements": False, "enable_external_access": may_read_files}
    db = duckdb.connect(config={**OFFLINE, **config})
    db.execute("attach ':memory:' as vixhouse; use vixhouse")
    return db


class Query:
    """A rule's SQL, in a database of its own in which each table is a view that can be cut."""

    def __init__(
        self,
        db: duckdb.DuckDBPyConnection,
        sql: str,
        sources: Mapping[str, str],
        steps: Sequence[Step] = (),
        known: Collection[str] = (),
    ) -> None:
        """`sources` says what `db` calls each table that is read. `known` has all tables, for advice."""
        self._db, self._sql, self._sources, self._steps, self._known = db, sql, sources, steps, known
        self._columns = {name: db.sql(f"from {source}").columns for name, source in sources.items()}
        self._is_altered = False
        try:
            statements = db.extract_statements(sql)
        except duckdb.Error as error:
            raise UsageError(f"the rule's SQL: {error}") from None
        if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
            raise UsageError("a rule is one SELECT statement")
        self.parameters = sorted(statements[0].named_parameters)
        for schema in {"marts", *(name.partition(".")[0] for name in sources)}:
            db.execute(f"create schema {sql_name(schema)}")
        self._show(sources)
        for macro in _macros_called(sql):
            db.execute(macro)

    @property
    def realized_columns(self) -> list[str]:
        named = (column for columns in self._columns.values() for column in columns)
        return list(dict.fromkeys(column for column in named if column.lower().startswith(REALIZED)))

    def columns_written(self) -> set[str]:
        """Those that the text refers to, less the names that it makes up itself."""
        nodes = self._nodes()
        aliases = {str(node.get("alias")).lower() for node in nodes}
        return {node["column_names"][-1].lower() for node in nodes if "column_names" in node} - aliases

    @property
    def may_look_ahead(self) -> bool:
        """Honest rules have these words too, so they only call for a closer look."""
        return bool(re.search(r"\b(lead|following|desc)\b", self._sql, re.IGNORECASE))

    def reads_files(self) -> bool:
        return any(
            str(node.get("function_name")).startswith("read_") or re.search(r"\.(csv|parquet|json)", name)
            for node in self._nodes()
            for name in [str(node.get("table_name"))]
        )

    def uncut_tables(self) -> list[str]:
        """The user's tables that have days in them, but are neither cut nor made again."""
        remade = {name for step in self._steps for name in step.outputs}
        return [
            name
            for name, source in self._sources.items()
            if name.startswith("custom.") and name not in remade and not self._dated_by(name)
            if any(
                str(kind).startswith(("DATE", "TIMESTAMP")) for kind in self._db.sql(f"from {source}").types
            )
        ]

    def rows(self, parameters: Mapping[str, Any]) -> pl.DataFrame:
        if self._is_altered:
            self._show(self._sources)
            self._is_altered = False
        return self._run(parameters)

    def rows_as_known(
        self, parameters: Mapping[str, Any], until: date | None = None, hidden: Collection[str] = ()
    ) -> pl.DataFrame:
        """With no row known only after `until`, and NULL in the `hidden` columns."""
        self._is_altered = True
        self._show(self._sources, until, hidden)
        for step in self._steps:
            made = step.run(
                {name: pl.DataFrame(self._db.sql(f"from {sql_name(name)}")) for name in step.inputs}
            )
            for name in made.keys() & self._sources.keys():
                self._db.register(f"{name} again", made[name].to_arrow())
                self._show({name: sql_name(f"{name} again")}, until, hidden)
        return self._run(parameters)

    def _dated_by(self, table: str) -> str | None:
        columns = {column.lower() for column in self._columns[table]}
        return next((column for column in _KNOWN_BY if column in columns), _KNOWN_LATER.get(table))

    def _show(
        self, sources: Mapping[str, str], until: date | None = None, hidden: Collection[str] = ()
    ) -> None:
        for name, source in sources.items():
            blanks = [
                f"if(false, {c}, null) as {c}" for c in map(sql_name, {*hidden} & {*self._columns[name]})
            ]
            rows = f"select * replace ({', '.join(blanks)}) from {source}" if blanks else f"from {source}"
            if until and name not in _KNOWN_IN_ADVANCE:
                if dated_by := self._dated_by(name):
                    rows += f" where coalesce(try_cast({dated_by} as date) <= date '{until}', true)"
                elif name.startswith("studies."):
                    rows += " where false"
            # The name in one piece is what ref() gives.
            for view in (".".join(map(sql_name, name.split("."))), sql_name(name)):
                self._db.execute(f"create or replace view {view} as {rows}")

    def _run(self, parameters: Mapping[str, Any]) -> pl.DataFrame:
        given = {name.lower() for name in parameters}
        for name in self.parameters:
            if name.lower() not in given:
                raise UsageError(f"the rule needs a value for its parameter ${name}")
        for name in given - {name.lower() for name in self.parameters}:
            raise UsageError(f"the rule has no parameter ${name}")
        try:
            return pl.DataFrame(self._db.sql(self._sql, params=dict(parameters) or None))
        except duckdb.CatalogException as error:
            missing = re.search(r'Table with name "?([\w.]+)', str(error))
            cause = _no_table(missing[1], self._known) if missing else error
            raise UsageError(f"the rule's SQL: {cause}") from None
        except duckdb.Error as error:
            kind = UsageError if isinstance(error, duckdb.BinderException) else UserError
            raise kind(f"the rule's SQL: {error}") from None

    def _nodes(self) -> list[dict[str, Any]]:
        nodes: list[dict[str, Any]] = []
        [(tree,)] = self._db.execute("select json_serialize_sql(?)", [self._sql]).fetchall()
        json.loads(tree, object_hook=nodes.append)
        return nodes
