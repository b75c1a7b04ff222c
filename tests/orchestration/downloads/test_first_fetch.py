"""A new user's first commands, against a publisher that behaves as public clients report."""

from datetime import date, datetime, timedelta

import pytest

from assets.errors import UsageError
from orchestration.cli import main
from orchestration.downloads import catalog
from orchestration.downloads.settings import fetch_settings
from orchestration.status.summary import home_status
from tests.homes import query
from tests.orchestration.downloads import publisher as p

LAST = date(2018, 12, 14)
FIRST, MOURNING = LAST - timedelta(days=30), date(2018, 12, 5)
JANUARY = "VX_2019-01-16.csv"


def one_column(name, value, header="DATE", form="%m/%d/%Y"):
    rows = "".join(f"{day:{form}},{value + day.day / 100}\n" for day in p.calendars.options_days(FIRST, LAST))
    return f"{header},{name}\n{rows}".encode()


def from_fred(name, value):
    return one_column(name, value, "observation_date", "%Y-%m-%d")


@pytest.fixture(autouse=True)
def server(monkeypatch, home):
    p.set_clock(monkeypatch, datetime(2018, 12, 14, 18))
    targets = catalog.futures_targets
    monkeypatch.setattr(
        catalog, "futures_targets", lambda *given: [t for t in targets(*given) if t.ends > FIRST]
    )
    with p.serving(monkeypatch, home) as server:
        server.publish(LAST)
        server.files[f"{p.CONTRACTS}VX_{MOURNING}.csv"] = p.contract_file(MOURNING, FIRST, LAST)
        server.list_contracts(path[-14:-4] for path in list(server.files) if path.startswith(p.CONTRACTS))
        server.behave_as_reported()
        yield server


def settings(home, text):
    home.path.mkdir(exist_ok=True)
    home.settings_file.write_text(f"[fetch]\n{text}\n")


def held(home):
    return {file.name for file in home.downloads.glob("[!.]*/*")}


def test_a_first_fetch_and_build_succeed_though_a_file_fails(home, server, capsys):
    server.files |= {
        f"{p.INDICES}SKEW_History.csv": one_column("SKEW", 120),
        f"{p.INDICES}VIX1Y_History.csv": p.index_file(FIRST, LAST, level=22),
        f"{p.INDICES}VIX1D_History.csv": p.index_file(FIRST, LAST, level=17),
        f"{p.INDICES}VRO_History.csv": b"DATE,VRO\n11/21/2018,21.00\n12/12/2018,20.55\n",
        f"{p.INDICES}VIX3M_History.csv": p.PAGE,
    }
    assert main(["fetch"]) == 0
    told = capsys.readouterr().err
    assert "VIX3M_History.csv: " in told
    assert "the bounds from the indices are coarser" in told
    assert not [path for path in server.paths() if p.CHAINS in path]

    assert main(["build"]) == 0
    series = query(home, "select distinct series from staging.series")["series"]
    assert set(series) == {"VIX", "SKEW", "VIX1Y", "VIX1D", "VRO", "DGS3MO"}
    weekly = query(home, "from marts.futures_daily where not is_monthly")
    assert set(weekly["expiry_date"]) == {weekly["trade_date"].max()} == {MOURNING}

    # Once there is a warehouse, a script learns of any failure.
    assert main(["fetch", "--only", "indices"]) == 1


def test_without_the_list_the_calendar_finds_the_weekly_of_the_day_of_mourning(home, server):
    del server.files[p.LIST]
    assert main(["fetch", "--only", "futures"]) == 0
    assert f"VX_{MOURNING}.csv" in held(home)
    assert f"{p.CONTRACTS}VX_2018-12-04.csv" not in server.paths()


@pytest.mark.parametrize(
    ("path", "cost"),
    [
        (p.VIX, "Without VIX_History.csv, there is no basis"),
        (p.CONTRACTS + JANUARY, f"Without {JANUARY}, the curve"),
        (p.FRED + "DGS3MO", "8 more, those yields must come from the Treasury's own files"),
    ],
)
def test_whichever_file_fails_its_cost_is_told(server, capsys, path, cost):
    server.faults[path] = [p.answer(500)] * 99
    assert main(["fetch"]) == 0
    assert cost in capsys.readouterr().err


def test_a_blocked_folder_of_contracts_is_not_a_row_of_missing_files(server, capsys):
    server.files = {path: body for path, body in server.files.items() if not path.startswith(p.CONTRACTS)}
    assert main(["fetch"]) == 1
    told = capsys.readouterr()
    assert "blocked" in told.err
    assert "VX_" not in told.out


@pytest.mark.parametrize(
    ("flags", "setting", "status"), [(["--only", "chains"], "", 1), ([], "chains = true", 0)]
)
def test_those_who_ask_for_chains_are_told_of_the_notice_and_the_block(
    home, server, capsys, flags, setting, status
):
    settings(home, f"parallel = 1\n{setting}")
    assert main(["fetch", *flags]) == status
    told = capsys.readouterr()
    assert catalog.CHAINS_NOTICE in told.err
    assert "SPX, VIX: " in told.err
    assert "blocked" in told.err
    assert "chains: 2 failed\n" in told.out
    # One request and its redirect: no retry, no second chain and no other address.
    assert len([path for path in server.paths() if p.CHAINS in path]) == 2
    assert ("VIX_History.csv" in held(home)) == (not flags)


def test_old_chains_and_an_old_block_need_attention_only_while_chains_are_switched_on(
    small_home, monkeypatch
):
    def about_chains():
        findings = home_status(small_home, datetime(2024, 2, 7, 12)).findings
        return {found.topic for found in findings if found.needs_attention and "chains" in found.subject}

    main(["fetch", "--only", "chains"])
    assert about_chains() == set()
    monkeypatch.setenv("VIXHOUSE_FETCH_CHAINS", "true")
    assert about_chains() == {"stalled", "last fetch"}


def test_settings_add_series_and_name_the_user_agent(home, server, capsys):
    server.files |= {
        f"{p.INDICES}COR1M_History.csv": p.index_file(FIRST, LAST),
        p.FRED + "DTB3": from_fred("DTB3", 2),
        p.FRED + "SP500": from_fred("SP500", 2600),
    }
    agent = "python-httpx/1 (me@example.org)"
    settings(
        home, f'cboe_series = ["cor1m", "VIX", "OXV"]\nfred_series = "DTB3, SP500"\nuser_agent = "{agent}"'
    )
    assert main(["fetch", "--only", "indices", "rates"]) == 0
    assert held(home) == {"VIX_History.csv", "COR1M_History.csv", "DGS3MO.csv", "DTB3.csv", "SP500.csv"}
    assert "OXV_History.csv: " in capsys.readouterr().err
    assert {headers["User-Agent"] for _, headers, _ in server.requests} == {agent}


@pytest.mark.parametrize("line", ['cboe_series = ["^VIX"]', 'fred_series = ["DGS1/2"]', 'user_agent = "Zoë"'])
def test_a_setting_that_cannot_be_sent_is_refused(home, line):
    settings(home, line)
    with pytest.raises(UsageError, match=line.partition(" ")[0]):
        fetch_settings(home)
