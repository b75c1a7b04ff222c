import polars as pl
import pytest

from assets.marts.pricing import model_fits, model_prices
from expectations.validation import validate
from orchestration.loader.registry import all_tables
from tests.assets.marts.model_market import FITS, PRICES, clean_build

TABLES = {FITS: model_fits.FITS, PRICES: model_prices.PRICES}
FAULTS = {
    FITS: {
        "model_is_known": {"model": pl.lit("CAT")},
        "window_ends_before_the_day": {"window_end": pl.col("trade_date")},
        "ok_fit_is_sound": {"beta": -1.0},
        "only_ok_fits_have_a_mean": {"status": pl.lit("no mean reversion")},
        "mean_follows_from_parameters": {"alpha": 1.0},
        "restrictions_hold": {"jump_intensity": 1.0},
        "no_negative_scale": {"sigma_squared": -1.0},
        "p_value_is_a_probability": {"j_p_value": 2.0},
        "fit_converged": {"convergence": pl.lit("evaluation limit")},
    },
    PRICES: {
        "model_is_known": {"model": pl.lit("CAT")},
        "price_matches_status": {"status": pl.lit("fit did not converge")},
        "price_is_positive": {"model_price": -1.0},
        "days_match_dates": {"days_to_expiry": pl.col("days_to_expiry") + 1},
        "error_is_the_difference": {"model_error": -pl.col("model_error")},
        "error_share_is_of_the_model_price": {"model_error_share": pl.col("model_error") / pl.col("future")},
        "price_is_near_the_market": {"future": 200.0},
    },
}


def failures(name, frame):
    table = TABLES[name]
    return {outcome.name for outcome in validate(table, frame) if not outcome.passed}


@pytest.mark.parametrize("name", TABLES)
def test_sound_rows_pass_and_every_rule_has_a_planted_fault(name):
    assert failures(name, clean_build()[name]) == set()
    assert set(FAULTS[name]) == {rule.name for rule in all_tables()[name].rules}


@pytest.mark.parametrize(("name", "rule"), [(name, rule) for name in FAULTS for rule in FAULTS[name]])
def test_a_planted_fault_trips_its_rule(name, rule):
    row = clean_build()[name].filter(status="ok", model="CEV").head(1)
    assert rule in failures(name, row.with_columns(**FAULTS[name][rule]))
