from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from assets.marts.pricing import upper_bounds
from assets.marts.pricing.fair_value import MODELS, TABLE, FairValueOptions
from tests.assets.marts.ou_market import KAPPA, SIGMA, failed_rules, ou_market, until, with_marts


@pytest.fixture(scope="module")
def values():
    return with_marts(ou_market())[TABLE.name]


@pytest.mark.parametrize("estimator", ["ar1", "futures", "futures_weighted"])
def test_in_vermas_own_model_the_fair_value_is_the_future(values, estimator):
    rows = values.filter(estimator=estimator, upper_bound_source="chains")
    assert set(rows["status"]) == {"ok"}
    assert rows["kappa"].mean() == pytest.approx(KAPPA, rel=0.3 if estimator == "ar1" else 0.05)
    assert rows["sigma"].mean() == pytest.approx(SIGMA, rel=0.08)
    assert rows["mispricing"].abs().mean() < 0.2 * (rows["upper_bound"] - rows["future"]).mean()


@pytest.mark.parametrize(
    "last_day", [date(2006, 1, 1), date(2017, 1, 3), date(2017, 2, 15), date(2018, 1, 10)]
)
def test_cutting_off_later_data_changes_no_row(values, last_day):
    earlier = with_marts(until(ou_market(), last_day))[TABLE.name]
    assert_frame_equal(earlier, values.filter(pl.col("trade_date") <= last_day), check_exact=True)


def test_a_verdict_allows_for_the_bound_and_for_the_model(values):
    assert set(values.filter(upper_bound_source="chains")["verdict"]) == {"in line"}
    tables = dict(ou_market())
    tables["marts.futures_daily"] = tables["marts.futures_daily"].with_columns(pl.col("settle") + 0.5)
    rows = with_marts(tables)[TABLE.name].filter(estimator="ar1", upper_bound_source="chains")
    # Near expiry there is no correction to be unsure of; at five months it is half a point.
    assert set(rows.filter(pl.col("days_to_expiry") < 5)["verdict"]) == {"above"}
    assert rows.filter(pl.col("days_to_expiry") > 150)["fair_value_se"].median() == pytest.approx(
        0.27, abs=0.04
    )


def test_a_fair_value_far_from_the_model_free_price_is_that_uncertain():
    tables = dict(ou_market())
    tables["marts.convexity_daily"] = tables["marts.convexity_daily"].with_columns(
        model_free_future=pl.col("upper_bound") - 5
    )
    rows = with_marts(tables)[TABLE.name].filter(estimator="ar1", upper_bound_source="chains")
    assert rows["fair_value_se"].is_between(4, 5.01).all()


def test_short_histories_say_what_is_missing():
    tables = {name: rows.filter(pl.col("trade_date").dt.year() == 2017) for name, rows in ou_market().items()}
    rows = with_marts(until(tables, date(2017, 6, 1)))[TABLE.name]
    assert set(rows["status"]) == {
        "no upper bound",
        "under a year of VIX history, or no mean reversion in it",
        "under a month of recent VIX and futures prices",
        "no lower bound: no AR(1) fit of the squared VIX",
    }
    assert rows["fair_value"].count() > 0 == rows["lower_bound"].count()


def test_a_variance_above_the_squared_bound_leaves_only_the_approximation():
    tables = dict(ou_market())
    tables["marts.convexity_daily"] = tables["marts.convexity_daily"].with_columns(upper_bound=2.0)
    rows = with_marts(tables)[TABLE.name].filter(pl.col("days_to_expiry") > 30, upper_bound_source="chains")
    assert set(rows["status"]) == {"the variance of the VIX exceeds the squared bound"}
    assert (rows["fair_value"].count(), rows["fair_value_approximate"].count()) == (0, rows.height)


def test_futures_that_grow_livelier_with_maturity_get_no_fair_value():
    tables = dict(ou_market())
    swing = pl.col("trade_date").dt.day() % 2 * pl.col("days_to_expiry") / 10
    tables["marts.futures_daily"] = tables["marts.futures_daily"].with_columns(settle=20 + swing)
    rows = with_marts(tables)[TABLE.name].filter(estimator="futures", upper_bound_source="chains")
    assert set(rows["status"]) == {"the futures show no mean reversion"}


def test_options_set_the_windows(values):
    other = with_marts(ou_market(), FairValueOptions(ar1_years=2, futures_window=21))[TABLE.name]
    assert (other["sigma"].tail(3) != values["sigma"].tail(3)).all()


def test_the_quarterly_option_leaves_out_the_other_months():
    tables = dict(ou_market())
    noise = pl.col("trade_date").dt.day() % 2 * (pl.col("expiry_date").dt.month() % 3 != 2)
    tables["marts.futures_daily"] = tables["marts.futures_daily"].with_columns(pl.col("settle") + noise)
    rows = with_marts(tables, FairValueOptions(futures_contracts="quarterly"))[TABLE.name]
    assert rows.filter(estimator="futures")["kappa"].drop_nulls().to_numpy() == pytest.approx(KAPPA, rel=0.05)


def test_real_estimates_of_april_2004(real):
    row = real[TABLE.name].filter(trade_date=date(2004, 4, 30), estimator="ar1").row(0, named=True)
    assert (row["kappa"], row["sigma"], row["variance_kappa"]) == pytest.approx((5.07, 20.72, 7.12), abs=0.03)


def test_real_rows_use_no_later_data(real):
    last_day = date(2011, 8, 8)
    earlier = with_marts(until(real.inputs(upper_bounds.MODELS[0]).tables, last_day))[TABLE.name]
    assert_frame_equal(earlier, real[TABLE.name].filter(pl.col("trade_date") <= last_day), check_exact=True)


def test_real_rows_pass_every_blocking_rule(real):
    for declared in (TABLE, upper_bounds.TABLE):
        assert "block" not in failed_rules(declared, real[declared.name]).values()


def test_the_weekly_twin_holds_wednesdays(simulated):
    weekly = simulated[MODELS[1].name]
    assert weekly["fair_value"].count() > 0
    assert weekly["trade_date"].dt.weekday().mode().to_list() == [3]


@pytest.mark.parametrize(
    ("fault", "rule", "severity"),
    [
        (pl.col("fair_value") + 0.01, "lognormal_identity", "block"),
        (pl.col("lower_bound") + 5, "prices_are_ordered", "block"),
        (pl.col("normal_volvol") / 100, "normal_identity", "block"),
        (pl.col("implied_volvol") * 100, "implied_volvol_reprices", "block"),
        (-pl.col("mispricing"), "mispricing_identity", "block"),
        (pl.col("estimator") + "2", "estimator_is_known", "block"),
        (pl.lit("ok").alias("status"), "status_explains_nulls", "block"),
        (pl.col("kappa") * 100, "kappa_is_plausible", "known"),
    ],
)
def test_planted_faults_trip_the_suite(values, fault, rule, severity):
    assert failed_rules(TABLE, values.with_columns(fault))[rule] == severity


def test_sound_rows_pass_the_suite(values):
    assert failed_rules(TABLE, values) == {}
