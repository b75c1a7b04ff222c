import re
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from email.utils import format_datetime

import pytest

from assets.errors import UsageError
from assets.home import Home
from orchestration.cli import main
from orchestration.downloads import catalog
from orchestration.downloads.fetch import fetch
from orchestration.downloads.settings import FetchSettings, fetch_settings
from orchestration.engine.session import build_lock
from orchestration.engine.store.incoming import find_waiting_files, stamp_of
from tests.orchestration.downloads import publisher as p
from tests.orchestration.downloads.publisher import EVENING, TODAY, VIX, answer, set_clock

FIRST = TODAY - timedelta(days=30)
EXPIRED, OPEN = "VX_2021-02-17.csv", "VX_2021-04-21.csv"


@pytest.fixture
def home(tmp_path):
    return Home.at(tmp_path / "home")


@pytest.fixture(autouse=True)
def server(monkeypatch, home):
    set_clock(monkeypatch, EVENING)
    with p.serving(monkeypatch, home) as server:
        server.publish(TODAY)
        server.show_chains(TODAY)
        yield server


def get(home, group, recheck=False, **settings):
    return dict(fetch(home, fetch_settings(home, settings), [group], recheck=recheck))[group]


@pytest.fixture
def few_contracts(monkeypatch):
    """Spares the test 200 requests for contracts that the server does not have."""
    targets = catalog.futures_targets
    monkeypatch.setattr(
        catalog, "futures_targets", lambda *given: [t for t in targets(*given) if t.ends.year == 2021]
    )


def stored(home):
    return {file.path.name: file.path.read_bytes() for file in find_waiting_files(home, scan_inbox=False)}


def test_the_guard_rejects_each_default_address_without_asking_it():
    assert len(p.ADDRESSES) == 5
    for name in p.ADDRESSES:
        with pytest.raises(AssertionError, match="must not ask"):
            p.require_loopback(getattr(FetchSettings(), name))


def test_the_real_files_arrive_byte_for_byte_and_are_asked_for_once(home, server, market_data, monkeypatch):
    set_clock(monkeypatch, datetime(2026, 7, 23, 8))
    files = [
        *(market_data / "history/futures").iterdir(),
        market_data / "other-layouts/futures/CFE_G14_VX.csv",
    ]
    server.files = {(p.ARCHIVE if f.name[0] == "C" else p.CONTRACTS) + f.name: f.read_bytes() for f in files}
    server.list_contracts(f.stem[3:] for f in files if f.name[0] == "V")
    for file in (market_data / "history/series").iterdir():
        if file.name.endswith("_History.csv") or file.name.startswith(("DGS", "TED")):
            path = p.INDICES + file.name if "History" in file.name else p.FRED + file.stem
            server.files[path] = file.read_bytes()
            files.append(file)
    assert main(["fetch", "--only", "futures", "indices", "rates"]) == 0
    assert stored(home) == {file.name: file.read_bytes() for file in files}

    server.requests.clear()
    server.statuses.clear()
    assert main(["fetch", "--only", "futures", "rates"]) == 0
    again = {path.rpartition("/")[2] for path in server.paths() if path.startswith((p.ARCHIVE, p.CONTRACTS))}
    # These three real files stop on 2025-10-01, before their expiries.
    assert again & set(stored(home)) == {"VX_2025-10-22.csv", "VX_2025-11-19.csv", "VX_2025-12-17.csv"}
    assert p.FRED + "TEDRATE" not in server.paths()
    assert server.statuses.count(304) == 3 + 5


@pytest.mark.usefixtures("few_contracts")
def test_only_what_changed_is_written(home, server, monkeypatch):
    server.publish(TODAY, days=60)
    get(home, "futures")
    stamps = {name: stamp_of(home.downloads / "futures" / name) for name in stored(home)}
    server.files[p.CONTRACTS + OPEN] = server.files[p.CONTRACTS + OPEN].replace(b",500,", b",501,")
    server.requests.clear()
    assert get(home, "futures").counts["updated"] == 1
    assert p.CONTRACTS + EXPIRED not in server.paths()
    assert get(home, "futures", recheck=True).counts["unchanged"] == len(stamps)
    assert [name for name in stamps if stamp_of(home.downloads / "futures" / name) != stamps[name]] == [OPEN]


@pytest.mark.usefixtures("few_contracts")
def test_a_contract_is_asked_for_until_its_final_row_has_had_time_to_be_revised(home, server, monkeypatch):
    path = p.CONTRACTS + "VX_2021-03-17.csv"
    server.files[path] = p.contract_file(date(2021, 3, 17), FIRST, date.max)
    asked = []
    for day in (17, 19, 22, 23):
        set_clock(monkeypatch, datetime(2021, 3, day, 18))
        server.requests.clear()
        get(home, "futures")
        asked.append(path in server.paths())
    assert asked == [True, True, True, False]


@pytest.mark.parametrize("damage", [lambda f: f.unlink(), lambda f: f.write_bytes(p.PAGE)])
def test_a_damaged_file_comes_again(home, server, damage):
    get(home, "indices")
    damage(home.downloads / "indices/VIX_History.csv")
    get(home, "indices")
    assert stored(home) == {"VIX_History.csv": server.files[VIX]}


@pytest.mark.parametrize("has_list", [True, False])
@pytest.mark.usefixtures("few_contracts")
def test_weeklies_come_from_the_list_or_else_from_the_calendar(home, server, has_list):
    weekly = date(2021, 3, 24)
    server.files[f"{p.CONTRACTS}VX_{weekly}.csv"] = p.contract_file(weekly, FIRST, TODAY)
    server.list_contracts([weekly])
    server.faults[p.LIST] = [] if has_list else [answer(200, b'{"error": "moved"}')]
    report = get(home, "futures")
    assert {f"VX_{weekly}.csv", OPEN} <= set(stored(home))
    assert not report.failures
    assert (report.note is None) == has_list


@pytest.mark.parametrize(
    "fault",
    [
        answer(500),
        answer(503, Retry_After="soon"),
        answer(429),
        answer(200, p.PAGE),
        p.cut_off,
        p.hang,
        p.hang_up,
    ],
)
def test_a_passing_fault_is_retried(home, server, fault):
    server.faults[VIX] = [fault] * 2
    assert not get(home, "indices", timeout_seconds=0.5, parallel=1).failures
    assert stored(home) == {"VIX_History.csv": server.files[VIX]}


GOOD = p.index_file(FIRST, TODAY)
LINES = GOOD.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (answer(200, p.PAGE), "web page"),
        (answer(200, b""), "cannot be read"),
        (answer(200, b"Service unavailable"), "cannot be read"),
        (answer(200, LINES[0]), "cannot be read"),
        (answer(200, GOOD[:-8]), "cut off"),
        (answer(200, b"".join(LINES[:-1])), "ends on 2021-03-15"),
        (answer(200, b"".join(LINES[:1] + LINES[3:])), "starts on"),
        (answer(200, b"".join(LINES[:5] + LINES[9:])), "rows"),
        (answer(200, p.index_file(FIRST, TODAY + timedelta(days=30))), "future"),
        (answer(200, b"observation_date,DGS1\n2021-03-16,0.1\n"), "no rows of VIX"),
        (answer(206, b"".join(LINES[:5])), "HTTP 206"),
        (answer(302, Location=VIX), "redirects"),
        (answer(404), "no such file"),
        (answer(502), "HTTP 502"),
        (p.cut_off, "broke off"),
        (p.hang, "timed out"),
    ],
)
def test_a_bad_answer_never_replaces_a_good_file(home, server, fault, cause):
    get(home, "indices")
    server.files |= {target.path: GOOD for target in catalog.index_targets()}
    server.files[p.INDICES + "VVIX_History.csv"] = p.index_file(FIRST, TODAY, level=90)
    server.files[p.INDICES + "SPX_History.csv"] = p.index_file(FIRST, TODAY, level=3900)
    server.faults[VIX] = [fault] * 50
    report = get(home, "indices", timeout_seconds=0.5 if fault is p.hang else None, parallel=1)
    assert stored(home)["VIX_History.csv"] == GOOD
    assert report.counts == {"failed": 1, "new": 11}
    assert cause in report.failure_lines[0]
    assert not list(home.downloads.glob(".fetch/*/scratch/*"))


@pytest.mark.usefixtures("few_contracts")
def test_a_contract_that_has_lost_its_settles_does_not_replace_the_good_one(home, server):
    get(home, "futures")
    good = server.files[p.CONTRACTS + OPEN]
    server.files[p.CONTRACTS + OPEN] = good.replace(b"21.3600,0,500", b"0,0,500")
    assert "prices" in get(home, "futures").failure_lines[0]
    assert stored(home)[OPEN] == good


def test_a_redirect_is_followed_with_an_honest_user_agent(home, server):
    server.files["/moved.csv"] = moved = p.index_file(FIRST, TODAY, level=30)
    server.faults[VIX] = [answer(307, Location="/moved.csv")]
    get(home, "indices", parallel=1)
    assert stored(home)["VIX_History.csv"] == moved
    (agent,) = {headers["User-Agent"] for _, headers, _ in server.requests}
    assert re.fullmatch(r"python-httpx/[\d.]+ vixhouse/\S+", agent)


def test_retry_after_is_obeyed(home, server):
    server.faults[VIX] = [answer(429, Retry_After=1)]
    assert not get(home, "indices", parallel=1).failures
    assert server.requests[1][2] - server.requests[0][2] >= 1


@pytest.mark.parametrize(
    "pause", ["3600", format_datetime(datetime.now(UTC) + timedelta(days=1), True)], ids=["seconds", "date"]
)
def test_a_long_retry_after_ends_the_fetch(home, server, pause):
    server.everywhere = answer(503, Retry_After=pause)
    assert "asks for a pause" in get(home, "indices", parallel=1).failure_lines[0]
    assert len(server.requests) == 1


@pytest.mark.usefixtures("few_contracts")
def test_a_missing_contract_is_not_a_block(home, server):
    del server.files[p.CONTRACTS + OPEN]
    report = get(home, "futures")
    assert OPEN in report.absent
    assert not report.failures


@pytest.mark.usefixtures("few_contracts")
def test_a_block_is_not_a_missing_contract_and_ends_the_requests(home, server):
    def block_from_now_on(handler):
        server.everywhere = answer(403, b"<Error>AccessDenied</Error>")
        server.everywhere(handler)

    server.faults[p.CONTRACTS + OPEN] = [block_from_now_on]
    report = get(home, "futures", parallel=1)
    assert OPEN not in report.absent
    assert [("blocked" in cause, names[0]) for cause, names in report.failures.items()] == [(True, OPEN)]
    assert server.paths()[-3] == p.CONTRACTS + OPEN
    server.everywhere = None
    assert not get(home, "futures").failures
    assert OPEN in stored(home)


@pytest.mark.parametrize("fault", [p.hang, p.hang_up, answer(500), answer(200, p.PAGE)])
def test_a_host_that_is_down_is_given_up_on_and_not_tried_for_each_file(home, server, fault):
    server.everywhere = fault
    report = get(home, "futures", timeout_seconds=0.1)
    assert report.counts["failed"] > 400
    assert len(server.requests) < 60


def test_an_unreachable_host_fails_the_command_but_not_the_other_host(home, capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert main(["fetch", "--cboe-files-url", f"http://127.0.0.1:{deaf.getsockname()[1]}"]) == 1
    assert list(stored(home)) == ["DGS3MO.csv"]
    assert capsys.readouterr().err.count("cannot be reached") == 2


def test_two_fetches_at_once_and_a_running_build_do_not_collide(home):
    with build_lock(home), ThreadPoolExecutor() as pool:
        reports = list(pool.map(lambda _: get(home, "chains"), range(2)))
    assert sorted(report.summary for report in reports) == ["2 new", "2 not asked for again"]


def test_chains_are_named_for_what_they_show_and_asked_for_until_the_close_is_in(home, server, monkeypatch):
    summaries = []
    for moment in (time(12), time(16, 20), time(16, 45), time(17, 45), time(21)):
        set_clock(monkeypatch, datetime.combine(TODAY, moment))
        server.show_chains(TODAY, moment)
        summaries.append(get(home, "chains").summary)
    assert summaries == ["2 new", "2 new", "2 updated", *["2 not asked for again"] * 2]
    assert set(stored(home)) == {
        f"{u}_{TODAY}_{s}.json.gz" for u in ("SPX", "VIX") for s in ("intraday", "close")
    }


def test_a_chain_without_quotes_does_not_replace_one_with_them(home, server, monkeypatch):
    server.show_chains(TODAY, time(16, 20))
    get(home, "chains")
    held = stored(home)
    server.show_chains(TODAY, keep=lambda quote: replace(quote, bid=0.0, ask=0.0))
    assert get(home, "chains").counts == {"failed": 2}
    assert stored(home) == held


def test_yesterdays_chain_is_not_taken_for_todays(home, server):
    server.show_chains(date(2021, 3, 15))
    assert "stalled" in get(home, "chains").failure_lines[0]
    assert set(stored(home)) == {"SPX_2021-03-15_close.json.gz", "VIX_2021-03-15_close.json.gz"}
    server.show_chains(TODAY)
    assert get(home, "chains").counts == {"new": 2}


def test_the_switch_stops_every_request(home, server, capsys):
    home.path.mkdir()
    home.settings_file.write_text("[fetch]\nenabled = false\n")
    assert main(["fetch"]) == 1
    assert "switched off" in capsys.readouterr().err
    assert not server.requests


def test_a_simulated_home_downloads_nothing(simulated, server, capsys):
    assert main(["fetch", "--home", str(simulated.home.path)]) == 1
    assert "simulated" in capsys.readouterr().err
    assert not server.requests


def test_a_flag_beats_a_variable_which_beats_the_file(home, monkeypatch):
    home.path.mkdir()
    home.settings_file.write_text("[fetch]\nparallel = 1\nattempts = 1\ntimeout_seconds = 1\n")
    monkeypatch.setenv("VIXHOUSE_FETCH_ATTEMPTS", "2")
    monkeypatch.setenv("VIXHOUSE_FETCH_PARALLEL", "2")
    settings = fetch_settings(home, {"parallel": 3})
    assert (settings.timeout_seconds, settings.attempts, settings.parallel) == (1, 2, 3)
    with pytest.raises(UsageError, match=r"--fred-url: .*not an address"):
        fetch_settings(home, {"fred_url": "127.0.0.1"})
    monkeypatch.setenv("VIXHOUSE_FETCH_FRED_ULR", "typo")
    with pytest.raises(UsageError, match="VIXHOUSE_FETCH_FRED_ULR"):
        fetch_settings(home)
