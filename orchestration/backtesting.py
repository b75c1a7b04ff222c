"""Backtests on a home's published file. Only a rule with Jinja, or on the user's models, needs the loader."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import polars as pl

from analytics.trading.market import Market
from assets.backtests import running
from assets.backtests.grid import Grid
from assets.backtests.market import SERIES, last_closes, read_market
from assets.backtests.queries import Query, empty_database, full_name, tables_named
from assets.backtests.result import About, Backtest
from assets.backtests.rows import as_polars
from assets.backtests.settings import Settings
from assets.connection import (
    HOME_SQL_VARIABLE,
    connect,
    explained,
    is_simulated,
    out_of_date,
    sql_name,
    sql_text,
)
from assets.errors import UsageError, UserError
from assets.home import Home
from assets.sql_files import SQL_FOLDER
from orchestration.loader.faults import ModelFault, read_text

EXAMPLES = SQL_FOLDER / "rules"
_TABLE_READERS: dict[str, Callable[[Path], pl.DataFrame]] = {
    ".csv": partial(pl.read_csv, infer_schema_length=None, glob=False),
    ".parquet": partial(pl.read_parquet, glob=False),
}
_JINJA = re.compile(r"\{[{%#]")


def backtest(home: Home, rule: Any, options: Mapping[str, Any]) -> Backtest:
    """`rule` is SQL, a file, the name of a saved rule or an example, a frame, or a function for one."""
    with _explaining(home):
        return running.backtest(*_prepared(home, rule, options))


def grid(
    home: Home, rule: Any, parameters: Mapping[str, Any] | Iterable[str], options: Mapping[str, Any]
) -> Grid:
    with _explaining(home):
        prepared, market, settings, about = _prepared(home, rule, options)
        return running.grid(prepared, parameters, market, settings, about)


@contextmanager
def _explaining(home: Home) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        told = str(error)
        with suppress(UserError), connect(home) as db:
            told = explained(error, db)
        if told == str(error):
            raise
        raise (UsageError if isinstance(error, UsageError) else UserError)(
            f"the rule's SQL: {told}"
        ) from None


def file_of(home: Home, rule: str | os.PathLike[str]) -> Path | None:
    """None if the rule is SQL text."""
    text = os.fspath(rule)
    if isinstance(rule, str) and re.fullmatch(r"[\w-]+", text):
        named = {file.stem: file for folder in (EXAMPLES, _own(home).rules) for file in folder.rglob("*.sql")}
        if text not in named:
            raise UsageError(f"no rule is named {text}. There are: {', '.join(sorted(named))}.")
        return named[text]
    has_ending = text.lower().endswith((".sql", *_TABLE_READERS))
    if isinstance(rule, str) and (not has_ending or re.match(r"(?is)\s*(select|with|from|--)\s", text)):
        return None
    if not (file := Path(text).expanduser()).is_file():
        raise UsageError(f"{text}: no such file")
    return file


def _prepared(
    home: Home, rule: Any, options: Mapping[str, Any]
) -> tuple[running.Rule, Market, Settings, About]:
    given = {name: value for name, value in options.items() if value is not None}
    settings = Settings.of(given)
    file = file_of(home, rule) if isinstance(rule, str | os.PathLike) else None
    stamp = home.database.stat() if home.database.exists() else None
    market, simulated = _published(home, stamp and (stamp.st_ino, stamp.st_mtime_ns, stamp.st_size))
    about = About(file.stem if file else About.name, simulated)
    if file and (read := _TABLE_READERS.get(file.suffix.lower())):
        try:
            rule = read(file)
        except pl.exceptions.PolarsError as error:
            raise UsageError(f"{file}: {str(error).splitlines()[0]}") from None
    if not isinstance(rule, str | os.PathLike):
        return rule if callable(rule) else as_polars(rule), market, settings, about
    query, config, about = _query(home, read_text(file) if file else str(rule), file, about)
    in_file = Settings.of(config)
    settings = Settings.of(config | given | {"parameters": {**in_file.parameters, **settings.parameters}})
    return query, market, settings, about


@lru_cache(maxsize=2)
def _published(home: Home, _version: object) -> tuple[Market, bool]:
    with connect(home) as db:
        return read_market(db), is_simulated(db)


def _own(home: Home) -> Home:
    """A snapshot has tables, and the home that it lies in has the user's files."""
    return Home(home.path.parents[2]) if home.snapshot else home


def _query(home: Home, sql: str, file: Path | None, about: About) -> tuple[Query, dict[str, Any], About]:
    with connect(home) as published:
        listed = published.sql("select table_schema || '.' || table_name from information_schema.tables")
        known = [name for (name,) in listed.fetchall()]
        config: dict[str, Any] = {}
        if _JINJA.search(sql):
            sql, config = _rendered(_own(home), sql, file, known)
        tables, steps = tables_named(sql, known), []
        if any(name.startswith("custom.") for name in tables):
            from orchestration.loader.catalog import load_catalog
            from orchestration.saved_rules import Lineage

            behind = Lineage.of(tables, load_catalog(_own(home)).custom)
            for name in sorted({*behind.tables} - {*known}):
                raise UsageError(f"the rule rests on {name}, which is not published. Run vixhouse build.")
            tables, steps = behind.tables, behind.steps(_own(home), about.is_simulated)
            about = replace(about, peeks=behind.about.peeks, notes=behind.about.notes)
        ends = published.sql(f"select series, max(trade_date) as trade_date from {SERIES} group by all")
        closes = last_closes(pl.DataFrame(ends), sql)
        about = replace(about, out_of_date=out_of_date(published, " ".join(tables)), last_closes=closes)
        [(folder,)] = published.sql(f"select getvariable('{HOME_SQL_VARIABLE}')").fetchall()
    db = empty_database(may_read_files=True)
    db.execute(f"attach {sql_text(str(home.database))} as uncut (read_only)")
    db.execute(f"set variable {HOME_SQL_VARIABLE} = {sql_text(folder)}")
    sources = {name: ".".join(["uncut", *map(sql_name, name.split("."))]) for name in tables}
    return Query(db, sql, sources, steps, known), config, about


def _rendered(home: Home, sql: str, file: Path | None, known: list[str]) -> tuple[str, dict[str, Any]]:
    from tempfile import TemporaryDirectory

    from orchestration.loader.faults import unguarded
    from orchestration.loader.sql_template import read_macros, read_template

    macros = read_macros(
        sorted(p for p in home.macros.rglob("*") if p.suffix in (".sql", ".jinja")), unguarded
    )
    with TemporaryDirectory() as folder:
        if file is None:
            (Path(folder) / "rule.sql").write_text(sql, encoding="utf-8")
        try:
            template = read_template(
                file or Path(folder) / "rule.sql", partial(full_name, known=known), macros
            )
        except ModelFault as fault:
            raise UsageError(str(ModelFault(file or Path("the rule"), fault.line, fault.cause))) from None
    return template.sql, template.config
