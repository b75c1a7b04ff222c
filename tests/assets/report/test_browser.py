import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from assets.report.site import write_site
from tests.assets.report.made_up import DAY, cell, copy_of, published_home

OFFLINE = [
    *("--disable-background-networking", "--disable-component-update"),
    *("--disable-sync", "--disable-quic", "--no-first-run"),
]
MARKUP = """</script><script>window.ran=1</script><img src=x onerror="window.ran=1"><a href="x">{{7*7}}</a>"""
DRAWN = "body[data-charts=drawn]"
# Tables with columns off screen, unless their row names stay in sight, which a phone has no room for.
CUT_OFF = """[...document.querySelectorAll(".scroll")]
    .filter(box => box.checkVisibility() && box.scrollWidth > box.clientWidth + 1)
    .filter(box => innerWidth < 640 || getComputedStyle(box.querySelector("td")).position != "sticky")
    .map(box => box.innerText.slice(0, 80))"""
COVERED_LEGENDS = """[...document.querySelectorAll(".js-plotly-plot")].filter(plot => {
    const [bar, legend] = [".modebar", ".legend"]
        .map(part => plot.querySelector(part)?.getBoundingClientRect());
    return legend?.height && bar.bottom > legend.top + 1;
}).length"""


@pytest.fixture
def market_home(market, request, tmp_path):
    """Asked for before the browser, whose event loop would get in the way of Dagster's."""
    return copy_of(request.getfixturevalue(market).published(), tmp_path)


@pytest.fixture
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@contextmanager
def watched_page(browser, width):
    """Fails on any console error, and on any request for something other than a file."""
    page, faults = browser.new_page(viewport={"width": width, "height": 900}, offline=True), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url.startswith("file:") or faults.append(request.url))
    yield page
    page.close()
    assert faults == []


def visit(page, path):
    page.goto(path.as_uri())
    page.wait_for_selector(DRAWN, timeout=120_000)


@pytest.mark.parametrize(("market", "width"), [("simulated", 390), ("real", 1300)])
def test_every_page_draws_offline_and_fits(market, width, market_home, browser):
    home = market_home
    write_site(home)
    paths = sorted(home.report.glob("*.html"))
    assert {"index", "market", "history", "verma", "ranking", "scoreboard", "quality"} < {
        path.stem for path in paths
    }
    charts, names = 0, []
    with watched_page(browser, width) as page:
        for path in paths:
            visit(page, path)
            shown = page.locator(".plot:visible").count()
            charts += shown
            assert page.locator(".plot:visible:has(.trace):has(.ytitle)").count() == shown, path.name
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path.name
            assert page.locator(".contents:visible a").count() == page.locator(".contents a").count(), (
                path.name
            )
            assert page.evaluate(CUT_OFF) == [], path.name
            assert page.evaluate(COVERED_LEGENDS) == 0, path.name
            names += page.evaluate("[...document.querySelectorAll('figure.chart')].map(fileNameOf)")
            labels = page.locator(".plot:visible .annotation:has-text('SIMULATED')").count()
            assert (page.locator(".banner").count(), labels) == (
                (1, shown) if market == "simulated" else (0, 0)
            )
            for link in page.eval_on_selector_all("a[href]", "all => all.map(a => a.getAttribute('href'))"):
                assert (
                    f'id="{link[1:]}"' in path.read_text()
                    if link[0] == "#"
                    else (home.report / link).exists()
                )
            assert path.stat().st_size < 3_000_000
    assert charts > 20
    assert len(set(names)) == len(names) > charts


def test_charts_zoom_and_tabs_switch(browser, tmp_path):
    line = {"sample": "all", "figure": "Figure 1", "series": "VIX"}
    points = [
        line | {"panel": panel, "x_date": DAY.replace(day=day), "y": 10.0 + day}
        for panel in ("first", "second", "third")
        for day in range(1, 29)
    ]
    home = published_home(tmp_path, {"studies.asensio_figures": points})
    write_site(home)
    with watched_page(browser, 1300) as page:
        visit(page, home.report / "asensio.html")
        page.get_by_role("button", name="third").click()
        page.wait_for_selector(DRAWN)
        assert page.locator("figcaption:visible").all_inner_texts() == ["third"]
        plot = page.locator(".plot:visible")
        assert plot.evaluate("plot => plot.data[0].x.at(-1)") == "2024-03-28"
        plot.hover()
        assert "Mar 2024" in plot.locator(".hoverlayer .legend").text_content()
        before, box = plot.evaluate("plot => plot.layout.xaxis.range"), plot.bounding_box()
        page.mouse.down()
        page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + box["height"] / 2, steps=3)
        page.mouse.up()
        page.wait_for_function(
            "([p, start]) => p.layout.xaxis.range[0] > start", arg=[plot.element_handle(), before[0]]
        )


def test_text_from_files_stays_text(browser, tmp_path):
    load = {"file_name": MARKUP, "status": "refused", "error": MARKUP, "rows_loaded": 0, "rows_set_aside": 0}
    check = {
        "table_name": "raw.series",
        "description": "d",
        "passed": False,
        "examples": '[{"series": "<b>x"}]',
    }
    point = {
        "sample": "all",
        "figure": "Figure 1",
        "panel": MARKUP,
        "series": f"{MARKUP}!",
        "x": 1.0,
        "y": 1.0,
    }
    rows = {
        "meta.loads": [load],
        "meta.rejected_rows": [{"file_name": MARKUP, "reason": MARKUP}],
        "meta.checks": [check],
        "studies.asensio": [cell(MARKUP, MARKUP, 1.0), cell("b", "c", None, status=MARKUP)],
        "studies.asensio_figures": [point],
    }
    home = published_home(tmp_path / "a home #1 & more", rows)
    write_site(home)
    with watched_page(browser, 390) as page:
        for name, places in (("quality", 5), ("asensio", 5)):
            visit(page, home.report / f"{name}.html")
            assert page.inner_text("main").count(MARKUP) == places
            assert page.locator("main img, main b, main svg a").count() == 0
            assert page.evaluate("window.ran") is None


def test_a_phone_shows_each_error_and_printed_number_with_its_estimate(browser, tmp_path):
    columns = [f"column {n}" for n in range(8)]
    cells = [cell("slope", name, 1.25 + n, std_error=0.5 + n) for n, name in enumerate(columns)]
    printed = {"paper": "asensio", "field": "estimate", "published_text": "9.99", "verdict": "close"}
    numbers = [row | printed | {"computed": row["estimate"], "is_found_by_comparing": False} for row in cells]
    home = published_home(tmp_path, {"studies.asensio": cells, "studies.replication": numbers})
    write_site(home)
    with watched_page(browser, 390) as page:
        visit(page, home.report / "asensio.html")
        last = page.locator("article .cards:visible tr:visible td:last-child")
        assert last.inner_text().split("\n") == ["column 7", "8.250", "(7.500)"]
        page.get_by_role("button", name="Beside the paper").click()
        assert last.inner_text().split("\n") == ["column 7", "paper 9.99", "ours 8.25 ≈"]
        assert "≈ close (within 10%" in page.inner_text("main")
        assert page.evaluate(CUT_OFF) == []
        page.set_viewport_size({"width": 1300, "height": 900})
        page.wait_for_selector("article .cards:visible", state="detached")
        assert "column 7" not in page.locator("article tbody:visible").inner_text()
