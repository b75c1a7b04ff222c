"""The Treasury, FRED's API, the CFTC, and Cboe's settlements of the day."""

import io
import json
import zipfile
from datetime import date, datetime, timedelta

import pytest

from orchestration.cli import main
from orchestration.downloads import catalog
from orchestration.downloads.fetch import fetch
from orchestration.downloads.settings import FetchSettings, fetch_settings
from tests.assets.raw.sources import test_positions as cftc
from tests.homes import build, query
from tests.orchestration.downloads import publisher as p
from tests.orchestration.downloads.publisher import EVENING, TODAY

YESTERDAY, KEY = TODAY - timedelta(days=1), "0123456789abcdef"
SETTLEMENT = f"settlement_{TODAY}.csv"


@pytest.fixture(autouse=True)
def server(monkeypatch, home):
    p.set_clock(monkeypatch, EVENING)
    targets = catalog.futures_targets
    monkeypatch.setattr(
        catalog, "futures_targets", lambda *x: [t for t in targets(*x) if t.ends.year == 2021]
    )
    with p.serving(monkeypatch, home) as server:
        yield server


@pytest.fixture
def without_fred(monkeypatch, server):
    monkeypatch.setattr(FetchSettings.model_fields["fred_url"], "default", server.url)


def get(home, group):
    return dict(fetch(home, fetch_settings(home), [group]))[group]


def held(home, group):
    return {file.name for file in (home.downloads / group).glob("*")}


def yields(*days):
    return "\n".join(
        ['Date,"1 Mo","3 Mo","1 Yr"', *(f"{day:%m/%d/%Y},4.1,4.2,4.3" for day in days), ""]
    ).encode()


@pytest.mark.parametrize(
    ("given", "asked"),
    [
        ({}, (False, True)),
        ({"fred_api_key": KEY}, (True, True)),
        ({"fred_url": "http://127.0.0.1:1"}, (True, False)),
        ({"fred_url": "http://127.0.0.1:1", "treasury_url": "http://127.0.0.1:1"}, (True, True)),
    ],
)
def test_fred_is_asked_only_with_a_key_or_at_an_address_that_was_given(given, asked):
    settings = FetchSettings(**given)
    assert (settings.asks_fred, settings.asks_treasury) == asked
    assert KEY not in repr(settings)


@pytest.mark.usefixtures("without_fred")
def test_yields_come_from_the_treasury_and_a_finished_year_once(home, server, monkeypatch):
    p.set_clock(monkeypatch, datetime(2026, 5, 4, 18))
    monkeypatch.setenv("VIXHOUSE_FETCH_FRED_SERIES", "DTB3")
    server.files[p.TREASURY_ARCHIVE] = yields(date(2024, 12, 31), date(2024, 12, 30))
    server.files[p.TREASURY_YEAR.format(2025)] = yields(date(2025, 12, 31), date(2025, 12, 30))
    assert "no such file" in get(home, "rates").failure_lines[0]
    server.files[p.TREASURY_YEAR.format(2026)] = yields(date(2026, 4, 30), date(2026, 4, 29))
    server.requests.clear()
    report = get(home, "rates")
    assert (report.failures, server.paths()) == ({}, [p.TREASURY_YEAR.format(2026)])
    assert "DTB3" in report.note
    assert len(held(home, "rates")) == 3


@pytest.mark.usefixtures("without_fred")
def test_the_years_stand_in_for_the_archive_and_a_new_year_may_be_empty(home, server, monkeypatch):
    p.set_clock(monkeypatch, datetime(2006, 1, 2, 18))
    server.files |= {
        p.TREASURY_YEAR.format(y): yields(date(y, 12, 30), date(y, 12, 29)) for y in (2004, 2005)
    }
    server.files[p.TREASURY_YEAR.format(2006)] = yields()
    assert not get(home, "rates").failures
    assert held(home, "rates") == {"daily-treasury-rates_2004.csv", "daily-treasury-rates_2005.csv"}


def test_a_key_opens_freds_api_and_is_written_nowhere(home, server, monkeypatch, capsys):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    rows = [{"date": str(day), "value": "0.25"} for day in (YESTERDAY, TODAY)]
    path = "/fred/series/observations?series_id={}&file_type=json&api_key=" + KEY
    server.files[path.format("DGS3MO")] = json.dumps({"units": "lin", "observations": rows}).encode()
    server.faults[path.format("DGS1")] = [p.answer(400, KEY.encode())]
    main(["fetch", "--only", "rates"])
    assert held(home, "rates") == {"DGS3MO.json"}
    assert not [path for path in server.paths() if path.startswith(p.FRED)]
    written = "".join([*capsys.readouterr(), *(x.read_text() for x in home.path.rglob("*") if x.is_file())])
    assert "HTTP 400" in written
    assert KEY not in written


def test_the_cftcs_years_arrive(home, server):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("FinFutYY.txt", cftc.text(cftc.report("2021-03-09"), cftc.report(code="13874A")))
    server.files[p.CFTC_YEAR.format(2021)] = packed.getvalue()
    report = get(home, "positions")
    assert (held(home, "positions"), report.failures) == ({"fut_fin_txt_2021.zip"}, {})
    assert "fut_fin_txt_2020.zip" in report.cost_lines[0]


def settlements(server, day, add=0.0):
    expiries = [date.fromisoformat(path[-14:-4]) for path in server.files if path.startswith(p.CONTRACTS)]
    rows = [f"VX,VX/{x:%b},{x},{21 + (x - day).days / 100 + add:.4f}\n" for x in expiries if x >= day]
    return "".join(["Product,Symbol,Expiration Date,Price\n", *rows]).encode()


@pytest.mark.slow
def test_an_evening_fetch_has_the_days_futures_and_the_nights_files_supersede_them(home, server):
    server.publish(YESTERDAY)
    server.files[f"{p.SETTLEMENTS}{TODAY}"] = settlements(server, TODAY, add=0.6)
    front = f"select settle from marts.futures_daily where trade_date = '{TODAY}' and contract_rank = 2"
    assert not get(home, "futures").failures
    build(home)
    assert query(home, front).item() == pytest.approx(21.96)

    server.publish(TODAY)
    server.requests.clear()
    get(home, "futures")
    build(home)
    assert not [path for path in server.paths() if path.startswith(p.SETTLEMENTS)]
    assert query(home, front).item() == pytest.approx(21.36)
    assert SETTLEMENT not in str(query(home, "from meta.findings").rows())


@pytest.mark.parametrize(
    ("body", "cause"),
    [(None, "blocked"), (b"Product,Symbol,Expiration Date,Price\n", "none yet"), ("old", str(YESTERDAY))],
)
def test_settlements_that_are_not_the_days_are_not_kept_and_fail_no_fetch(home, server, body, cause):
    server.publish(YESTERDAY)
    server.files[f"{p.SETTLEMENTS}{TODAY}"] = settlements(server, YESTERDAY) if body == "old" else body
    report = get(home, "futures")
    assert not report.failures
    assert cause in report.note
    assert SETTLEMENT not in held(home, "futures")
