import errno
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pytest

from assets.report._charts import Line, chart
from assets.report.site import write_site
from orchestration.cli import main
from tests.assets.report.made_up import cell, contract_rows, page_text, published_home


def site_files(home):
    return {path.name: path.read_bytes() for path in home.report.iterdir()}


def test_an_empty_warehouse_says_which_files_would_fill_it(tmp_path):
    home = published_home(tmp_path)
    assert main(["report", "--home", str(tmp_path)]) == 0
    assert "It needs closing SPX and VIX option chains" in page_text(home)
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


def test_the_years_since_count_what_keeps_fades_and_turns(tmp_path):
    then_and_now = {"a": (0.01, 2, 0.01), "b": (0.01, 2, 0.3), "c": (0.01, -2, 0.01), "d": (0.2, 2, 0.01)}
    cells = [
        cell(row, "x", estimate, sample=sample, std_error=1.0, p_value=p_value)
        for row, (p_then, now, p_now) in then_and_now.items()
        for sample, estimate, p_value in (("paper", 1, p_then), ("since", now, p_now))
    ]
    home = published_home(tmp_path, {"studies.asensio": cells})
    write_site(home)
    assert "Table 3 The expectations hypothesis, whole sample 1 1 1" in page_text(home, "asensio")


def test_lines_break_where_data_is_missing():
    days = pl.Series([date(2020, 1, 2), date(2020, 1, 3), date(2020, 1, 6), date(2020, 6, 1)])
    [trace] = chart("", [Line("a", days, pl.Series([1, 2, 3, 4]))], "", "points").figure["data"]
    assert trace["y"] == [1, 2, 3, None, 4]
    assert sum(trace["day_steps"]) == (date(2020, 6, 1) - date(1970, 1, 1)).days
