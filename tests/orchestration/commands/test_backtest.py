import json
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import vixhouse
from assets.backtests.market import MARKET_TABLES
from orchestration.backtesting import EXAMPLES, backtest
from orchestration.cli import main
from tests.assets.backtests.market import publish, tables
from tests.made_up import write

NOTEBOOK = Path(__file__).parents[3] / "notebooks" / "backtest.ipynb"
SQL = """
select trade_date, 'M1' as instrument, -$size as contracts
from staging.series where series = 'VIX' and value > 20 -- <b>
"""


@pytest.fixture(scope="module")
def frames():
    return tables()


@pytest.fixture
def command(home, frames, capsys, monkeypatch):
    publish(home, frames, is_simulated=True)
    monkeypatch.chdir(home.path)
    write(home.path / "<mine>.sql", "{{ config(lag=2, parameters={'size': 1}) }}" + SQL)

    def run(*arguments):
        return main(["backtest", "--home", str(home.path), *arguments]), *capsys.readouterr()

    return run


def test_the_command_prints_writes_and_saves_what_python_gives(command, home):
    status, out, _ = command("<mine>.sql", "--cost", "0.05", "-o", "days.csv", "--page", "out/page.html")
    with pytest.warns(vixhouse.SimulatedDataWarning):
        result = vixhouse.open(home.path).backtest(SQL, 2, 0.05, parameters={"size": 1})
    assert (status, out[:9]) == (0, "SIMULATED")
    assert "2 days later" in out
    assert pl.read_csv("days.csv")["pnl"].to_list() == pytest.approx(result.daily["pnl"].to_list())
    page = (home.path / "out/page.html").read_text("utf-8")
    assert "Backtest of &lt;mine&gt;" in page
    assert "<script defer" not in page
    assert 'rel="stylesheet"' not in page.partition("</head>")[0]
    assert "SIMULATED" in result._repr_html_()
    assert command("<mine>.sql", "--save")[0] == 0
    assert (home.rules / "<mine>.sql").read_text().endswith(SQL)


def test_several_values_make_a_grid(command):
    status, out, _ = command("<mine>.sql", "--set", "size=0.1:0.3:0.1", "-o", "grid.parquet")
    assert (status, pl.read_parquet("grid.parquet")["size"].to_list()) == (0, [0.1, 0.2, 0.3])
    assert "3 variants" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "size"], "write it as"),
        (["--set", "size=1:0:1"], "FIRST:LAST:STEP"),
        (["--set", "size=null"], "<mine>.sql: the rule's SQL"),
        (["--lag", "-1"], "lag is a whole number"),
        (["--save", "--hedge"], "Put its settings in it"),
        (["-o", "days.xlsx"], ".csv or .parquet"),
    ],
)
def test_a_wrong_call_says_why(command, arguments, message):
    status, out, err = command("<mine>.sql", *arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_a_new_build_is_seen(home, frames):
    before = backtest(publish(home, frames), SQL, {"parameters": {"size": 1}}).daily
    doubled = frames | {MARKET_TABLES[0]: frames[MARKET_TABLES[0]].with_columns(pl.col("settle") * 2)}
    after = backtest(publish(home, doubled), SQL, {"parameters": {"size": 1}}).daily
    assert after["traded"].sum() == pytest.approx(2 * before["traded"].sum())


@pytest.mark.slow
def test_a_backtest_imports_nothing_slow(home, frames):
    code = f"""
import sys, vixhouse
repr(vixhouse.open({str(publish(home, frames).path)!r}).backtest({SQL!r}, parameters={{"size": 1}}))
slow = set("dagster great_expectations statsmodels numba scipy pandas pydantic matplotlib".split())
assert not slow & sys.modules.keys(), slow & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.fixture
def cboe(real, home):
    names = (*MARKET_TABLES, "marts.term_structure_daily", "marts.futures_indices_daily")
    return publish(home, {name: real[name] for name in names})


def test_the_popular_rule_has_its_known_record_and_the_examples_run(cboe):
    early, late = (
        backtest(cboe, "contango", {"lag": 0} | dates)
        for dates in ({"end": "2017-12-31"}, {"start": "2018-01-01"})
    )
    assert (early.sharpe, late.sharpe) == pytest.approx((0.98, 0.10), abs=0.02)
    assert late.summary["max_drawdown"][0] == pytest.approx(-0.73, abs=0.01)
    assert [backtest(cboe, file, {}).daily.height > 4000 for file in EXAMPLES.iterdir()] == [True] * 3


def test_a_rule_that_sits_out_a_few_spikes_is_refused(cboe):
    with pytest.raises(vixhouse.UserError, match="uses later data"):
        vixhouse.open(cboe.path).backtest("""
            select trade_date, 'M1' as instrument, -1 as contracts from marts.term_structure_daily
            where contango > 0 qualify coalesce(lead(vix) over (order by trade_date) / vix, 1) < 1.3
        """)


@pytest.mark.slow
def test_the_notebook_runs(home, frames, monkeypatch, capsys):
    vix = frames["staging.series"].filter(series="VIX")
    curve = vix.select("trade_date", vix="value", contango=20 / pl.col("value") - 1)
    monkeypatch.setenv(
        "VIXHOUSE_HOME", str(publish(home, frames | {"marts.term_structure_daily": curve}).path)
    )
    monkeypatch.chdir(home.path)
    cells, names = json.loads(NOTEBOOK.read_text("utf-8"))["cells"], {}
    exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), names)
    assert "uses later data" in capsys.readouterr().out
    assert len(names["grid"]) == 13
