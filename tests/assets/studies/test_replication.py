import ast
import re
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from assets.errors import UserError
from assets.studies._scoreboard import published
from assets.studies._scoreboard.matching import NO_SUCH_CELL, PaperCells, score
from assets.studies._scoreboard.published import Printed, printed_numbers
from assets.studies._scoreboard.rule import verdict_of
from assets.studies.framework import all_studies
from assets.studies.replication import MODEL
from orchestration.loader.registry import all_models
from tests.assets.studies.cells import inputs_of

ROOT = Path(__file__).parents[3]
PAPERS = {"asensio", "daigler", "dupoyet", "huelsbusch", "verma"}
PRINTED = Printed("Table 1", "v", "A", "beta", "All", "estimate", "0.50", "", "another sample")
CELL = {
    "sample": "paper",
    "exhibit": "Table 1",
    "variant": "v",
    "panel": "A",
    "row_label": "beta",
    "column_label": "All",
    "estimate": 0.5,
    "std_error": 0.1,
    "n_obs": None,
    "coverage": 1.0,
    "status": "ok",
    "needs": "gold",
}
REASON = {"row_label": "", "column_label": "", "estimate": None, "status": "no observations; needs gold"}


def scored(*changes, printed=PRINTED, is_simulated=False):
    cells = pl.DataFrame([CELL | change for change in changes])
    return score(printed, PaperCells({"study": cells}), is_simulated)


@pytest.mark.parametrize(
    ("printed", "computed", "error", "verdict"),
    [
        ("0.50", 0.5049, "", "reproduced"),
        ("0.50", 0.495, "", "reproduced"),
        ("0.500", 0.5049, "", "close"),
        ("-0.0000", 0.00004, "", "reproduced"),
        ("0.002", 0.0035, "", "close"),
        ("0.002", 0.00351, "", "differs"),
        ("-20.0", -22.0, "", "close"),
        ("-20.0", -22.01, "", "differs"),
        ("-20.0", 20.0, "", "differs"),
        ("0.802", 0.685, "0.117", "close"),
        ("0.802", 0.684, "0.117", "differs"),
        ("820", 823, "", "close"),
        ("1.2e-5", 1.24e-5, "", "reproduced"),
        ("<2", 0.3, "", "reproduced"),
        ("<2", 2.1, "", "close"),
        ("<2", 2.3, "", "differs"),
        (">42", 900, "", "reproduced"),
        (">42", 37, "", "differs"),
    ],
)
def test_the_rule(printed, computed, error, verdict):
    assert verdict_of(printed, computed, error) == verdict


def test_a_row_has_the_cell_its_cause_and_the_time_since():
    row = scored({"estimate": 0.9}, {"sample": "since", "estimate": 0.2}, {"sample": "all", "estimate": 7.0})
    assert (row["computed"], row["computed_since"], row["published_text"]) == (0.9, 0.2, "0.50")
    assert (row["verdict"], row["note"], row["statistic"]) == ("differs", "another sample", "v, A, beta, All")
    assert scored({})["note"] == ""
    assert scored({"estimate": 0.9}, printed=replace(PRINTED, cause=""))["note"] == "cause not found"


def test_a_reading_found_by_comparing_is_marked_and_scored_beside_the_stated_method():
    def outcome(reading, *cells):
        row = scored(*cells, printed=replace(PRINTED, reading=reading))
        return (
            row["is_found_by_comparing"],
            row["verdict"],
            row["verdict_as_stated"],
            row["computed_as_stated"],
        )

    assert outcome("w", {"estimate": 0.9}, {"variant": "w"}) == (True, "reproduced", "differs", 0.9)
    assert outcome("v", {}) == (True, "reproduced", "not comparable", None)
    assert outcome("v", REASON) == (True, "needs data", "needs data", None)
    assert outcome("", {}) == (False, "reproduced", "reproduced", 0.5)


def test_a_number_with_doubtful_labels_is_not_compared_even_if_it_agrees():
    row = scored({}, printed=replace(PRINTED, doubt="rows swapped"))
    assert (row["verdict"], row["note"], row["computed"]) == ("not comparable", "rows swapped", 0.5)


def test_a_printed_error_excuses_only_the_estimate():
    assert (
        scored({"estimate": 0.1}, printed=replace(PRINTED, published_std_error="0.5"))["verdict"] == "close"
    )
    assert (
        scored({}, printed=replace(PRINTED, field="std_error", published_std_error="0.5"))["verdict"]
        == "differs"
    )


def test_thin_coverage_needs_data_even_if_the_number_agrees():
    assert scored({"coverage": 0.9})["verdict"] == "reproduced"
    row = scored({"coverage": 0.899})
    assert (row["verdict"], row["note"]) == (
        "needs data",
        "only 89% of the sample's months have data; needs gold",
    )


def test_a_reason_stands_in_for_the_cells_that_it_covers_and_no_others():
    assert scored(REASON)["note"] == REASON["status"]
    assert scored(REASON | {"variant": "", "panel": ""})["note"] == REASON["status"]
    for cells in (
        [REASON | {"panel": "B"}],
        [REASON | {"column_label": "Other"}],
        [REASON | {"panel": ""}, {"row_label": "alpha"}],
    ):
        assert scored(*cells)["note"] == NO_SUCH_CELL
    assert scored({}, printed=replace(PRINTED, field="n_obs"))["note"].startswith(NO_SUCH_CELL)


def test_simulated_data_gives_verdicts_only_on_the_model():
    row = scored({}, {"sample": "since"}, is_simulated=True)
    assert (row["verdict"], row["computed"], row["computed_since"]) == ("needs data", None, None)
    assert "simulated" in row["note"]
    assert "needs gold" in row["note"]
    assert scored({"sample": "model", "coverage": None}, is_simulated=True)["verdict"] == "reproduced"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("T,,,r,c,mean,1,,", "line 2: the field 'mean'"),
        ("T,,,r,c,estimate,1%,,", "line 2: '1%' is not a number"),
        ("T,,,r,c,estimate,<>1,,", "line 2: '>1' is not a number"),
        ("T,,,r,c,estimate,1,(0.1),", "line 2: '\\(0.1\\)' is not a number"),
        ("T,,,r,c,estimate,1,,a cause, with a comma", "line 2: 10 cells"),
    ],
)
def test_a_faulty_file_of_printed_numbers_is_refused_by_place(tmp_path, monkeypatch, line, message):
    header = "exhibit,variant,panel,row,column,field,published,published_std_error,cause"
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper" / "printed.csv").write_text(f"{header}\n{line}\n")
    monkeypatch.setattr(published, "FOLDER", tmp_path)
    with pytest.raises(UserError, match=f"paper/printed.csv, {message}"):
        printed_numbers()


def test_every_paper_has_printed_numbers_for_exhibits_that_its_studies_declare():
    numbers = printed_numbers()
    assert set(numbers) == PAPERS
    for paper, printed in numbers.items():
        declared = {e.name for study in all_studies() if study.paper == paper for e in study.exhibits}
        assert {number.exhibit for number in printed} <= declared


def test_no_computation_can_read_the_printed_numbers():
    """Outside the scoreboard, the mathematics, marts and studies neither import it nor open any file."""
    readers = {"open", "read_text", "read_bytes", "read_csv", "scan_csv", "loadtxt", "genfromtxt", "__file__"}
    for folder in ("analytics", "assets/marts", "assets/studies"):
        for path in (ROOT / folder).rglob("*.py"):
            if path.name == "replication.py" or path.parent.name == "_scoreboard":
                continue
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                assert getattr(node, "id", getattr(node, "attr", "")) not in readers, path
                if isinstance(node, ast.Import | ast.ImportFrom):
                    assert not re.search(r"\b(_scoreboard|replication|resources)\b", ast.unparse(node)), path
    assert not [name for name, model in all_models().items() if MODEL.name in model.inputs]


def test_without_market_data_every_number_is_judged_or_names_its_data(simulated):
    results = {
        study.model.name: study.model.run(inputs_of(study.model))[study.model.name]
        if study.inputs
        else simulated[study.model.name]
        for study in all_studies()
    }
    scores = MODEL.run(inputs_of(MODEL, results))[MODEL.name].filter(pl.col("sample").ne_missing("model"))
    assert set(scores["verdict"]) == {"needs data"}
    assert (
        scores.filter(~pl.col("note").str.contains("needs ")).select("paper", "exhibit", "statistic").rows()
        == []
    )


def test_the_simulated_market_says_nothing_about_the_real_one(simulated):
    scores = simulated[MODEL.name]
    market = scores.filter(pl.col("sample").ne_missing("model"))
    assert set(market["verdict"]) == {"needs data"}
    assert market["computed"].count() == scores["computed_since"].count() == 0
    assert market["note"].str.contains("simulated").all()
    assert "reproduced" in scores.filter(sample="model")["verdict"]


@pytest.mark.parametrize("paper", sorted(PAPERS))
def test_on_real_data_every_printed_number_finds_its_cell_or_a_reason(real, paper):
    scores = real[MODEL.name].filter(paper=paper)
    lost = scores.filter(pl.col("note").str.starts_with(NO_SUCH_CELL))
    assert scores.height
    assert lost.select("exhibit", "statistic").rows() == []
