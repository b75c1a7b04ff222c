"""The build of 20 million quotes, a new day on top, a build with nothing new, and the quick commands."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.markets import fresh, place_market
from benchmarks.measure import (
    FOLDER,
    ROUNDS,
    VIXHOUSE,
    WORK,
    Comparison,
    Run,
    agree,
    fastest_command,
    query,
    run_command,
)

_DAYS = 1000
_MART_QUERY = "select count(*), round(avg(f1), 6) from marts.term_structure_daily"
_CURVE_SCRIPT = """
import sys, vixhouse
curve = vixhouse.open(sys.argv[1]).curve(sys.argv[2])
print(f"{curve.height},{round(curve['settle'].sum(), 4)}")
"""


def warm_up() -> None:
    """Numba compiles once for each install, not once for each build."""
    run_command(VIXHOUSE, "build", "--home", fresh("home"), place_market(fresh("files"), 3))


def compare() -> Iterator[Comparison]:
    place_market(fresh("files"), _DAYS)
    warm_up()
    # Each side's best of rounds that alternate, since a shared machine's speed drifts.
    rounds = zip(*(_round() for _ in range(ROUNDS)), strict=True)
    polars, full, idle, new_day = (min(runs, key=lambda run: run.seconds) for runs in rounds)
    work = "build of 20 million quotes"
    yield Comparison(work, "Polars, CSV to Parquet", full.seconds, polars.seconds, "s", 6)
    yield Comparison(f"{work}, peak memory", "2 GB", full.gigabytes, 2, "GB", 1)
    yield Comparison("one new day", "the same run of Polars", new_day.seconds, polars.seconds, "s", 1.2)
    yield Comparison("nothing new", "the full build", idle.seconds, full.seconds, "s", 0.05)
    yield from _quick_commands(WORK / "home")


def _round() -> tuple[Run, Run, Run, Run]:
    files, home = place_market(fresh("files"), _DAYS), fresh("home")
    os.sync()
    polars = run_command(sys.executable, FOLDER / "peers/polars_only.py", files / "chains")
    full = run_command(VIXHOUSE, "build", "--home", home, files)
    quotes = query(home, "select count(*), round(sum(ask))::bigint from raw.option_quotes")
    agree(quotes == polars.output, "quotes loaded")
    idle = run_command(VIXHOUSE, "build", "--home", home, files)
    new_day = run_command(VIXHOUSE, "build", "--home", home, place_market(files, _DAYS + 1))
    days = query(home, "select count(distinct trade_date) from marts.option_expiries_daily")
    agree(days == f"{_DAYS + 1}\n", "days")
    return polars, full, idle, new_day


def _quick_commands(home: Path) -> Iterator[Comparison]:
    bare = fastest_command(
        sys.executable, FOLDER / "peers/bare_query.py", home / "vixhouse.duckdb", _MART_QUERY, repeats=5
    )
    agree(query(home, _MART_QUERY) == bare.output, "the query")
    for name, arguments in (("sql", ("sql", "--home", home, _MART_QUERY)), ("--help", ("--help",))):
        ours = fastest_command(VIXHOUSE, *arguments, repeats=5)
        yield Comparison(
            f"`vixhouse {name}`", "a bare script with the query", ours.seconds, bare.seconds, "s", 3
        )
    yield _curve_from_python(home)


def _curve_from_python(home: Path) -> Comparison:
    day = query(home, "select max(trade_date) from marts.futures_daily").strip()
    sql = f"select count(*), round(sum(settle), 4) from marts.futures_daily where trade_date = '{day}'"
    bare = fastest_command(
        sys.executable, FOLDER / "peers/bare_query.py", home / "vixhouse.duckdb", sql, repeats=5
    )
    ours = fastest_command(sys.executable, "-W", "ignore", "-c", _CURVE_SCRIPT, home, day, repeats=5)
    agree(ours.output == bare.output, "the curve")
    work = "`vixhouse.open().curve(day)` in a new process"
    return Comparison(work, "a bare script with the query", ours.seconds, bare.seconds, "s", 3)
