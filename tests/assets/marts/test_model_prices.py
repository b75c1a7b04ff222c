import math
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analytics import cev_gmm
from assets.marts.pricing.model_fits import FitOptions
from tests.assets.marts.model_market import DAYS, FITS, PRICES, build, clean_build, market


def assert_same(left, right):
    for name in (FITS, PRICES):
        assert_frame_equal(left[name], right[name], check_exact=True)


def until(tables, day):
    return {name: frame.filter(pl.col("trade_date") <= day) for name, frame in tables.items()}


def with_series(change):
    tables = market()
    return tables | {"staging.series": change(tables["staging.series"])}


@pytest.fixture
def fitted_windows(monkeypatch):
    clean_build()
    seen, fit_windows = [], cev_gmm.fit_windows
    monkeypatch.setattr(
        cev_gmm, "fit_windows", lambda windows, *how: seen.extend(windows) or fit_windows(windows, *how)
    )
    return seen


def test_price_is_equation_10_on_the_504_closes_before_the_day():
    closes = market()["staging.series"]["value"].to_numpy()
    row = clean_build()[PRICES].filter(trade_date=DAYS[540], model="CIRJ").row(-1, named=True)
    alpha, beta, _, _, size, intensity = cev_gmm.Window(closes[36:540]).fit("CIRJ").parameters
    decay = math.exp(-beta * row["days_to_expiry"] / 365)
    assert row["model_price"] == pytest.approx(
        closes[540] * decay + (alpha + size * intensity) / beta * (1 - decay)
    )
    assert row["model_error_share"] == pytest.approx(row["future"] / row["model_price"] - 1)


def test_prices_are_near_the_true_ones():
    errors = clean_build()[PRICES].filter(pl.col("days_to_expiry") <= 30, model="CEV")["model_error_share"]
    assert errors.abs().mean() < 0.05


def test_days_without_a_full_window_say_so():
    short = clean_build()[PRICES].filter(status="too little VIX history")
    assert short["trade_date"].unique().sort().to_list() == DAYS[500:504]
    assert short["model_price"].is_null().all()


@pytest.mark.parametrize("last", [502, 504, 560])
def test_later_data_changes_no_earlier_row(last):
    assert_same(build(until(market(), DAYS[last])), until(clean_build(), DAYS[last]))


def test_only_new_days_are_fitted(fitted_windows):
    assert_same(build(market(), until(clean_build(), DAYS[-3])), clean_build())
    assert len(fitted_windows) == 2
    assert_same(build(market(), clean_build()), clean_build())
    assert len(fitted_windows) == 2


def test_a_revised_close_refits_just_the_windows_that_hold_it(fitted_windows):
    revised = with_series(
        lambda series: series.with_columns(pl.col("value") + (pl.col("trade_date") == DAYS[4]))
    )
    incremental = build(revised, clean_build())
    assert len(fitted_windows) == 5
    assert_same(incremental, build(revised))
    assert_same(build(market(), incremental), clean_build())


def test_only_days_with_a_futures_price_are_fitted(fitted_windows):
    tables = market()
    priced = pl.when(pl.col("trade_date") == DAYS[550]).then("settle")
    built = build(tables | {"marts.futures_daily": tables["marts.futures_daily"].with_columns(settle=priced)})
    assert len(fitted_windows) == 1
    assert built[FITS]["trade_date"].to_list() == [DAYS[550]] * 4


def test_a_day_without_a_vix_close_has_no_price():
    prices = build(until(with_series(lambda series: series[:510]), DAYS[510]))[PRICES].filter(
        trade_date=DAYS[510]
    )
    assert set(prices.select("status", "model_price").rows()) == {("no VIX close", None)}


def test_a_hole_in_the_history_is_not_taken_for_a_jump():
    built = build(with_series(lambda series: pl.concat([series[:300], series[320:]])))
    assert set(built[FITS]["status"]) == {"too little VIX history", "gaps in the VIX history"}
    assert built[PRICES]["model_price"].is_null().all()


NOISE = 1 + 0.001 * np.random.default_rng(1).standard_normal(len(DAYS))


@pytest.mark.parametrize(
    ("closes", "status"),
    [
        (np.full(len(DAYS), 20.0), "fit did not converge"),
        ((10 + np.exp(np.arange(len(DAYS)) / 120)) * NOISE, "no mean reversion"),
        ((100 * np.exp(-np.arange(len(DAYS)) / 400) - 20) * NOISE, "long-run mean is not positive"),
        (
            (100 * np.exp(-np.arange(len(DAYS)) / 400) + 10) * NOISE,
            "long-run mean is outside the window's closes",
        ),
    ],
)
def test_an_unsound_fit_gives_no_price_even_when_it_is_reused(closes, status):
    tables = until(market(closes), DAYS[505])
    built = build(tables)
    prices = built[PRICES].filter(trade_date=DAYS[505], model="CEV")
    assert set(prices.select("status", "model_price", "model_error").rows()) == {(status, None, None)}
    assert_same(build(tables, built), built)


def test_options_set_the_window_and_the_lags():
    tables = until(market(), DAYS[500])
    fit = (
        build(tables, options=FitOptions(window_closes=250, lags=5))[FITS]
        .filter(model="CEV")
        .row(0, named=True)
    )
    assert (fit["window_start"], fit["window_end"]) == (DAYS[250], DAYS[499])
    assert (
        fit["j_statistic"]
        == cev_gmm.Window(tables["staging.series"]["value"][250:500], 5).fit("CEV").j_statistic
    )


@pytest.mark.parametrize("emptied", [["staging.series"], ["marts.futures_daily"], list(market())])
def test_empty_inputs_give_no_prices(emptied):
    tables = {name: frame.clear() if name in emptied else frame for name, frame in market().items()}
    prices = build(tables)[PRICES]
    assert prices["model_price"].is_null().all()
    assert prices.is_empty() == ("marts.futures_daily" in emptied)


def test_the_fit_that_prices_a_real_future_of_22_at_3_is_not_ok(real):
    day = pl.col("trade_date") == date(2008, 5, 2)
    tables = {
        "staging.series": real["staging.series"],
        "marts.futures_daily": real["marts.futures_daily"].filter(day),
    }
    centred = build(tables, options=FitOptions(weights="centred"))[PRICES].filter(model="CIR")
    assert set(centred.select("status", "model_price").rows()) == {
        ("long-run mean is outside the window's closes", None)
    }
    assert build(tables)[PRICES]["model_error_share"].abs().max() < 0.5
