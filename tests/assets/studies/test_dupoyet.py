import csv
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from statsmodels.regression.linear_model import OLS

from assets.model import Inputs
from assets.studies import dupoyet
from assets.studies.dupoyet._settings import DupoyetOptions
from assets.studies.framework import Results, Sample
from orchestration.loader.registry import all_tables
from tests.assets.marts.model_market import DAYS, PRICES, build, clean_build, market


def tables(**changed):
    return (
        market()
        | clean_build()
        | {"staging.intraday_series": all_tables()["staging.intraday_series"].empty()}
        | changed
    )


def run(inputs):
    results = Results(Sample("all"))
    dupoyet.STUDY.run(Inputs(inputs), DupoyetOptions(), results)
    return pl.DataFrame(results.cells, infer_schema_length=None), pl.concat(results.points)


def cell(cells, exhibit, row, column, **labels):
    return cells.filter(exhibit=exhibit, row_label=row, column_label=column, **labels).row(0, named=True)


def with_model_price(price):
    vix = market()["staging.series"].select("trade_date", vix_before=pl.col("value").shift())
    prices = clean_build()[PRICES].join(vix, on="trade_date").with_columns(model_price=price)
    return tables(**{PRICES: prices})


def bars(minutes, jump_day=None):
    """Two months of bars that open 10% away from the last close, with wild ones outside regular hours."""
    rng, rows = np.random.default_rng(1), []
    for day in DAYS[:39]:
        returns = 0.001 * rng.standard_normal(405)
        returns[200] += 0.08 * (day == jump_day)
        values = 20 * np.exp(0.1 * rng.choice([-1, 1]) + returns.cumsum())
        opening = datetime.combine(day, time(9, 30))
        rows.append((day, opening - timedelta(minutes=minutes), 50.0, False))
        rows += [(day, opening + timedelta(minutes=m), values[m], True) for m in range(0, 405, minutes)]
    columns = ["trade_date", "bar_time", "value", "is_regular_hours"]
    return pl.DataFrame(rows, schema=columns, orient="row").with_columns(series=pl.lit("VIX"))


@pytest.fixture(scope="module")
def plain():
    return run(tables(**{"staging.intraday_series": bars(5, jump_day=DAYS[25])}))


def test_every_declared_exhibit_and_figure_is_filled(plain):
    cells, points = plain
    assert set(cells.filter(status="ok")["exhibit"]) == {exhibit.name for exhibit in dupoyet.STUDY.exhibits}
    assert set(points["figure"]) | {"Figure 3"} == {figure.name for figure in dupoyet.STUDY.figures}


def test_only_the_month_with_a_jump_is_rejected(plain):
    cells, _ = plain
    assert cell(cells, "Table I", "2015-01", "statistic")["p_value"] > 0.05
    assert cell(cells, "Table I", "2015-02", "statistic")["estimate"] > 10
    assert cell(cells, "Table I", "rejected at 5%", "all months")["estimate"] == 50
    assert cell(cells, "Table I", "returns a day", "all months")["estimate"] == 80


def test_minute_bars_are_thinned_and_a_hole_is_not_a_return(plain):
    hole = (pl.col("trade_date") == DAYS[3]) & (pl.col("bar_time").dt.hour() == 12)
    cells, _ = run(tables(**{"staging.intraday_series": bars(1, jump_day=DAYS[25]).filter(~hole)}))
    assert cell(cells, "Table I", "2015-01", "statistic")["n_obs"] == 20 * 80 - 13
    february = [cell(found, "Table I", "2015-02", "statistic")["estimate"] for found in (cells, plain[0])]
    assert february[0] == february[1]


def test_response_is_the_true_decay(plain):
    assert cell(plain[0], "Response", "change in VIX", "21-40")["estimate"] == pytest.approx(
        np.exp(-6 * 30 / 252), abs=0.04
    )


def test_errors_are_market_less_model_over_model_on_days_that_all_models_price():
    price = (
        pl.when(pl.col("days_to_expiry") <= 15)
        .then(pl.col("future") / 1.02)
        .otherwise(pl.col("future") + 0.5)
    )
    failed = (pl.col("model") == "CIR") & (pl.col("trade_date") == DAYS[540])
    inputs = with_model_price(pl.when(~failed).then(price))
    cells, points = run(inputs)
    assert cell(cells, "Table III", "MSPE, 1-15", "CEV")["estimate"] == pytest.approx(2)
    assert cell(cells, "Table III", "signed bp, 16-30", "CEV")["estimate"] == pytest.approx(-50)
    assert cell(cells, "Headlines", "largest signed bp, 16-60", "CEV")["estimate"] == pytest.approx(50)
    assert (
        cell(cells, "Table III", "MAPE, all", "CEV")["n_obs"]
        == inputs[PRICES].filter(model="CIR")["model_price"].count()
    )
    assert points.filter(figure="Figure 6", series="CIRJ", x=7)["y"].item() == pytest.approx(2)


def test_least_squares_prices_agree_with_a_plain_regression_on_each_window(plain):
    closes = market()["staging.series"]["value"].to_numpy()
    rows = clean_build()[PRICES].filter((pl.col("status") == "ok").all().over("trade_date"), model="CEV")
    errors = []
    for day, days, future in rows.select("trade_date", "days_to_expiry", "future").iter_rows():
        today = DAYS.index(day)
        window = closes[today - 504 : today]
        slope, intercept = np.polyfit(window[:-1], np.diff(window), 1)
        mean = -intercept / slope
        errors.append(future / (mean + (closes[today] - mean) * np.exp(slope * 252 * days / 365)) - 1)
    found = cell(plain[0], "Least-squares drift", "MAPE, all", "least squares", variant="settle")
    assert (found["estimate"], found["n_obs"]) == (pytest.approx(100 * np.abs(errors).mean()), len(errors))
    spot = cell(plain[0], "Least-squares drift", "signed bp, all", "spot VIX", variant="settle")
    assert spot["estimate"] == pytest.approx(100 * (rows["future"] - rows["vix"]).mean())


def test_regression_recovers_planted_effects():
    future, vix = pl.col("future"), pl.col("vix")
    planted = 1 + 2 * (pl.col("days_to_expiry") / 365).sqrt() - 3 * future.log()
    planted += 4 * (future / vix - 1) + 5 * (vix / pl.col("vix_before") - 1)
    cells, _ = run(with_model_price(future + planted))
    found = cells.filter(exhibit="Table IV", variant="close", panel="classical", column_label="CEV")
    assert found["estimate"].to_list() == pytest.approx([1, 2, -3, 0.04, 0, 0.05], abs=1e-8)


def test_robust_errors_agree_with_statsmodels(plain):
    inputs = with_model_price(pl.col("model_price"))
    rows = (
        inputs[PRICES]
        .filter(model="CEV", status="ok")
        .join(inputs["marts.futures_daily"], on=["trade_date", "expiry_date"])
    )
    rows = rows.filter(pl.col("volume") > 0).sort("trade_date")
    future, vix, day = (
        rows["future"],
        rows["vix"],
        rows["trade_date"].rank("dense").to_numpy().astype(int) - 1,
    )
    factors = [
        (rows["days_to_expiry"] / 365).sqrt(),
        future.log(),
        100 * (future / vix - 1),
        rows["volume"].log(),
    ]
    x = np.column_stack([np.ones(len(day)), *factors, 100 * (vix / rows["vix_before"] - 1)])
    settings = {"time": day, "maxlags": (day.max() + 1) // 4, "use_correction": False}
    peer = OLS(-rows["model_error"].to_numpy(), x).fit(cov_type="hac-groupsum", cov_kwds=settings)
    found = plain[0].filter(exhibit="Table IV", variant="settle", panel="Driscoll-Kraay", column_label="CEV")
    np.testing.assert_allclose(found["std_error"], peer.bse, rtol=1e-6)


@pytest.mark.parametrize("days", [0, 1, 505])
def test_short_samples_give_reasons(days):
    short = {name: frame.filter(pl.col("trade_date") < DAYS[days]) for name, frame in tables().items()}
    cells = dupoyet.MODEL.run(Inputs(short))["studies.dupoyet"].filter(sample="all")
    assert set(cells["exhibit"]) == {exhibit.name for exhibit in dupoyet.STUDY.exhibits}
    assert cells.filter(exhibit="Table IV")["status"].str.contains("; needs VIX futures").all()
    assert cells.filter(status="ok")["estimate"].null_count() == 0


def test_a_broken_history_is_not_fitted_as_one():
    series = market()["staging.series"]
    cells, _ = run(tables(**{"staging.series": pl.concat([series[:200], series[300:]])}))
    assert cells.filter(exhibit="Table II")["status"].str.starts_with("100 of 585 trading days").all()


@pytest.fixture(scope="module")
def paper(real):
    """The study on the real files up to the paper's last day, which spares twenty years of daily fits."""
    staged = ("staging.series", "staging.intraday_series", "marts.futures_daily")
    inputs = {name: real[name].filter(pl.col("trade_date") <= date(2006, 9, 30)) for name in staged}
    return dupoyet.MODEL.run(Inputs(inputs | build(inputs)))["studies.dupoyet"].filter(sample="paper")


def test_real_vix_range_and_fits(paper):
    assert [cell(paper, "VIX range", row, "VIX")["estimate"] for row in ("minimum", "maximum")] == [
        10.23,
        23.81,
    ]
    assert cell(paper, "Table II", "gamma", "CEV", variant="third_centred")["estimate"] == pytest.approx(
        1.6, abs=0.1
    )
    assert paper.filter(exhibit="Daily fits", row_label="converged, %")["estimate"].to_list() == [100] * 4


def test_every_published_number_has_its_cell(paper):
    labels = set(paper.select("exhibit", "variant", "panel", "row_label", "column_label").rows())
    with (Path(dupoyet.__file__).parent / "printed.csv").open() as file:
        printed = [tuple(line[:5]) for line in list(csv.reader(file))[1:]]
    assert {line[0] for line in printed if line not in labels} == {"Table I"}
    assert paper.filter(exhibit="Table I")["status"].str.contains("needs intraday VIX bars").all()
