import ast
import csv
import runpy
from datetime import date, timedelta
from importlib import import_module
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf

import vixhouse
from analytics.calendars import options_days
from assets.report._papers import users_pages
from assets.report.blocks import Page
from assets.report.html import render
from assets.report.source import open_source
from assets.studies.claims.judging import judged
from orchestration.cli import main
from orchestration.loader.faults import fault_from
from tests.assets.report.made_up import copy_of
from tests.homes import build, query
from tests.made_up import write
from vixhouse import models

ROOT = Path(__file__).parents[2]
DAYS = options_days(date(2015, 1, 1), date(2019, 12, 31))
FLOWS = """
import polars as pl
from vixhouse.models import Claim, Exhibit, Figure, Specification, Study, regress

def run(inputs, options, results):
    days = results.sample.cut(inputs["doubled"])
    with results.exhibit("Table 1") as table:
        table.regression("gain", regress(table.uses(days)["gain"], {"flow": days["flow"]}))
    results.plot("Flows", "flow", days["trade_date"], days["flow"])

def slope(inputs, sample):
    yield Specification({}, inputs["doubled"], pl.col("gain"), [pl.col("flow")])

STUDY = Study(
    "history",
    title="Flows & <gains>",
    inputs=("doubled",),
    run=run,
    exhibits=(Exhibit("Table 1", "Gains on flows"),),
    figures=(Figure("Flows", "The flows", "Date", "Dollars"),),
    claims=(Claim("pays", "Flows pay.", "above", 0, "The slope is {estimate:.1f}", "flows", slope),),
)
"""


def plant(home, slope):
    flow, noise = np.random.default_rng(0).normal(size=(2, len(DAYS)))
    rows = pl.DataFrame({"trade_date": DAYS, "flow": flow, "gain": slope * flow + noise / 10})
    write(home.seeds / "flows.csv", rows.write_csv())
    write(home.models / "doubled.sql", "select * replace (2 * gain as gain) from {{ ref('flows') }}")
    write(home.models / "history.py", FLOWS)


def pages_of(home):
    with open_source(home) as source:
        pages = users_pages(source, [Page("history", "", "", "", [])])
    return {page.name: render(page, pages, False, []) for page in pages}


def test_a_study_of_a_seed_gets_verdicts_a_page_and_an_export_from_the_published_file(small_home, tmp_path):
    plant(small_home, 1.5)
    build(small_home)
    assert query(small_home, "select verdict, support from custom.history_conclusions").row(0) == (
        "holds",
        "strong for",
    )
    copy = copy_of(small_home, tmp_path / "copy")
    page = pages_of(copy)["custom-history"]
    assert all(
        text in page
        for text in ("Flows &amp; &lt;gains&gt;", "The slope is 3.0", "Gains on flows", "The flows")
    )
    assert main(["export", "history", "--home", str(copy.path)]) == 0
    files = {path.name: path.read_text() for path in (copy.export / "history").iterdir()}
    assert files.keys() == {
        "table-1.csv",
        "table-1-all.tex",
        "flows.csv",
        "claims.csv",
        "claims.tex",
        "specifications.csv",
    }
    slope = list(csv.DictReader(files["table-1.csv"].splitlines()))[1]
    assert float(slope["estimate"]) == pytest.approx(3, abs=0.02)
    assert "holds & strong for" in files["claims.tex"]

    plant(small_home, -1)
    result = vixhouse.open(small_home.path).study("history")
    assert result.conclusions["verdict"].item() == "fails" and "The slope is −2.0" in repr(result)
    write(small_home.models / "history.py", FLOWS + "1 / 0")
    build(small_home)
    assert all(text in pages_of(small_home)["custom-history"] for text in ("out of date", "The slope is 3.0"))
    with pytest.raises(vixhouse.UserError, match=r"history.py, line \d+: ZeroDivisionError"):
        vixhouse.open(small_home.path).study("history")


def test_a_notebook_runs_its_own_study_on_a_seed_that_was_never_built(small_home):
    plant(small_home, 1)
    study = runpy.run_path(str(small_home.models / "history.py"))["STUDY"]
    (small_home.models / "history.py").unlink()
    result = vixhouse.open(small_home.path).study(study, start="2018-01-01")
    assert result.to_frame()["estimate"][1] == pytest.approx(2, abs=0.03)
    assert result.conclusions["sample_start", "verdict"].row(0) == (date(2018, 1, 2), "holds")


def test_a_mistake_in_a_formula_is_told_with_the_formula():
    rows = pl.DataFrame({"y": [1, 3, 2, 5], "contango": [1, 2, 3, 4]}).to_pandas()
    fit = smf.ols("y ~ contango", rows).fit()
    with pytest.raises(Exception, match="unrecognized") as raised:
        fit.t_test("contang = 0")
    assert fault_from(raised.value, Path(__file__)).cause.endswith(", in 'contang = 0'")
    assert fault_from(KeyError(), Path(__file__)).cause == "KeyError: "


def test_every_scaffold_builds_and_overwrites_nothing(small_home, capsys):
    def new(*arguments):
        return main(["new", *arguments, "--home", str(small_home.path)])

    assert new("model", "on") == new("model", "b", "--from", "python") == new("study", "c") == 0
    assert new("study", "d", "--from", "positions") == 0
    assert new("study", "on") == new("model", "../x") == new("model", "e", "--from", "positions") == 2
    build(small_home)
    states = query(small_home, "from meta.models where table_name like 'custom.%'")
    assert {"custom.on", "custom.b", "custom.c_conclusions", "custom.d"} < set(states["table_name"])
    assert states["reason"].drop_nulls().to_list() == []
    assert pages_of(small_home).keys() == {"c", "d"}


def test_the_positions_study_predicts_only_from_what_was_public():
    """The week between a report and its release is foretold perfectly, and nothing after it."""
    rng = np.random.default_rng(0)
    moves = pl.DataFrame({"trade_date": DAYS, "move": rng.normal(size=len(DAYS))})
    market = moves.with_columns(
        short_term_index=(pl.col("move") / 100).cum_sum().exp(), vix=20 + rng.normal(size=len(DAYS))
    )
    ahead = moves.with_columns(fall=-pl.col("move").rolling_sum(3).shift(-3)).drop_nulls()
    reports = ahead.filter(pl.col("trade_date").dt.weekday() == 2).select(
        report_date="trade_date",
        known_on=pl.col("trade_date") + timedelta(days=3),
        open_interest=1000,
        **{f"{group}_net": 50 * pl.col("fall") for group in ("dealer", "asset_manager", "leveraged")},
    )
    premia = ahead.select(
        "trade_date", contract_rank=2, premium_per_month=pl.col("fall") + rng.normal(size=ahead.height)
    )
    study = runpy.run_path(str(ROOT / "vixhouse" / "_templates" / "positions.py"))["STUDY"]
    conclusions, _ = judged(
        study, models.Inputs(dict(zip(study.inputs, (reports, premia, market), strict=True)))
    )
    assert conclusions["verdict"].to_list() == ["holds", "fails", "mixed", "mixed"]


def test_our_studies_need_nothing_of_the_framework_that_users_lack():
    framework = (
        "assets.studies.framework",
        "assets.studies.claims",
        "assets.model",
        "assets.schema",
        "expectations",
    )
    gathering = ("framework", "claims", "_framework.py", "_scoreboard", "conclusions.py", "replication.py")
    studies = ROOT / "assets" / "studies"
    used = {
        (node.module, alias.name)
        for file in studies.rglob("*.py")
        if file.relative_to(studies).parts[0] not in gathering
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(framework)
        for alias in node.names
    }
    assert ("assets.studies.claims", "Claim") in used
    lacking = [
        name
        for module, name in used
        if getattr(models, name, None) is not getattr(import_module(module), name)
    ]
    assert lacking == []
