import csv
from datetime import date, timedelta

import pytest

from assets.report.site import write_site
from tests.assets.report import test_browser
from tests.assets.report.made_up import contract_rows, copy_of, page_text, published_home
from tests.assets.report.test_browser import MARKUP, visit, watched_page

browser = test_browser.browser
# Three weeks of March, and after a gap one day of June with bounds but no futures.
MARCH = [day for n in range(4, 23) if (day := date(2024, 3, n)).weekday() < 5]
JUNE, SPIKE = date(2024, 6, 3), date(2024, 3, 13)


def contract(day, rank):
    expiry = date(2024, 6 + rank, 17)
    level = day.day + 10 * rank
    row = {
        "trade_date": day,
        "expiry_date": expiry,
        "days_to_expiry": (expiry - day).days,
        "is_monthly": True,
    }
    row |= {"future": level + 0.0125 if day in MARCH else None, "status": MARKUP}
    if rank < 3:
        row |= {"model_free_future": level - 1.0, "model_free_future_se": 0.25, "verdict": "above"}
        row |= {"upper_bound": level + 2.0, "upper_bound_se": 0.1, "upper_bound_source": "indices"}
        row |= {"status": "ok", "snapshot": "close"}
    return row


def smile(day, days, moneyness):
    expiry = {
        "trade_date": day,
        "underlying": "SPX",
        "root": "SPX",
        "expiry_date": day + timedelta(days=days),
    }
    point = {"moneyness": moneyness, "strike": 5000 * moneyness, "implied_volatility": 40 - 20 * moneyness}
    return expiry | point | {"days_to_expiry": days, "snapshot": "close", "is_extrapolated": moneyness > 1.1}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    contracts = [contract(day, rank) for day in (*MARCH, JUNE) for rank in (1, 2, 3)]
    vix = {day: 50.0 if day == SPIKE else 10.0 for day in MARCH}
    rows = {
        "marts.verdicts_daily": contracts,
        "marts.upper_bounds_daily": contracts,
        "marts.futures_daily": [row | {"settle": row["future"]} for row in contracts],
        "marts.term_structure_daily": [{"trade_date": day, "vix": vix[day], "cm_30": 12.5} for day in MARCH],
        "marts.vol_indices_daily": [{"trade_date": d, "index_name": "VIX", "published": vix[d]} for d in vix],
        "marts.surface_expiries_daily": [smile(day, days, 1) for day in MARCH[:2] for days in (30, 90)],
        "marts.surface_smiles_daily": [
            smile(day, days, ratio) for day in MARCH[:2] for days in (30, 90) for ratio in (0.9, 1.0, 1.2)
        ],
    }
    home = published_home(tmp_path_factory.mktemp("explorer"), rows, is_simulated=True)
    write_site(home)
    return home


def go(page, home, choice=""):
    page.goto(f"{(home.report / 'explorer.html').as_uri()}{choice}")


def shows(page, day):
    page.wait_for_selector(f"#curve figcaption:has-text(' {day} 2024')")


def saved_csv(page, figure):
    with page.expect_download() as download:
        page.locator(f"{figure} .csv").first.click()
    return list(csv.DictReader(download.value.path().read_text(encoding="utf-8").splitlines()))


def test_days_are_picked_kept_and_shared(home, browser):
    with watched_page(browser, 1300) as page:
        go(page, home)
        shows(page, "22 Mar")
        for key, day in (("ArrowLeft", "21 Mar"), ("k", "21 Mar"), ("Shift+ArrowLeft", "4 Mar")):
            page.keyboard.press(key)
            shows(page, day)
        page.fill("#day", "2024-03-10")
        shows(page, "8 Mar")
        assert page.inner_text("#moved") == "No curve is loaded for 10 Mar 2024, so this is 8 Mar 2024."
        page.get_by_role("button", name="Against the VIX").click()
        page.wait_for_url("**#day=2024-03-08&with=2024-03-21&map=premium")
        page.reload()
        shows(page, "8 Mar")
        assert page.locator("#curve [data-series='21 Mar 2024'] circle").count() == 4
        assert page.locator("#contracts tbody tr").first.locator("td").all_inner_texts() == [
            *("Jul 2024", "131", "18.01", "17.00 ± 0.50", "20.00 ± 0.20", "above")
        ]
        assert f"No verdict: {MARKUP} (Sep 2024)." in page.inner_text("#notes")
        page.click(".contents a")
        page.wait_for_url("**#day=2024-03-08&with=2024-03-21&map=premium")

        curves = saved_csv(page, "#curve")
        assert [(row["trade_date"], row["future"]) for row in curves[2:4]] == [
            *(("2024-03-08", "38.0125"), ("2024-03-21", "31.0125"))
        ]
        assert (curves[2]["status"], curves[2]["upper_bound"], curves[2]["is_simulated"]) == (
            MARKUP,
            "",
            "true",
        )
        heat = {row["trade_date"]: row["cm_30_over_vix_percent"] for row in saved_csv(page, "#heat-map")}
        assert (heat["2024-03-12"], heat[str(SPIKE)], heat[str(JUNE)]) == ("25", "-75", "")
        smiles = saved_csv(page, ".smiles")
        assert [(row["trade_date"], row["implied_volatility"]) for row in smiles] == [
            *(("2024-03-05", "22"), ("2024-03-05", "20"))
        ] * 2

        go(page, home, f"#day=2024-02-31&with={MARKUP},2024-03-04&map=constructor")
        shows(page, "22 Mar")
        assert page.locator("#kept button").all_inner_texts() == ["4 Mar 2024 ×"]
        assert page.evaluate("window.ran") is None


def test_the_charts_put_the_numbers_where_the_axes_say(home, browser):
    with watched_page(browser, 390) as page:
        go(page, home, "#day=2024-03-20")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.locator(".simulated-mark").count() == 3
        heights = page.eval_on_selector_all(
            "#curve text[text-anchor=end]", "all => all.map(t => [+t.textContent, t.getAttribute('y') - 4])"
        )
        (low, bottom), (high, top) = heights[0], heights[-1]
        dots = page.eval_on_selector_all(
            "[data-series=Future] circle", "all => all.map(c => c.cy.baseVal.value)"
        )
        read_off = [low + (high - low) * (bottom - dot) / (bottom - top) for dot in dots]
        assert read_off == pytest.approx([30.0125, 40.0125, 50.0125], abs=0.001)
        page.locator("[data-series=Future] circle").first.hover(force=True)
        assert page.inner_text("#curve .tip") == "Future at 119: 30.01"
        page.get_by_role("button", name="Upper bound").click()
        page.keyboard.press("ArrowLeft")
        assert page.locator("[data-series='Upper bound']").count() == 0

        canvas = page.locator("#heat-map canvas")
        vix_row = canvas.evaluate(
            "c => [...c.getContext('2d').getImageData(0, c.height - 1, c.width, 1).data]"
        )
        reds, opacities = vix_row[::4], vix_row[3::4]
        assert opacities[0] and not opacities[len(opacities) // 2]
        canvas.click(position={"x": reds.index(0x1B) + 1.5, "y": 50}, force=True)
        shows(page, "13 Mar")


def test_the_other_pages_charts_give_their_data(browser, tmp_path):
    line = {"sample": "all", "figure": "Figure 1", "panel": "", "series": '=A1 & "b"'}
    points = [line | {"x_date": day, "y": -1.5} for day in (*MARCH[:3], JUNE)]
    home = published_home(tmp_path, {"studies.asensio_figures": points})
    write_site(home)
    assert "There is no curve yet" in page_text(home, "explorer")
    with watched_page(browser, 1300) as page:
        go(page, home)
        visit(page, home.report / "asensio.html")
        rows = [list(row.values()) for row in saved_csv(page, ".chart")]
    assert rows == [['\'=A1 & "b"', str(day), "-1.5", "false"] for day in (*MARCH[:3], JUNE)]


def test_a_report_of_a_past_day_holds_no_later_one(home, tmp_path):
    past = copy_of(home, tmp_path)
    write_site(past, MARCH[0])
    assert "to 4 March 2024" in page_text(past, "explorer")
    assert "2024-03-05" not in (past.report / "explorer.html").read_text(encoding="utf-8")


def test_the_address_keeps_the_legends_and_says_what_it_could_not_show(home, browser):
    with watched_page(browser, 1300) as page:
        go(page, home, "#day=2024-03-20&with=2024-03-10,soon")
        assert page.inner_text("#moved") == (
            "No curve is loaded for 10 Mar 2024, so the comparison is with 8 Mar 2024. "
            "“soon” is no day, and is left out."
        )
        assert "3 of the first nine monthly contracts have a price" in page.inner_text("#notes")
        for name in ("Upper bound", "90 days"):
            page.get_by_role("button", name=name).click()
        page.wait_for_url("**#day=2024-03-20&with=2024-03-08&legend=upper-bound&legend1=90-days")
        page.reload()
        drawn = page.eval_on_selector_all("[data-series]", "all => all.map(g => g.dataset.series)")
        assert set(drawn) == {"Spot VIX", "Future", "Model-free price", "8 Mar 2024", "30 days"}


def test_a_charts_file_names_its_dates_and_has_its_bands(browser, tmp_path):
    contracts = ({"future": 20.0 + n, "upper_bound": 21.0 + n, "days_to_expiry": 15 + 28 * n} for n in (0, 1))
    points = [{"sample": "all", "figure": "Figure 1", "panel": "", "series": "a", "x_date": JUNE, "y": 1.0}]
    home = published_home(tmp_path, contract_rows(*contracts) | {"studies.asensio_figures": points})
    write_site(home)
    with watched_page(browser, 1300) as page:
        visit(page, home.report / "market.html")
        rows = [list(row.values())[:5] for row in saved_csv(page, ".chart")]
        visit(page, home.report / "asensio.html")
        assert saved_csv(page, ".chart")[0]["date"] == str(JUNE)
    assert rows[1:] == [
        ["Future", "43", "21", "", ""],
        ["Upper bound", "15", "21", "20.8", "21.2"],
        ["Upper bound", "43", "22", "21.8", "22.2"],
    ]
