from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf
from polars.testing import assert_frame_equal
from pydantic import ValidationError

from analytics.calendars import options_days
from analytics.regression import regress
from assets.errors import UserError
from assets.model import Inputs
from assets.studies.framework import Exhibit, Sample, Study, StudyOptions, all_studies
from assets.studies.framework.results import Results
from assets.studies.framework.series import daily_returns, values_on
from orchestration.engine import code_version
from orchestration.loader.registry import all_models

DAYS = pl.DataFrame({"trade_date": options_days(date(2020, 7, 1), date(2021, 3, 31))})


def count_days(inputs, options, results):
    with results.exhibit("Days", needs="some days") as table:
        table.cell("count", "", table.uses(results.sample.cut(inputs["days"])).height)
        table.cell("undefined", "", float("nan"))


def run(**options):
    period = (date(2020, 1, 1), date(2020, 12, 31))
    study = Study("toy", "toy", "Toy", "", period, ("days",), count_days, (Exhibit("Days", "Days"),))
    return study.model.run(Inputs({"days": DAYS}), StudyOptions(**options))["studies.toy"]


def test_each_sample_gets_its_days_and_the_papers_its_coverage():
    counts = run(start=date(2021, 3, 29)).filter(row_label="count")
    assert dict(counts.select("sample", "estimate").rows()) == {
        "paper": 128,
        "since": 61,
        "all": 189,
        "custom": 3,
    }
    assert counts.filter(sample="paper")["coverage"].item() == pytest.approx(128 / 253)


def test_a_missing_number_has_a_reason():
    cells = run(end=date(2019, 1, 1))
    assert cells.filter(sample="custom")["status"].item() == "no observations; needs some days"
    assert cells.filter(sample="all", row_label="undefined")["status"].item().startswith("not defined")


def test_a_fit_of_statsmodels_gives_the_cells_of_our_own_regression():
    def cells(fit):
        with (results := Results(Sample("all"))).exhibit("Table 1") as table:
            table.regression("slope", fit, {"Intercept": "intercept"})
        return pl.DataFrame(results.cells)

    x, noise = np.random.default_rng(0).normal(size=(2, 50))
    rows = pl.DataFrame({"x": x, "y": x + noise}).to_pandas()
    theirs = smf.ols("y ~ x", rows).fit(cov_type="HAC", cov_kwds={"maxlags": 3})
    assert_frame_equal(cells(theirs), cells(regress(x + noise, {"x": x}, lags=3)))
    with pytest.raises(UserError, match=r"not this Summary\. Write other numbers with table\.cell"):
        cells(theirs.summary())


def test_a_cell_takes_one_number_in_any_wrapping_and_names_what_is_none():
    with (results := Results(Sample("all"))).exhibit("Table 1") as table:
        table.cell("t", "", np.array([[3]]), std_error=np.float32(2), p_value=np.array([0.25]))
        for wrong in ((0.1, 0.2), "text", np.empty(0)):
            with pytest.raises(UserError, match="p_value of a cell must be one number"):
                table.cell("t", "", 1, p_value=wrong)
    assert [(x["estimate"], x["t_stat"], x["p_value"]) for x in results.cells] == [(3, 1.5, 0.25)]


def test_dates_out_of_order_are_refused():
    with pytest.raises(ValidationError, match="start is after end"):
        StudyOptions(start=date(2021, 1, 2), end=date(2021, 1, 1))


def test_every_model_of_the_studies_with_exhibits_is_found():
    names = [study.model.name for study in all_studies()]
    assert sorted(
        [
            *names,
            "studies.conclusions",
            "studies.replication",
            "studies.track_record",
            "studies.gap_score_record",
        ]
    ) == sorted(n for n in all_models() if n.startswith("studies."))


def test_a_daily_return_spans_a_closure_or_one_missing_day_but_no_more():
    # The exchange was shut from 11 to 14 September 2001.
    days = [date(2001, 9, day) for day in (10, 17, 19, 24, 25)]
    returns = daily_returns(pl.DataFrame({"trade_date": days, "value": [1.0, 2, 4, 8, 16]}))["log_return"]
    assert returns.exp().to_list() == pytest.approx([None, 2, 2, None, 2])


def test_a_value_carries_over_a_weekend_but_not_over_a_gap_or_past_the_end():
    series = pl.DataFrame({"trade_date": [date(2021, 1, 8), date(2021, 2, 1)], "value": [1.0, 2.0]})
    days = [date(2021, 2, 1), date(2021, 1, 10), date(2021, 1, 20), date(2021, 2, 2), date(2021, 1, 7), None]
    assert values_on(series, pl.Series(days)).to_list() == [2, 1, None, None, None, None]
    assert daily_returns(series)["log_return"].to_list() == [None, None]


@pytest.mark.parametrize("paper", ["asensio", "daigler", "dupoyet", "huelsbusch", "verma"])
def test_every_file_of_a_papers_folder_counts_in_a_code_version(paper, monkeypatch):
    digested = set()
    for function in ("_digest_once", "file_digest"):
        monkeypatch.setattr(code_version, function, lambda path: digested.add(path) or "")
    for module in (paper, "replication", "conclusions"):
        code_version.source_digest(*code_version._files_of(code_version._ROOT, ["assets", "studies", module]))
    assert set((code_version._ROOT / "assets" / "studies" / paper).glob("*.*")) <= digested


def test_a_sample_whose_rows_did_not_change_is_not_run_again():
    ran = []

    def run(inputs, options, results):
        ran.append(results.sample.name)
        with results.exhibit("Table 1", needs="values") as table:
            table.cell("sum", "", table.uses(results.sample.cut(inputs["marts.x"]))["x"].sum())

    period = (date(2010, 1, 1), date(2010, 12, 31))
    model = Study("sums", "sums", "", "", period, ("marts.x",), run, (Exhibit("Table 1", ""),)).model
    memo, previous = {}, {}
    for values, expected in (([1.0, 2.0], 3), ([1.0, 5.0], 2), ([4.0, 5.0], 3)):
        tables = {"marts.x": pl.DataFrame({"trade_date": [date(2010, 6, 1), date(2020, 6, 1)], "x": values})}
        ran.clear()
        previous = model.run(Inputs(tables, False, previous, memo))
        assert len(ran) == expected
        assert previous["studies.sums"].equals(model.run(Inputs(tables))["studies.sums"])


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 0, 3, 1], [0, None, 1, 2]])
def test_a_sample_holds_both_its_ends_in_any_order_of_rows(order):
    days = [date(2021, 1, day) for day in (4, 5, 6, 7)]
    rows = pl.DataFrame({"trade_date": [None if place is None else days[place] for place in order]})
    assert sorted(Sample("custom", days[1], days[2]).cut(rows)["trade_date"]) == days[1:3]


@pytest.mark.parametrize("study", [s for s in all_studies() if s.since_is_all_from], ids=lambda s: s.name)
def test_since_is_copied_from_all_only_where_running_it_gives_the_same(study, simulated):
    inputs = simulated.inputs(study.model)
    assert study._is_since_all(inputs)
    copied, run_apart = (one.model.run(inputs) for one in (study, replace(study, since_is_all_from=None)))
    assert all(copied[name].equals(rows) for name, rows in run_apart.items())
    early = inputs["staging.series"].head(1).with_columns(trade_date=study.period[1])
    tables = inputs.tables | {"staging.series": pl.concat([early, inputs["staging.series"]])}
    assert not study._is_since_all(Inputs(tables))
