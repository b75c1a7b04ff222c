import json
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path
from zipfile import ZipFile

import duckdb
import polars as pl
import pytest

import vixhouse
from assets.errors import UsageError
from assets.home import Home
from orchestration.cli import main
from orchestration.snapshots.comparing import Side, differing_tables
from orchestration.snapshots.manifest import open_snapshot, read_manifest
from orchestration.status.summary import home_status
from tests.assets.report.made_up import published_home
from tests.homes import built_once, query
from tests.made_up import FEBRUARY, chain_file, futures_file, index_file, write
from tests.orchestration.engine.early_models import (
    assert_same_tables,
    closes,
    early_tables,
    only_early_models,
    quick_build,
)
from tests.orchestration.engine.test_intake import remove

pytestmark = pytest.mark.slow

DAY = date(2024, 1, 30)
NAME = "JF round 2 / ../it's? ü"
STORED_PACKS = Path(__file__).with_name("stored_packs")
SETTINGS = """\
# hunter2
[raw.option_chains]
vendor_priority = ["ivolatility"]
[fetch]
fred_url = "http://me:hunter2@127.0.0.1:9"
[alerts]
to = ["json://127.0.0.1:9/hunter2"]
"""


def run(home, *arguments):
    return main([arguments[0], "--home", str(home.path), *map(str, arguments[1:])])


@pytest.fixture(scope="module")
def template(shared_folder):
    def fill(home, files):
        write(home.settings_file, SETTINGS)
        write(home.models / "one.sql", "select 1 as one")
        quick_build(home, index_file(files, "VIX6M", 19), index_file(files), chain_file(files, DAY))
        quick_build(home, index_file(files, "VIX6M", 57), futures_file(files, FEBRUARY, 17))
        assert run(home, "snapshot", NAME) == run(home, "snapshot", NAME, "--pack", files / "pack.zip") == 0

    return built_once(shared_folder / "snapshots", fill)


@pytest.fixture
def taken(template, home):
    shutil.copytree(template.path, home.path)
    return home


@pytest.fixture
def pack(template):
    return template.path.with_name("files") / "pack.zip"


def test_a_snapshot_outlasts_loads_removals_the_cache_and_a_move(taken, template, tmp_path, capsys):
    remove(taken, f"{DAY}.csv", f"VX_{FEBRUARY}.csv")
    (taken.models / "one.sql").write_text("select 2 as one")
    assert run(taken, "snapshot", "too early") == 1
    quick_build(taken, futures_file(tmp_path, FEBRUARY, 17, settles={DAY: 16.9}))
    assert run(taken, "snapshot", "later") == 0
    shutil.rmtree(taken.cache)
    moved = Home.at(taken.path.rename(tmp_path / "moved [1]"))
    assert_same_tables(early_tables(open_snapshot(moved, NAME)), early_tables(template))
    assert vixhouse.open(moved.path, snapshot=NAME).table("raw.option_quotes").height == 582
    with pytest.raises(UsageError, match="never changes"):
        vixhouse.open(moved.path, snapshot=NAME).build()

    capsys.readouterr()
    assert run(moved, "snapshot", "--compare", NAME, "later", "--output", tmp_path / "rows") == 0
    said = capsys.readouterr().out
    assert "staging.futures: 1 row changed (settle); on 2024-01-30" in said
    assert f"raw.option_quotes: 582 rows only in {NAME}" in said
    assert "staging.series" not in said
    causes = [line.split()[1].rstrip(":") for line in said.split("Made differently:\n")[1].splitlines()[:-1]]
    assert causes == ["models/one.sql", f"{DAY}.csv", f"VX_{FEBRUARY}.csv"]
    assert (
        pl.read_csv(tmp_path / "rows" / "staging.futures.csv").filter(only_in="later")["settle"].item()
        == 16.9
    )


def test_the_command_backtests_on_a_snapshot_and_saves_nothing_there(taken, capsys):
    rule = "select trade_date, 'M1' as instrument, -1 as contracts from marts.futures_daily"
    assert run(taken, "backtest", rule) == 0
    before = capsys.readouterr().out
    taken.database.unlink()
    assert run(taken, "backtest", rule, "--snapshot", NAME) == 0
    assert capsys.readouterr().out == before
    assert run(taken, "backtest", "contango", "--save", "--snapshot", NAME) == 2


def test_names_are_never_reused_or_guessed(taken, capsys):
    assert [run(taken, "snapshot", name) for name in (NAME, " ", "a\nb", "list")] == [2] * 4
    assert run(taken, "sql", "select 1", "--snapshot", "..") == 2
    assert run(taken, "snapshot", NAME.upper()) == run(taken, "snapshot", "--drop", NAME) == 0
    capsys.readouterr()
    assert run(taken, "snapshot") == 0
    assert [line[: len(NAME)] for line in capsys.readouterr().out.splitlines()[2:]] == [NAME.upper()]
    assert run(taken, "sql", "select sum(bid) from raw.option_quotes", "--snapshot", NAME.upper()) == 0


def test_tables_that_were_edited_by_hand_are_not_taken_for_published(taken, capsys):
    with duckdb.connect(taken.database) as db:
        db.execute("update staging.series set value = 1")
    assert run(taken, "snapshot", "edited") == run(taken, "verify") == 1
    assert "not the file that" in capsys.readouterr().err


def test_no_secret_reaches_a_snapshot_or_its_pack(template, pack):
    with ZipFile(pack) as zipped:
        assert not any(b"hunter2" in zipped.read(name) for name in zipped.namelist())
        assert b"ivolatility" in zipped.read("vixhouse.toml")
        assert b"publishers' data" in zipped.read("README.txt")


def test_a_colleague_gets_the_same_tables_and_can_build_them_again(home, template, pack, capsys):
    assert run(home, "snapshot", "--restore", pack) == 0
    assert "nothing runs them" in capsys.readouterr().out
    snapshot, original = open_snapshot(home, NAME), template.at_snapshot(NAME)
    assert read_manifest(snapshot.path).fingerprint == read_manifest(original.path).fingerprint
    assert query(snapshot, "from custom.one").item() == query(home, "from custom.one").item() == 1
    assert not home.models.exists() and not snapshot.models.exists()
    assert run(home, "verify") == 0
    shutil.rmtree(home.cache)
    quick_build(home)
    for tables in (home, snapshot):
        assert_same_tables(early_tables(tables), early_tables(template))
    assert max(closes(home, "VIX6M").values()) < 21


@pytest.mark.parametrize("stored", sorted(STORED_PACKS.iterdir()), ids=lambda x: x.name)
def test_a_pack_of_an_earlier_release_is_restored(home, stored):
    assert run(home, "snapshot", "--restore", stored) == run(home, "verify") == 0
    snapshot = open_snapshot(home, "submitted")
    assert query(snapshot, "select count(*) from staging.option_quotes").item() == 582
    assert closes(snapshot, "VIX")[date(2024, 1, 31)] == 17.67


def test_a_pack_leaves_a_home_with_data_as_it_is(taken, pack):
    before = taken.ledger.read_bytes(), taken.settings_file.read_bytes()
    assert [run(taken, "snapshot", *name, "--restore", pack) for name in ((), ("theirs",))] == [2, 0]
    assert (taken.ledger.read_bytes(), taken.settings_file.read_bytes()) == before


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("models/one.sql", "models/../../../../one.sql"),
        ("models/one.sql", "store/ledger.sqlite"),
        ('"VIX_History.csv"', '"../VIX_History.csv"'),
        ('"format": 1', '"format": 2'),
        ('"read_options": {}', '"read_options": {"colour": 1}'),
        ("select 1", "select 2"),
        ("DATE,OPEN", "DATE,OPEM"),
    ],
)
def test_a_pack_that_was_tampered_with_leaves_nothing_behind(home, pack, tmp_path, capsys, old, new):
    with ZipFile(pack) as whole, ZipFile(tmp_path / "bad.zip", "w") as bad:
        for name in whole.namelist():
            bad.writestr(name.replace(old, new), whole.read(name).replace(old.encode(), new.encode()))
    assert run(home, "snapshot", "--restore", tmp_path / "bad.zip") == 1
    assert "bad.zip" in capsys.readouterr().err
    assert {path.name for path in tmp_path.rglob("*") if path.is_file()} <= {
        "bad.zip",
        "ledger.sqlite",
        "build.lock",
    }


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.chmod(0o644)
    path.write_bytes(content)


def test_verify_names_each_damaged_file_and_mends_what_it_can(taken, template, capsys):
    assert run(taken, "verify") == 0
    sha256 = query(taken, "select sha256 from meta.loads where file_name = 'VIX_History.csv'").item()
    damaged = [taken.sources / sha256, *(taken.tables / "marts.futures_daily").iterdir()]
    for path in damaged:
        flip_a_byte(path)
    assert run(taken, "verify") == 1
    said = capsys.readouterr().err
    assert sha256 in said and "marts.futures_daily" in said
    with only_early_models():
        assert run(taken, "verify", "--repair") == run(taken, "verify") == 0
    assert_same_tables(early_tables(taken), early_tables(template))


def test_damaged_quotes_are_not_kept_for_good(taken, capsys):
    flip_a_byte(next(taken.parsed.glob("*/quotes-*")))
    assert run(taken, "snapshot", "damaged") == 1
    assert "verify --repair" in capsys.readouterr().err


def test_a_damaged_snapshot_is_never_read(taken):
    snapshot = taken.at_snapshot(NAME).path
    files = json.loads((snapshot / "snapshot.json").read_text())["files"]
    flip_a_byte(snapshot / next(name for name in files if name.endswith(".parquet")))
    assert run(taken, "sql", "select 1", "--snapshot", NAME) == run(taken, "verify") == 1


def test_status_knows_when_it_was_published_while_another_program_holds_the_database(taken):
    holder = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    published_at = home_status(taken).published_at
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holder, taken.database], **pipes) as process:
        process.stdout.readline()
        status = home_status(taken)
    assert status.published_at >= published_at
    assert "read-only" in status.findings[0].message


def test_a_restore_says_that_the_homes_own_settings_stay(home, capsys):
    write(home.settings_file, '[raw.option_chains]\nvendor_priority = ["optionsdx"]\n')
    assert run(home, "snapshot", "--restore", min(STORED_PACKS.glob("*.zip"))) == 0
    assert "a build with it may give other numbers" in capsys.readouterr().err


def test_a_query_that_the_published_file_cannot_answer_gets_the_remedy(taken, capsys):
    shutil.rmtree(taken.path / "cache")
    assert run(taken, "sql", "from staging.option_quotes") == 1
    assert "cache/ are missing. vixhouse build" in capsys.readouterr().err
    assert run(taken, "sql", "from meta.later") == 2
    assert "earlier release" not in capsys.readouterr().err
    with duckdb.connect(taken.database) as db:
        db.execute("update meta.warehouse set format_version = 2")
    assert run(taken, "sql", "from meta.later") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "later does not exist! An earlier release" in line


def test_a_users_rows_are_matched_by_their_day_or_as_those_of_our_studies(tmp_path):
    point = "'all' as sample, 'A' as figure, '' as panel, '' as series, null::date as x_date, i as x"
    sides = [Side(name, published_home(tmp_path / name)) for name in ("old", "new")]
    for n, side in enumerate(sides, 1):
        with duckdb.connect(side.home.database) as db:
            db.execute(f"""
                create schema if not exists custom;
                create table custom.daily as
                    select date '{DAY}' + i::int as trade_date, 0 as pnl, {n} as rival from range({n}) t(i);
                create table custom.twice as select date '{DAY}' as trade_date, {n} as x from range(2);
                create table custom.mine_figures as
                    select {point}, i + {n} * (i = 9)::int as y, i + {n} as position
                    from range(2 - {n}, 10) t(i)
            """)
    assert list(differing_tables(*sides)) == [
        "custom.daily: 1 row changed (rival); 1 row only in new; from 2024-01-30 to 2024-01-31",
        "custom.mine_figures: 1 row changed (y); 1 row only in new",
        "custom.twice: 2 rows only in old; 2 rows only in new; on 2024-01-30",
    ]
