import re
from dataclasses import replace
from datetime import date, datetime, timedelta

import duckdb
import pytest

from analytics.calendars import options_days, vix_monthly_expiries
from assets.report._market import soundness
from assets.report.age import OLD_NOTICE, mark_as_old
from assets.report.morning import morning_page
from assets.report.site import write_site
from assets.report.source import open_source
from assets.report.terminal import page_text as as_text
from assets.report.words import dollars
from orchestration.cli import main
from orchestration.downloads import catalog
from orchestration.status.summary import home_status
from tests.assets.report import test_browser
from tests.assets.report.made_up import DAY, page_text, published_home
from tests.assets.report.test_browser import CUT_OFF, visit, watched_page
from tests.homes import query
from tests.orchestration.downloads import publisher

browser = test_browser.browser
MONTHS = vix_monthly_expiries(DAY, DAY + timedelta(days=285))


def contract(rank, day=DAY, **more):
    expiry = MONTHS[rank - 1]
    row = {
        "trade_date": day,
        "expiry_date": expiry,
        "days_to_expiry": (expiry - day).days,
        "is_monthly": True,
    }
    return row | {"contract_rank": rank, "settle": 14.0 + rank, "change": 0.5, "status": "ok"} | more


def market(contracts, vix):
    rows = {f"marts.{name}_daily": contracts for name in ("futures", "carry", "verdicts", "premium")}
    return rows | {
        "marts.term_structure_daily": [{"trade_date": day, "vix": vix[day]} for day in vix],
        "marts.vol_indices_daily": [{"trade_date": d, "index_name": "VIX", "published": vix[d]} for d in vix],
    }


def morning(folder, rows, day=None):
    with open_source(published_home(folder, rows), day) as source:
        return " ".join(as_text(morning_page(source), source.is_simulated).split())


def test_a_last_day_with_only_a_final_settlement_lends_no_figure(tmp_path):
    eve, expiry = MONTHS[0] - timedelta(days=1), MONTHS[0]
    contracts = [contract(1, eve), contract(1, expiry, contract_rank=None, settle=19.5)]
    rows = market(contracts, {eve - timedelta(days=1): 21.0, eve: 20.29, expiry: 19.62})
    home = published_home(tmp_path, rows)
    write_site(home)
    for text in (page_text(home, "index"), page_text(home, "market")):
        assert "VIX futures on Tuesday 19 March 2024 The VIX closed at 20.29, down 0.71." in text
        assert "19.62" not in text
    assert "The final settlement of Mar 2024, on 20 March 2024, was 19.50." in page_text(home, "index")


@pytest.mark.parametrize(
    ("ranks", "told"),
    [
        (range(1, 9), None),
        ((1, 2, 3), "3 contracts of the first nine: there is no price for Jun 2024 to Nov 2024."),
        (
            (2, 3, 4, 5, 6, 7, 8),
            "7 contracts of the first nine: there is no price for Mar 2024 and Nov 2024.",
        ),
    ],
)
def test_a_part_of_the_curve_is_called_a_part(tmp_path, ranks, told):
    text = morning(tmp_path, market([*map(contract, ranks)], {DAY: 14.0}))
    assert told in text if told else "part of the curve" not in text


def test_what_is_unusual_is_told_by_scores_and_percentiles(tmp_path):
    days = options_days(DAY - timedelta(days=500), DAY)
    vix = dict.fromkeys(days, 15.0) | {days[0]: 90.0, days[-2]: 40.0, DAY: 30.0}
    scores = [(2.1, "dearer than on 97%"), (3.0, "dearer than on 99%"), (1.9, "dearer than on 96%")]
    ranged = {"settlement_low": 11.0, "settlement_high": 23.5, "expected_vix": 16.0}
    contracts = [
        contract(n, gap_score=z, gap_in_words=words, **ranged) for n, (z, words) in enumerate(scores, 1)
    ]
    text = morning(tmp_path, market(contracts, vix))
    assert (
        "Apr 2024 is dearer than on 99% (gap score +3.0, beyond ±2). The same limit is passed by Mar 2024."
        in text
    )
    assert "Spot VIX is 30.00, higher than on 250 of the last 251 days." in text
    assert (
        "20 March 2024, 15 days later. It is priced at 15.00. The estimated 90% range is 11.00 to 23.50"
        in text
    )


def test_a_day_without_the_vix_says_nothing_of_its_level_and_blames_no_short_history(tmp_path):
    days = options_days(DAY - timedelta(days=300), DAY)
    rows = market([contract(1)], dict.fromkeys(days, 15.0) | {DAY: None})
    rows["marts.term_structure_daily"] = [row | {"f1": 15.0} for row in rows["marts.term_structure_daily"]]
    text = morning(tmp_path, rows)
    assert "Nothing: the curve is not in the top or bottom 5% of the last year." in text
    assert "A range needs the day's VIX close." in text


def test_estimates_are_labelled_and_dated_and_stay_off_an_earlier_page(tmp_path):
    later = DAY + timedelta(days=1)
    estimate = contract(1, later, settle=None, change=None, expected_settle=16.25, expected_change=1.25)
    rows = market([contract(1, expected_change=0.3), estimate], {DAY: 14.0, later: 16.0})
    text = morning(tmp_path / "latest", rows)
    assert text.startswith("VIX futures on Tuesday 5 March 2024 The VIX closed at 14.00.")
    assert "Estimates for Wednesday 6 March 2024" in text
    assert "not prices. Contract Estimate Estimated change Usual miss Mar 2024 16.25 +1.25 0.20" in text
    assert "16.25" not in morning(tmp_path / "dated", rows, DAY)


def test_an_old_report_is_marked_once_and_a_users_copy_is_left(tmp_path):
    home = published_home(tmp_path)
    mark_as_old(home.report)
    assert not home.report.exists()
    first = write_site(home).read_text()
    (home.report / "monday.html").write_text(first)
    for _ in range(2):
        mark_as_old(home.report)
    counts = {page.stem: page.read_text().count(OLD_NOTICE) for page in home.report.glob("*.html")}
    assert counts.pop("monday") == 0
    assert set(counts.values()) == {1}
    assert write_site(home).read_text() == first


def test_an_older_snapshot_gets_the_pages_that_it_can_fill(tmp_path):
    folder = tmp_path / "store/snapshots/old"
    folder.parent.mkdir(parents=True)
    snapshot = replace(published_home(folder), snapshot="old")
    with duckdb.connect(snapshot.database) as db:
        db.execute("drop table marts.liquidity_daily")
    write_site(snapshot)
    assert "A snapshot never changes" in page_text(snapshot, "market")
    assert "This is the snapshot “old”" in page_text(snapshot, "quality")
    assert "checks pass" in page_text(snapshot, "quality")


@pytest.fixture
def fetched(monkeypatch, home, capsys):
    """On a Friday evening, when Cboe has the day's VIX and not yet its futures."""
    friday = date(2018, 12, 14)
    thursday, first = friday - timedelta(days=1), friday - timedelta(days=60)
    publisher.set_clock(monkeypatch, datetime(2018, 12, 14, 18))
    monkeypatch.setattr(soundness, "_today", lambda: friday)
    targets = catalog.futures_targets
    monkeypatch.setattr(
        catalog, "futures_targets", lambda *given: [t for t in targets(*given) if t.ends > first]
    )
    home.inbox.mkdir(parents=True)
    home.rules.mkdir()
    (home.rules / "short.sql").write_text(
        "select trade_date, 'M2' as instrument, -3 as contracts from marts.term_structure_daily"
    )
    home.settings_file.write_text('[marts.position_daily]\nposition = "M1=-2"\nsince = 2018-12-03\n')
    names = home.path / "names.csv"
    names.write_text("name,town\nAda,London\n")
    with publisher.serving(monkeypatch, home) as server:
        server.publish(thursday, days=59)
        server.files[publisher.VIX] = publisher.index_file(first, friday)
        assert main(["fetch"]) == 0
        assert main(["build", str(names)]) == 3
        assert main(["report"]) == 0
        capsys.readouterr()
        assert main(["morning"]) == 0
        printed, status = capsys.readouterr().out, home_status(home)
        fresh = {path: path.read_bytes() for path in home.report.iterdir()}
        assert main(["remove", "names.csv"]) == 0
    return printed, status, fresh


@pytest.mark.slow
def test_after_a_fetch_the_browser_the_terminal_and_sql_agree(fetched, home, browser):
    printed, status, fresh = fetched
    carry = query(home, "from marts.carry_daily where trade_date >= '2018-12-13' order by 1, 2")
    held = query(home, "from marts.position_daily order by 1").row(-1, named=True)
    with watched_page(browser, 390) as page:
        visit(page, home.report / "signals.html")
        assert page.inner_text(".banner") == OLD_NOTICE
        for path, content in fresh.items():
            path.write_bytes(content)
        page.clock.set_fixed_time("2018-12-14T23:00:00-05:00")
        visit(page, home.report / "index.html")
        assert page.locator(".banner").count() == 0
        assert page.evaluate(CUT_OFF) == []
        prices = page.locator("#the-curve-and-its-change td:nth-child(2)").all_inner_texts()
        assert prices == [f"{price:.2f}" for price in carry["settle"].drop_nulls()]
        estimates = page.locator("[id^=estimates-for-friday] td:nth-child(2)").all_inner_texts()
        assert (
            estimates
            == [f"{price:.2f}" for price in carry.filter(carry["settle"].is_null())["expected_settle"]]
            != []
        )
        tiles = page.locator("#your-position .value").all_inner_texts()
        assert tiles[:3] == [dollars(held[name]) for name in ("pnl", "total_pnl", "carry")]
        assert "−3.00" in page.inner_text("#what-saved-rules-hold-next")
        assert "The data is fresh" in page.inner_text("header")
        words = " ".join(printed.split())
        for shown in page.locator("h1, h2, .standfirst, .lead, .value").all_inner_texts():
            assert shown in words
        page.clock.set_fixed_time("2018-12-15T08:00:00-05:00")
        page.reload()
        assert re.match("This page is old", page.inner_text(".banner"))

        page.get_by_role("link", name="See Data quality").click()
        page.wait_for_url("**/quality.html")
        assert page.locator("h2").first.inner_text() == "Which files were refused?"
        assert page.locator(".value").first.inner_text() == "1"
        text = page.text_content("main")
        assert [found for found in status.findings if found.message not in text] == []
