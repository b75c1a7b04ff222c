from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analytics.inference.curve_regression import trailing_coefficients
from assets.marts.futures.carry import MODEL, TABLE
from assets.model import Inputs
from tests.assets.marts.ou_market import KAPPA, failed_rules, table
from tests.assets.risk.market import LEVERAGE, market

DAY, FUTURES, SERIES = date(2018, 2, 6), "marts.futures_daily", "staging.series"


def carry(**changes):
    tables = market() | {name.replace("_", ".", 1): rows for name, rows in changes.items()}
    return MODEL.run(Inputs(tables))[TABLE.name]


def test_the_fit_is_weighted_least_squares_on_earlier_days():
    random = np.random.default_rng(0)
    x, weight, day = random.normal(size=(200, 3)), random.uniform(1, 2, 200), np.arange(200)
    y = x @ [1, -2, 0.5] + random.normal(size=200)
    x[150, 2] = np.nan
    found = trailing_coefficients(day, np.full(200, 35), x, y, weight, 50)
    for today, size in ((100, 3), (150, 2)):
        root = np.sqrt(weight * 0.5 ** ((today - day) / 50))[:today]
        expected = np.linalg.lstsq(x[:today, :size] * root[:, None], y[:today] * root)[0]
        assert found[today, :size] == pytest.approx(expected, rel=0.005)
    assert np.isnan(found[150, 2])
    assert np.isnan(found[:15]).all()


def test_the_betas_and_the_estimates_are_those_of_the_model():
    vix = market()[SERIES].filter(series="VIX").select("trade_date", vix="value")
    rows = market()[TABLE.name].filter(pl.col("trade_date").dt.year() == 2018, status="ok")
    rows = rows.join(vix, on="trade_date")
    true = (-KAPPA * rows["days_to_expiry"] / 365).exp()
    assert (rows["beta_vix"] - true).abs().mean() < 0.05
    assert rows["beta_spx"].to_list() == pytest.approx(-rows["beta_vix"] * rows["vix"] / 100 / LEVERAGE)
    assert (rows["change"] - rows["expected_change"]).abs().mean() < 0.15 * rows["change"].abs().mean()


def test_a_contract_slides_to_the_one_before_it_and_the_first_to_the_vix():
    first, second = market()[TABLE.name].filter(trade_date=DAY).head(2).rows(named=True)
    vix = market()[SERIES].filter(trade_date=DAY, series="VIX")["value"].item()
    # To 14 February, and from there to 21 March past Washington's Birthday.
    assert first["roll_down"] == pytest.approx((vix - first["settle"]) / 6)
    assert second["roll_down"] == pytest.approx((first["settle"] - second["settle"]) / 24)


def test_a_day_with_indices_alone_has_the_same_estimates_and_says_so():
    rows = carry(marts_futures_daily=market()[FUTURES].filter(pl.col("trade_date") < DAY))
    estimates, whole = rows.filter(pl.col("trade_date") >= DAY), market()[TABLE.name].filter(trade_date=DAY)
    columns = ["trade_date", "expiry_date", "contract_rank", "expected_change", "expected_settle"]
    assert_frame_equal(estimates[columns], whole.drop_nulls("change")[columns])
    assert estimates["status"].str.starts_with("an estimate").all()
    assert estimates["settle"].count() == estimates["change"].count() == 0


def test_gaps_are_never_bridged_and_break_no_rule():
    gap = (pl.col("trade_date") == DAY) & (pl.col("contract_rank") == 2)
    weekly = {"trade_date": DAY, "expiry_date": date(2018, 2, 21), "days_to_expiry": 15, "settle": 30.0}
    futures = pl.concat(
        [market()[FUTURES].remove(gap), table(FUTURES, pl.DataFrame(weekly | {"is_monthly": False}))]
    )
    series = market()[SERIES].remove(trade_date=date(2018, 3, 1), series="VIX").remove(series="SPX")
    rows = carry(marts_futures_daily=futures, staging_series=series)
    assert rows.filter(trade_date=DAY, contract_rank=3)["roll_down"].item() is None
    assert rows.filter(trade_date=date(2018, 2, 7), contract_rank=2)["change"].item() is None
    assert rows.filter(trade_date=date(2018, 3, 2))["expected_change"].count() == 0
    assert rows.filter(trade_date=DAY, is_monthly=False)["beta_vix"].item() > 0.6
    assert rows["beta_spx"].count() == 0
    assert failed_rules(TABLE, rows) == {}


def test_the_real_settlements_are_missed_by_under_19_hundredths(real):
    rows = real[TABLE.name].filter(pl.col("trade_date").dt.year() >= 2008, pl.col("days_to_expiry") <= 154)
    misses = (rows["change"] - rows["expected_change"]).abs()
    assert misses.count() > 22_000
    assert misses.mean() <= 0.19
