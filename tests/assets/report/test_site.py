import errno
from datetime import date
from pathlib import Path

import dagster as dg
import duckdb
import polars as pl
from scipy.stats import norm

from assets.report.charts import Line, chart
from assets.report.site import write_site
from orchestration.cli import main
from orchestration.engine.session import open_session
from orchestration.graph.report import report_site
from orchestration.graph.resource import Warehouse
from tests.assets.report.made_up import cell, contract_rows, page_text, published_home


def site_files(home):
    return {path.name: path.read_bytes() for path in home.report.iterdir()}


def test_an_empty_warehouse_says_which_files_would_fill_it(tmp_path):
    home = published_home(tmp_path)
    assert main(["report", "--home", str(tmp_path)]) == 0
    assert "or closing SPX and VIX option chains" in page_text(home)
    assert "the VIX futures files and the VIX history" in page_text(home, "history")
    assert "Nothing to draw. It needs" in page_text(home, "daigler")
    assert "SIMULATED" not in page_text(home)


def test_a_failed_write_leaves_the_old_site(tmp_path, monkeypatch):
    home = published_home(tmp_path, contract_rows({"future": 20.0}))
    write_site(home)
    before, write = site_files(home), Path.write_bytes

    def fill_the_disk(path, content):
        if path.name == "index.html":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    assert main(["report", "--home", str(tmp_path), "--date", "2024-03-09"]) == 1
    assert site_files(home) == before


def test_retired_pages_go_and_a_users_files_stay(tmp_path):
    home = published_home(tmp_path)
    first = write_site(home).read_text()
    (home.report / "retired.html").write_text(first.replace('content="index"', 'content="retired"'))
    (home.report / "monday.html").write_text(first)
    (home.report / ".draft").mkdir()
    write_site(home)
    assert {"retired.html", "monday.html", ".draft"} & set(site_files(home)) == {"monday.html"}


def test_short_errors(tmp_path, capsys):
    report = ["report", "--home", str(tmp_path)]
    assert main(report) == 1
    assert "nothing is published" in capsys.readouterr().err
    home = published_home(tmp_path, contract_rows({"future": 20.0}))
    assert main([*report, "--date", "1990-01-02"]) == 1
    assert "1990-01-02 or any day before it" in capsys.readouterr().err
    with duckdb.connect(home.database) as db:
        db.execute("drop table marts.liquidity_daily")
    assert main(report) == 1
    assert "vixhouse build writes it anew" in capsys.readouterr().err
    assert not home.report.exists()


def test_the_years_since_tell_a_move_from_a_lasting_sign(tmp_path):
    # With errors of 1, a difference beyond 1.96 * sqrt(2) = 2.77 is a move.
    then_and_now = {"a": (3, 6), "b": (3, 5.7), "c": (3, 1), "d": (3, -3), "e": (1, 4)}
    cells = [
        cell(row, "x", estimate, sample=sample, std_error=1.0, p_value=2 * norm.sf(abs(estimate)))
        for row, estimates in then_and_now.items()
        for sample, estimate in zip(("paper", "since"), estimates, strict=True)
    ]
    home = published_home(tmp_path, {"studies.asensio": cells})
    write_site(home)
    text = page_text(home, "asensio")
    assert "Of 5 estimates, the years since move 3 by more than chance explains: 2 up and 1 down." in text
    assert "Of the 4 significant on the paper's sample, the sign and the significance last in 2." in text


def test_a_papers_page_opens_with_its_conclusions(tmp_path):
    claim = {"paper": "daigler", "claim": "It <rises>.", "claim_name": "rises"}
    rows = [
        claim | {"sample": "paper", "verdict": "holds", "evidence": "All 8 agree.", "position": 0},
        claim | {"sample": "since", "verdict": "fails", "evidence": "None agrees.", "position": 1},
    ]
    home = published_home(tmp_path, {"studies.conclusions": rows})
    write_site(home)
    text = page_text(home, "daigler")
    assert "On the paper's sample: 1 holds. Since: 1 fails." in text
    assert text.index("None agrees.") < text.index("Nothing to draw")
    assert "It &lt;rises&gt;." in (home.report / "daigler.html").read_text()
    assert "conclusions stand" not in page_text(home, "verma")


def test_the_asset_writes_the_site_after_the_database(tmp_path):
    home = published_home(tmp_path, is_simulated=True)
    with open_session(home) as session:
        result = dg.materialize([report_site], resources={"warehouse": Warehouse(lambda: session)})
    [event] = result.asset_materializations_for_node("published__report")
    assert event.metadata["path"].value == str(home.report / "index.html")
    assert "SIMULATED DATA" in page_text(home)
    assert report_site.dependency_keys == {dg.AssetKey(["published", "database"])}


def test_lines_break_where_data_is_missing():
    days = pl.Series([date(2020, 1, 2), date(2020, 1, 3), date(2020, 1, 6), date(2020, 6, 1)])
    [trace] = chart("", [Line("a", days, pl.Series([1, 2, 3, 4]))], "", "points").figure["data"]
    assert trace["y"] == [1, 2, 3, None, 4]
    assert sum(trace["day_steps"]) == (date(2020, 6, 1) - date(1970, 1, 1)).days
