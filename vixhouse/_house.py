"""One home's tables, queries and builds. Each method imports only what it needs, so that reading is quick."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from assets.connection import SIMULATED_NOTICE, connect, explained, is_simulated, out_of_date, sql_name
from assets.errors import UsageError, UserError
from assets.home import Home
from vixhouse._namesakes import refuse_namesakes

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from assets.backtests.grid import Grid
    from assets.backtests.result import Backtest
    from assets.risk.assessment import Risk
    from assets.studies.framework import Study
    from vixhouse._study import StudyResult

_CURVE = """
    select
        future.trade_date, future.expiry_date, future.days_to_expiry, future.settle,
        valued.* exclude (expiry_date),
        future.* exclude (trade_date, expiry_date, days_to_expiry, settle),
        bound.status as upper_bound_status,
        columns('^upper_bound(_se|_method)?$')
    from marts.futures_daily as future
    left join (from marts.upper_bounds_daily where trade_date = date '{day}') as bound using (expiry_date)
    left join (
        select columns('^(expiry_date|gap_score.*|gap_percentile|gap_in_words)$'), verdict
        from marts.verdicts_daily where trade_date = date '{day}'
    ) as valued using (expiry_date)
    where future.trade_date = date '{day}'
    order by future.expiry_date
"""


class SimulatedDataWarning(UserWarning):
    """The home holds a simulated market."""


class OutOfDateWarning(UserWarning):
    """A table's model failed, and the table has its last good rows."""


@dataclass(frozen=True)
class BuildResult:
    #: False if there was nothing new.
    published: bool
    #: Why files, or parts of them, were refused, by path.
    refused: Mapping[str, str]
    #: Why studies or models of yours failed, by table.
    out_of_date: Mapping[str, str]
    #: What `vixhouse build` would exit with: 0 if all is well, and 3 if something needs attention.
    exit_status: int


class House:
    """A home folder. It holds no connection open, so it always reads what was published last."""

    def __init__(self, path: str | os.PathLike[str], snapshot: str | None = None) -> None:
        self._home = Home.at(Path(path))
        self._path, self._snapshot = self._home.path, snapshot
        if snapshot is not None:
            refuse_namesakes("orchestration")
            from orchestration.snapshots.manifest import open_snapshot

            self._home = open_snapshot(self._home, snapshot)
        self._has_warned = False

    def __repr__(self) -> str:
        snapshot = "" if self._snapshot is None else f", snapshot={self._snapshot!r}"
        return f"vixhouse.open({str(self.path)!r}{snapshot})"

    @property
    def path(self) -> Path:
        return self._path

    @property
    def is_simulated(self) -> bool:
        with connect(self._home) as db:
            return is_simulated(db)

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None) -> pl.DataFrame:
        """Run a query. `parameters` fill its `?` or `$name` places."""
        with self._reading(query) as db:
            rows = db.sql(query, params=parameters)
            return pl.DataFrame() if rows is None else _plain(rows.pl())

    def tables(self) -> pl.DataFrame:
        """Each table's name, and what one row of it is."""
        with self._reading() as db:
            return _tables(db)

    def table(self, name: str) -> pl.DataFrame:
        """A whole table, such as `marts.convexity_daily`. The schema may be left out if only one has it."""
        with self._reading(name) as db:
            known = _tables(db)["table_name"].to_list()
            found = [table for table in known if name.lower() in (table, table.partition(".")[2])]
            if len(found) != 1:
                raise UsageError(_not_one_table(name, found, known))
            return db.sql(f"from {'.'.join(map(sql_name, found[0].split('.')))}").pl()

    def curve(self, day: date | str | None = None) -> pl.DataFrame:
        """A day's VIX futures, how unusual each price is, and their upper bounds. By default, the latest."""
        with self._reading() as db:
            return pl.DataFrame(
                db.sql(_CURVE.format(day=_day_with(db, "marts.futures_daily", "futures", day)))
            )

    def chain(self, day: date | str | None = None, underlying: str = "SPX") -> pl.DataFrame:
        """A day's SPX or VIX option quotes, with implied volatilities (in index points) and Greeks."""
        refuse_namesakes()
        from vixhouse._chain import chain_with_greeks

        name = underlying.upper().lstrip("^$_")
        if name not in ("SPX", "VIX"):
            raise UsageError(f"the underlying is SPX or VIX, not {underlying!r}")
        with self._reading() as db:
            chains = f"(from staging.option_chains where underlying = '{name}')"
            return chain_with_greeks(db, _day_with(db, chains, f"{name} options", day), name)

    def studies(self) -> pl.DataFrame:
        """The names that `study` takes, with each study's title and options."""
        refuse_namesakes()
        from vixhouse._study import list_studies

        return list_studies(self._home)

    def study(
        self,
        name: "str | Study",
        start: date | str | None = None,
        end: date | str | None = None,
        **options: Any,
    ) -> "StudyResult":
        """Run a study on the published tables, by its name or as a Study of your own. Nothing is stored.

        With `start` or `end` it runs on those dates alone; without, on the paper's, the later ones and all.
        `options` are the settings of its section in vixhouse.toml, and win over those.
        """
        refuse_namesakes()
        from vixhouse._study import run_study

        dates = {key: _as_date(day) for key, day in (("start", start), ("end", end)) if day is not None}
        with self._reading() as db:
            return run_study(self._home, db, name, dates | options)

    def backtest(
        self,
        rule: Any,
        lag: int | None = None,
        cost: float | None = None,
        capital: float | None = None,
        **settings: Any,
    ) -> "Backtest":
        """What a rule would have made. docs/backtests.md has all the `settings`.

        `rule` is SQL, its file, or a frame, with `trade_date`, `instrument`, and `contracts` or `weight`.
        Unless its file says otherwise, it is traded at `lag=1` day later, for `cost=0.025` points a contract
        and side, from `capital=100_000` dollars.
        """
        refuse_namesakes()
        from orchestration.backtesting import backtest

        result = backtest(self._home, rule, {"lag": lag, "cost": cost, "capital": capital} | settings)
        self._warn(result.is_simulated, result.out_of_date)
        return result

    def backtest_grid(
        self, rule: Any, parameters: Mapping[str, Any] | Sequence[str], **settings: Any
    ) -> "Grid":
        """The rule under each combination of values for its `$names`, such as {"threshold": [0, 0.05]}."""
        refuse_namesakes()
        from orchestration.backtesting import grid

        result = grid(self._home, rule, parameters, settings)
        self._warn(result.is_simulated, result.out_of_date)
        return result

    def risk(self, position: Mapping[Any, float] | str, day: date | str | None = None) -> "Risk":
        """What a position earns by waiting, what moves it and what it can lose, as known on a day.

        `position` gives contracts by rank or expiry, or dollars of an index or SPX: {"M1": -1, "M2": 1}.
        """
        refuse_namesakes()
        from assets.risk.assessment import assess

        with self._reading() as db:
            return assess(db, position, None if day is None else _as_date(day))

    def build(self, *paths: str | os.PathLike[str], **read_options: Any) -> BuildResult:
        """What `vixhouse build` does, with its messages. `read_options` are its flags, such as `series`."""
        refuse_namesakes()
        from vixhouse._build import build_home

        self._has_warned = False
        return BuildResult(**build_home(self._home, [os.fspath(path) for path in paths], read_options))

    def _warn(self, simulated: bool, stale: Sequence[str], stacklevel: int = 3) -> None:
        if simulated and not self._has_warned:
            warnings.warn(SIMULATED_NOTICE, SimulatedDataWarning, stacklevel=stacklevel)
            self._has_warned = True
        for warning in stale:
            warnings.warn(warning, OutOfDateWarning, stacklevel=stacklevel)

    @contextmanager
    def _reading(self, query: str = "") -> Iterator["DuckDBPyConnection"]:
        import duckdb

        with connect(self._home) as db:
            simulated = not self._has_warned and is_simulated(db)
            self._warn(simulated, out_of_date(db, query) if query else (), stacklevel=5)
            try:
                yield db
            except duckdb.Error as error:
                raise UserError(explained(error, db)) from None


def open(home: str | os.PathLike[str] | None = None, snapshot: str | None = None) -> House:
    """With no argument: $VIXHOUSE_HOME, else ./vixhouse-home, else ./vixhouse-demo if only that exists.

    With `snapshot`, the tables are those that `vixhouse snapshot NAME` recorded.
    """
    return House(Home.for_reading().path if home is None else home, snapshot)


def _plain(rows: pl.DataFrame) -> pl.DataFrame:
    """DuckDB sums integers into 128 bits, which would arrive as decimals."""
    whole = [name for name, dtype in rows.schema.items() if dtype == pl.Decimal(38, 0)]
    return rows.with_columns(pl.col(name).cast(pl.Int64) for name in whole)


def _tables(db: "DuckDBPyConnection") -> pl.DataFrame:
    return db.sql("""
        select table_schema || '.' || table_name as table_name, table_comment as description
        from information_schema.tables order by 1
    """).pl()


def _not_one_table(name: str, found: list[str], known: list[str]) -> str:
    from difflib import get_close_matches

    if found:
        return f"{name} could be {' or '.join(found)}"
    close = get_close_matches(name, known, n=1, cutoff=0.5)
    return f"there is no table {name}.{f' Did you mean {close[0]}?' if close else ''} tables() lists them."


def _as_date(day: date | str) -> date:
    if isinstance(day, date):
        return day.date() if isinstance(day, datetime) else day
    try:
        return date.fromisoformat(str(day).strip())
    except ValueError:
        raise UsageError(f"{day!r} is not a day. Write it as YYYY-MM-DD.") from None


def _day_with(db: "DuckDBPyConnection", table: str, what: str, day: date | str | None) -> date:
    """Another day never stands in for the one that was asked for."""
    asked = date.max if day is None else _as_date(day)
    [(before, after)] = db.sql(f"""
        select max(trade_date) filter (trade_date <= date '{asked}'),
            min(trade_date) filter (trade_date > date '{asked}')
        from {table}
    """).fetchall()
    if before and (day is None or before == asked):
        return before
    if not before and not after:
        raise UserError(f"no {what} are loaded")
    nearest = " and ".join(str(other) for other in (before, after) if other)
    raise UserError(f"there are no {what} on {asked}. The nearest: {nearest}.")
