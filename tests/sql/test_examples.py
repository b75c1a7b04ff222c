import json
import re
import shutil
from contextlib import chdir
from pathlib import Path

import polars as pl
import pytest

from assets.sql_files import SQL_FOLDER
from orchestration.cli import main
from vixhouse import SimulatedDataWarning

EXAMPLES = sorted((SQL_FOLDER / "examples").glob("*.sql"))


@pytest.fixture(scope="module")
def real_home(real):
    return real.published()


@pytest.fixture(scope="module")
def simulated_home(simulated):
    return simulated.published()


def answer(home, name, capsys):
    capsys.readouterr()
    with chdir(home.path):
        assert main(["sql", "--home", str(home.path), "--format", "json", f"sql/examples/{name}.sql"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("home", ["real_home", "simulated_home"])
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_asks_a_question_and_answers_it(example, home, request, capsys):
    question = example.read_text().splitlines()[0]
    assert question.startswith("-- ") and "?" in question
    assert answer(request.getfixturevalue(home), example.stem, capsys)


def test_the_largest_spike_is_february_2018(real_home, capsys):
    spikes = {row["trade_date"]: row for row in answer(real_home, "response_to_vix_spikes", capsys)}
    # The VIX went from 17.31 to 37.32.
    assert spikes["2018-02-05"]["vix_rise_points"] == 20.01


def test_the_longest_backwardation_agrees_with_a_plain_count(real, real_home, capsys):
    spells = (
        real["marts.term_structure_daily"].select((pl.col("contango").drop_nulls() < 0).rle()).to_series()
    )
    longest = max(spell["len"] for spell in spells if spell["value"])
    assert answer(real_home, "longest_backwardations", capsys)[0]["days"] == longest


def test_the_python_in_the_manual_runs(simulated_home, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "querying.md").read_text(encoding="utf-8")
    (tmp_path / "vixhouse-home").mkdir()
    shutil.copy(simulated_home.database, tmp_path / "vixhouse-home")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", manual, flags=re.DOTALL)), names)
    names["db"].close()
    assert names["curve"].height > len(names["weeks"]) > 0
    assert set(names["front"]["contract_rank"]) == {1}
    assert all(f"`{example.name}`" in manual for example in EXAMPLES)


def test_the_readmes_backtest_runs(simulated_home, monkeypatch, capsys):
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", readme, flags=re.DOTALL)
    monkeypatch.setenv("VIXHOUSE_HOME", str(simulated_home.path))
    with pytest.warns(SimulatedDataWarning):
        exec(code, {})
    assert "Always selling" in capsys.readouterr().out
