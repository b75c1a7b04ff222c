"""Rehearses OptionsDX's fourteen years, from simulated archives to Hülsbusch's exhibits and the report."""

import argparse
import sys
from pathlib import Path

import duckdb

from assets.connection import connect
from assets.home import Home
from benchmarks.markets import fresh
from benchmarks.measure import VIXHOUSE, WORK, agree, run_command

_ALL_MONTHS = 168
# One exhibit needs nine broken bounds, and about one comes a month.
_MONTHS_FOR_EVERY_EXHIBIT = 24
_WRITE_FILES = """
import pathlib, sys, benchmarks.optionsdx_files as files
files.write_files(pathlib.Path(sys.argv[1]), int(sys.argv[2]))
"""


def rehearse(months: int) -> None:
    files, home = WORK / f"optionsdx-{months}", fresh("optionsdx-home")
    if not (files / "truth.parquet").exists():
        # In a process of its own, since a child's peak memory starts from its parent's.
        run_command(sys.executable, "-c", _WRITE_FILES, fresh(files.name), months)
    archives = list((files / "optionsdx").iterdir())
    print(f"Simulated: {len(archives)} archives, {sum(a.stat().st_size for a in archives) / 1e6:,.0f} MB")
    build = ("build", "--home", home, files / "history", files / "optionsdx")
    print("\n| step | seconds | peak GB | exit status |\n|---|---|---|---|")
    statuses = []
    for step, command in (("build", build), ("report", ("report", "--home", home)), ("build again", build)):
        run = run_command(VIXHOUSE, *command, may_exit=3)
        statuses.append(run.status)
        print(f"| {step} | {run.seconds:,.1f} | {run.gigabytes:.2f} | {run.status} |", flush=True)
    print(f"\nThe home takes {sum(f.stat().st_size for f in home.rglob('*')) / 1e9:.2f} GB.")
    _check(home, files, months)
    agree(not any(statuses), "a file was refused or held back")


def _check(home: Path, files: Path, months: int) -> None:
    with connect(Home.at(home)) as db:
        for name in ("truth", "monthlies"):
            db.register(name, db.read_parquet(str(files / f"{name}.parquet")).to_arrow_table())
        _check_quotes(db)
        _check_bounds(db)
        empty = _empty_exhibits(db)
    agree(not empty or months < _MONTHS_FOR_EVERY_EXHIBIT, f"no results for {', '.join(empty)}")


def _check_quotes(db: duckdb.DuckDBPyConnection) -> None:
    """The third Fridays' AM-settled quotes must come back as they were before they lost their root."""
    [(quotes, days)] = db.sql(
        "select count(*), count(distinct trade_date) from staging.option_quotes"
    ).fetchall()
    [(written, lost, changed)] = db.sql("""
        select count(*), count(*) filter (got.ask is null), count(*) filter (got.ask != monthlies.ask)
        from monthlies left join (from staging.option_quotes where root = 'SPX') got
        using (trade_date, expiry_date, strike, option_type)
    """).fetchall()
    print(f"{quotes:,} quotes on {days:,} days.")
    print(
        f"Of {written:,} AM-settled quotes that shared their rows, {lost:,} are lost and {changed:,} wrong."
    )
    agree(lost + changed <= written / 100, "the third Fridays")


def _check_bounds(db: duckdb.DuckDBPyConnection) -> None:
    [(wanted, found, median, largest)] = db.sql("""
        select count(*), count(error), median(error), max(error) from (
            select abs(upper_bound - true_bound) as error
            from truth left join (from marts.convexity_daily where method = 'cboe')
            using (trade_date, expiry_date)
        )
    """).fetchall()
    agree(found >= 0.95 * wanted, f"upper bounds: {found:,} of {wanted:,}")
    print(f"Upper bounds: {found:,} of {wanted:,}; median error {median:.3f} points, largest {largest:.2f}.")


def _empty_exhibits(db: duckdb.DuckDBPyConnection) -> list[str]:
    from assets.studies.huelsbusch import STUDY

    filled = db.sql("""
        select exhibit, sample from studies.huelsbusch where status = 'ok'
        union select figure, sample from studies.huelsbusch_figures
    """).fetchall()
    print("\n| Hülsbusch's exhibit | samples with results |\n|---|---|")
    for exhibit in STUDY.exhibits:
        samples = sorted(sample for name, sample in filled if name == exhibit.name)
        print(f"| {exhibit.name} | {', '.join(samples) or 'none'} |")
    return [exhibit.name for exhibit in STUDY.exhibits if exhibit.name not in dict(filled)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.optionsdx", description=__doc__)
    parser.add_argument("--months", type=int, default=_ALL_MONTHS, help="from 3 to 168 (default: all)")
    months = parser.parse_args().months
    if not 3 <= months <= _ALL_MONTHS:
        parser.error(f"--months must be from 3 to {_ALL_MONTHS}")
    WORK.mkdir(exist_ok=True)
    rehearse(months)
