import json
import subprocess
import sys
from datetime import date

import polars as pl
import pytest

from expectations.rules import between
from expectations.suites import all_suites
from orchestration.cli import main
from tests.homes import query
from tests.made_up import FEBRUARY, chain_file, futures_file, index_file, write


@pytest.fixture
def run(home, capsys):
    def run_command(command, *arguments):
        status = main([command, "--home", str(home.path), *map(str, arguments)])
        output = capsys.readouterr()
        assert "Traceback" not in output.err
        return status, output.out, output.err

    return run_command


def test_free_files_give_all_that_they_allow_and_bad_ones_are_named(run, home, tmp_path):
    files = tmp_path / "files"
    futures_file(files, FEBRUARY, 17)
    index_file(files)
    write(files / "empty.csv", "")
    write(files / "it's'); drop table x; --.csv", "<!DOCTYPE html><html>Access denied</html>")
    status, out, err = run("build", files)
    assert status == 3
    assert "2 loaded, 2 refused" in out and "SPX chains would add" in out
    assert "empty.csv" in err and "drop table x" in err
    assert query(home, "select count(f1), count(vix) from marts.term_structure_daily").row(0) == (12, 12)

    published = home.database.stat().st_mtime_ns
    assert run("build", files)[0] == 3
    status, out, _ = run("build")
    assert (status, "Nothing new" in out, home.database.stat().st_mtime_ns) == (0, True, published)

    status, out, _ = run("remove", "VIX_History.csv")
    assert status == 0
    assert query(home, "select count(f1), count(vix) from marts.term_structure_daily").row(0) == (12, 0)


def test_nothing_is_published_from_refused_files_alone(run, home, tmp_path):
    status, _, err = run("build", write(tmp_path / "empty.csv", ""))
    assert (status, home.database.exists()) == (1, False)
    assert "empty.csv" in err and "nothing is loaded" in err


def test_a_failed_blocking_check_stops_the_run_and_is_told(run, small_home, tmp_path, monkeypatch):
    before = small_home.database.read_bytes()
    planted = between("planted", "No settle is above 18.", pl.col("settle"), high=18)
    monkeypatch.setitem(all_suites(), "raw.futures", (planted,))
    status, _, err = run("build", futures_file(tmp_path, FEBRUARY, 17))
    assert (status, small_home.database.read_bytes()) == (1, before)
    assert "raw.futures failed its checks" in err and "load_id" in err
    status, out, _ = run("status")
    assert (status, "planted" in out) == (1, True)


def test_a_dry_run_names_the_layouts_and_changes_nothing(run, home, tmp_path):
    status, out, _ = run(
        "build", "--dry-run", chain_file(tmp_path, date(2024, 2, 1)), write(tmp_path / "e.csv", "")
    )
    assert (status, home.path.exists()) == (3, False)
    assert "582 rows to load" in out and "e.csv: would be refused" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["build", "no/such/folder"], "no such file or folder"),
        (["build", "--series", "VIX"], "name the files too"),
        (["build", "--trade-date", "soon", __file__], "soon"),
        (["build", "--from", "2024-02-01", "--to", "2024-01-01"], "after its end"),
        (["remove", "other.csv"], "no loaded file"),
        (["sql", "select nothing from marts.futures_daily"], "nothing"),
        (["sql", " "], "empty"),
    ],
)
def test_a_wrong_call_exits_with_2(run, small_home, arguments, message):
    status, _, err = run(*arguments)
    assert status == 2
    assert message in err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("[studies.asensoi]\nstart = 2020-01-01", "no section [studies.asensoi]"),
        ("[studies.asensio]\nbegin = 2020-01-01", "begin"),
        ("[raw.option_chains]\nvendor_priority = ['mine']", "no layout is named mine"),
        ("[compute", "vixhouse.toml"),
    ],
)
def test_a_mistake_in_the_settings_is_named(run, small_home, settings, message):
    small_home.settings_file.write_text(settings)
    status, _, err = run("build")
    assert status == 2
    assert message in err


def test_sql_formats(run, small_home, tmp_path):
    sql = "select date '2024-01-02' as d, 'a,\"b\"' as t, 1.5 as x, null as n, 'nan'::double as x"
    assert json.loads(run("sql", sql, "--format", "json")[1]) == [
        {"d": "2024-01-02", "t": 'a,"b"', "x": 1.5, "n": None, "x_1": None}
    ]
    assert json.loads(run("sql", "select 1 where false", "--format", "json")[1]) == []
    assert run("sql", sql, "--format", "csv")[1].splitlines()[1] == '2024-01-02,"a,""b""",1.5,,nan'
    assert "NULL" in run("sql", sql)[1]
    for name, read in (("out.parquet", pl.read_parquet), ("out.csv", pl.read_csv)):
        run("sql", write(tmp_path / "q.sql", "from raw.option_quotes;"), "--output", tmp_path / name)
        assert read(tmp_path / name).height == 1164


def test_sql_cannot_change_the_published_file(run, small_home):
    assert run("sql", "drop table marts.futures_daily")[0] == 1
    assert run("sql", "select 1", "--output", small_home.database)[0] == 2


def test_sql_without_a_database_says_what_to_do(run):
    status, _, err = run("sql", "select 1")
    assert status == 1
    assert "vixhouse build" in err


def test_the_demo_will_not_touch_a_real_home(run, small_home):
    status, _, err = run("demo")
    assert (status, (small_home.path / "simulated").exists()) == (1, False)
    assert "holds real data" in err


@pytest.mark.parametrize("arguments", [["--help"], ["sql", "select 1"]])
def test_quick_commands_import_nothing_slow(small_home, arguments):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "orchestration",
        "--home",
        small_home.path,
        *arguments,
    ]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "argparse" in imported
    assert not imported & {"dagster", "polars", "pandas", "numpy", "pydantic"}
