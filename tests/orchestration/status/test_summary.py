import json
import shutil
from dataclasses import replace
from datetime import date, datetime, timedelta

import polars as pl
import pytest

from assets.home import Home
from orchestration.cli import main
from orchestration.downloads.fetch import fetch
from orchestration.downloads.settings import fetch_settings
from orchestration.engine.building.artifacts import save_artifact, stored_artifacts
from orchestration.engine.publishing import meta_tables as meta
from orchestration.engine.publishing.database_file import Content, write_database
from orchestration.engine.publishing.findings import FINDINGS, all_findings
from orchestration.engine.session import open_session
from orchestration.engine.store.ledger import Ledger
from orchestration.loader.registry import all_tables
from orchestration.status.summary import home_status
from tests.homes import Tables
from tests.orchestration.downloads import publisher as p
from tests.orchestration.downloads.publisher import EVENING, TODAY

READ = (
    "raw.doubted_rows",
    "raw.futures",
    "raw.series",
    "raw.option_chains",
    # The published macros read these three.
    *("staging.trading_days", "staging.monthly_expiries", "marts.futures_daily"),
    "staging.futures",
    "staging.series",
    "staging.option_chains",
)
FIRST, APRIL = TODAY - timedelta(days=60), date(2021, 4, 21)


def publish(tables, target):
    """A home whose published file has just the tables that status reads, which is much quicker to build."""
    for name in READ:
        tables[name]
    target.store.mkdir(parents=True, exist_ok=True)
    with open_session(tables.home) as session:
        meta.record_loads(session)
        files = {
            table: [a.path(tables.home) for a in stored_artifacts(session.ledger, table.name).values()]
            for table in (meta.LOADS, *map(all_tables().get, READ))
        }
        files[FINDINGS] = [tables.home.scratch / "findings"]
        all_findings(session, READ).write_parquet(files[FINDINGS][0])
        files[meta.WAREHOUSE] = [tables.home.scratch / "warehouse"]
        meta.warehouse_row(session).write_parquet(files[meta.WAREHOUSE][0])
        contents = {table: Content(paths) for table, paths in files.items()}
        write_database(tables.home, target.database, contents, {}, is_simulated=session.is_simulated)
    if target != tables.home:
        shutil.copy(tables.home.ledger, target.ledger)
        # Another test may have published the shared home, and its cache is not copied.
        with Ledger.open(target) as ledger:
            ledger.forget_record("publication", "database", "")
    return target


def small_home(folder, changes=None, under="files"):
    home = Home.at(folder)
    with p.Publisher() as market:
        market.publish(TODAY, days=60)
    files = {path.rpartition("/")[2].rpartition("=")[2]: body for path, body in market.files.items()}
    (home.path / under).mkdir(parents=True)
    for name, body in (files | (changes or {})).items():
        if name and body:
            (home.path / under / name).write_bytes(body)
    return publish(Tables(home.path, [home.path / under]), home)


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    return small_home(tmp_path_factory.mktemp("healthy"))


@pytest.fixture
def home(healthy, tmp_path, monkeypatch):
    p.set_clock(monkeypatch, EVENING)
    return Home.at(shutil.copytree(healthy.path, tmp_path / "home"))


def attention(home, now=EVENING):
    return {(f.topic, f.subject): f.message for f in home_status(home, now).findings if f.needs_attention}


def test_a_healthy_home_exits_with_0_in_both_formats(home, capsys):
    assert main(["status", "--home", str(home.path)]) == 0
    assert "Nothing needs attention." in capsys.readouterr().out
    assert main(["status", "--home", str(home.path), "--format", "json"]) == 0
    sources = json.loads(capsys.readouterr().out)["sources"]
    # 43 weekdays, less Martin Luther King's and Washington's birthdays.
    assert [(s["name"], s["last_day"], s["days"]) for s in sources] == [
        (name, "2021-03-16", 41) for name in ("futures", "VIX", "DGS3MO")
    ]


def test_a_home_that_does_not_exist_needs_attention_and_is_not_created(tmp_path, capsys):
    assert main(["status", "--home", str(tmp_path / "none")]) == 1
    assert "nothing is published" in capsys.readouterr().out
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("now", "stalled"),
    [
        (datetime(2021, 3, 19, 12), set()),
        (datetime(2021, 3, 19, 17), {"futures", "VIX"}),
        (datetime(2021, 3, 23, 9), {"futures", "VIX"}),
        (datetime(2021, 3, 23, 17), {"futures", "VIX", "DGS3MO"}),
    ],
)
def test_a_source_stalls_by_trading_days_that_have_closed(home, now, stalled):
    assert set(attention(home, now)) == {("stalled", name) for name in stalled}


def test_an_unwatched_source_never_stalls(home):
    home.settings_file.write_text('[fetch]\nunwatched = ["vix", "futures"]\n')
    assert set(attention(home, datetime(2022, 1, 1))) == {("stalled", "DGS3MO")}


@pytest.mark.parametrize("under", ["files", "downloads"])
def test_planted_gaps_are_found_and_only_the_publishers_old_ones_are_let_be(tmp_path, under):
    vix = b"".join(line for line in p.index_file(FIRST, TODAY).splitlines(True) if b"02/03/" not in line)
    changes = {
        "VIX_History.csv": vix,
        "VX_2021-05-19.csv": None,
        "VX_2021-02-17.csv": p.contract_file(date(2021, 2, 17), FIRST, date(2021, 2, 12)),
        f"VX_{APRIL}.csv": p.contract_file(APRIL, FIRST, TODAY, without=[date(2021, 3, 10)]),
        "notes.csv": b"some,words\nand,more\n",
    }
    found = attention(small_home(tmp_path, changes, under))
    assert "2021-05-19" in found.pop(("missing contract", "futures"))
    assert "2021-03-10" in found.pop(("missing days", f"future {APRIL}"))
    assert "vixhouse remove" in found.pop(("refused file", "notes.csv"))
    if under == "files":
        assert "2021-02-03" in found.pop(("missing days", "VIX"))
        assert "2021-02-16, 2021-02-17" in found.pop(("missing days", "future 2021-02-17"))
    assert not found


def test_a_blocking_check_shows_although_it_was_never_published(home):
    with Ledger.open(home) as ledger:
        (artifact,) = stored_artifacts(ledger, "staging.futures").values()
        save_artifact(ledger, replace(artifact, checks=[artifact.checks[0] | {"rows_failed": 2}]))
    assert [topic for topic, _ in attention(home)] == ["failed check"]


def test_a_running_build_is_told_from_a_killed_one(home):
    with open_session(home):
        assert home_status(home).last_run["outcome"] == "running"
        assert not attention(home)
    with Ledger.open(home) as ledger:
        ledger.start_run()
    assert set(attention(home)) == {("last run", "interrupted")}


def test_a_failed_fetch_needs_attention_until_one_succeeds(home, monkeypatch):
    with p.serving(monkeypatch, home) as server:
        for expected in ({("last fetch", "rates")}, set()):
            list(fetch(home, fetch_settings(home), ["rates"]))
            assert set(attention(home)) == expected
            server.publish(TODAY)


def test_a_simulated_home_is_never_stale(simulated, tmp_path):
    status = home_status(publish(simulated, Home.at(tmp_path)), datetime(2050, 1, 1))
    assert status.is_simulated
    assert not [f for f in status.findings if f.needs_attention and f.topic != "last run"]
    assert {source.days_behind for source in status.sources} == {None}


def test_the_real_historys_old_oddities_are_shown_and_need_no_attention(real, tmp_path):
    status = home_status(publish(real, Home.at(tmp_path)), datetime(2025, 10, 1, 18))
    gaps = [f for f in status.findings if f.topic.startswith("missing") and f.subject.startswith("future")]
    assert [(f.subject, f.message.partition(";")[0]) for f in gaps if not f.needs_attention] == [
        ("futures", "never listed: 2004-12, 2005-04, 2005-07, 2005-09"),
        ("future 2007-06-20", "no rows on 24 days from 2006-11-21 to 2006-12-26"),
        ("future 2009-07-22", "no rows on 41 days from 2008-07-23 to 2008-09-18"),
        ("future 2013-07-17", "no rows on 5 days from 2012-10-15 to 2012-10-19"),
    ]
    # The sample stops at the December 2025 contract, although later ones were trading.
    assert [f.message[:22] for f in gaps if f.needs_attention] == ["no rows for 2026-01-21"]
    assert not [f for f in status.findings if f.topic == "missing days" and f.needs_attention]
    sources = {source.name: source for source in status.sources}
    assert (
        sources["futures"].days
        == real["staging.futures"].filter(pl.col("settle") > 0)["trade_date"].n_unique()
        == 5417
    )
    assert not sources["TEDRATE"].is_stalled
