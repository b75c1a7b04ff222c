import csv
import shutil
import subprocess

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assets.report._latex import escaped
from assets.report.journal import journal_table
from assets.report.words import significant
from assets.studies.framework.tables import results_table
from orchestration.cli import main
from tests.assets.report.made_up import cell, published_home

REGRESSION = [
    cell("alpha", "7-1", -0.012345, std_error=0.01, p_value=0.217, n_obs=1318, r_squared=0.4),
    cell("beta", "7-1", 0.8951234, std_error=0.1, p_value=0.001, n_obs=1318, r_squared=0.4),
    cell("beta = 1", "7-1", 3.0, p_value=0.083, n_obs=1318),
    cell("beta", "2-1", 1.0, std_error=0.5, p_value=0.046, n_obs=320, r_squared=0.05),
    cell("beta = 1", "2-1", 0.25, p_value=0.617, n_obs=320),
    cell("", "3-1", None, status="too few weeks"),
]


def laid_out(cells):
    table = journal_table(pl.DataFrame(cells, schema=results_table("x", "").schema))
    return [list(table.columns), *([c.text for c in row.cells] for row in table.rows)], " ".join(table.notes)


def export(folder, cells, *arguments, is_simulated=False):
    published_home(folder, {"studies.asensio": cells}, is_simulated)
    assert main(["export", "--home", str(folder), "asensio", *arguments]) == 0
    return folder / "export" / "asensio"


def test_a_regression_is_laid_out_as_in_a_journal():
    rows, notes = laid_out(REGRESSION)
    assert rows == [
        ["", "7-1", "2-1"],
        ["alpha", "−0.0123", ""],
        ["", "(0.0100)", ""],
        ["beta", "0.895***", "1.000**"],
        ["", "(0.100)", "(0.500)"],
        ["beta = 1", "3.000*", "0.250"],
        ["", "[0.083]", "[0.617]"],
        ["R²", "0.400", "0.050"],
        ["N", "1,318", "320"],
    ]
    assert "No result for 3-1: too few weeks." in notes


def test_n_stands_beside_rows_that_each_have_their_own():
    cells = [
        cell(row, c, n / 8, n_obs=n) for row, n in (("2008", 90), ("2009", 252)) for c in ("Mean", "Max")
    ]
    assert laid_out(cells)[0][:2] == [["", "Mean", "Max", "N"], ["2008", "11.25", "11.25", "90"]]


def test_a_later_columns_term_goes_above_the_summary_rows():
    cells = [cell(row, column, 0.5) for column in ("x", "y") for row in ("constant", column, "F")]
    assert [row[0] for row in laid_out(cells)[0]] == ["", "constant", "x", "y", "F"]


def test_a_long_table_goes_on_and_keeps_each_error_with_its_estimate(tmp_path):
    cells = [cell("first", "x", 0.5), *(cell(f"row {n}", "x", 0.5, std_error=0.1) for n in range(20))]
    first, second = (export(tmp_path, cells) / "table-3-all.tex").read_text().split(", continued")
    assert [(part.count("row "), part.count("(0.100)")) for part in (first, second)] == [(16, 16), (4, 4)]


@given(st.floats(-1e15, 1e15, allow_subnormal=False))
def test_a_shown_number_is_within_half_a_percent(value):
    assert float(significant(value).replace("−", "-").replace(",", "")) == pytest.approx(
        value, rel=0.005, abs=0
    )


def test_csv_keeps_every_digit_and_runs_no_formula(tmp_path):
    cells = [*REGRESSION, cell("=1+1", "-1 day", -1.5)]
    folder = export(tmp_path, cells, "--format", "csv", is_simulated=True)
    rows = {(r["row_label"], r["column_label"]): r for r in csv.DictReader((folder / "table-3.csv").open())}
    assert (rows["beta", "7-1"]["estimate"], rows["beta", "7-1"]["is_simulated"]) == ("0.8951234", "true")
    assert rows["'=1+1", "-1 day"]["estimate"] == "-1.5"
    assert not list(folder.glob("*.tex"))


@pytest.mark.parametrize("is_simulated", [True, False])
def test_latex_has_rules_stars_and_the_label(tmp_path, is_simulated):
    text = (export(tmp_path, REGRESSION, is_simulated=is_simulated) / "table-3-all.tex").read_text()
    assert "beta & 0.895$^{***}$ & 1.000$^{**}$ \\\\\n & (0.100) & (0.500) \\\\" in text
    assert text.index(r"\toprule") < text.index(r"\midrule") < text.index(r"\bottomrule")
    assert (r"\caption{SIMULATED DATA." in text) == is_simulated


def test_latex_escapes():
    assert escaped("S&P_5% \\input{x}\n\nκ²") == r"S\&P\_5\% \textbackslash{}input\{x\} $\kappa$$^2$"
    assert escaped("Hülsbusch 日") == "Hülsbusch U+65E5"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdfLaTeX is not installed")
def test_latex_compiles(tmp_path):
    label = "[a] *b* \\c{d} $&#^_~% <|> " + "".join(map(chr, range(0xA0, 0x3D0)))
    folder = export(tmp_path, [*REGRESSION, cell(label[:30], "x", 1.0), cell("y", "x", None, status=label)])
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}"
    (folder / "main.tex").write_text(preamble + r"\begin{document}\input{table-3-all}\end{document}")
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "main"], cwd=folder, capture_output=True)
    assert run.returncode == 0, run.stdout[-2000:]


def test_an_unknown_study_is_a_wrong_call(tmp_path, capsys):
    assert main(["export", "--home", str(tmp_path), "../x"]) == 2
    assert "Choose from asensio" in capsys.readouterr().err
