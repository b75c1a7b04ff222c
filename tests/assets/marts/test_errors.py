from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analytics.calendars import options_days
from assets.marts.options.chain_contracts import CONTRACT_KEY, listed_contracts
from assets.marts.pricing.errors import with_errors
from tests.assets.marts import option_market
from tests.assets.marts.option_market import MONTHLY

PRICE, OWN_ERROR = 16.5, 0.04


def market(noise, days=500, first=date(2017, 1, 3), minutes_before_close=0.0, seed=0):
    """A bound of 16.5 ± 0.04, and futures with heavy-tailed noise of this deviation."""
    dates = pl.DataFrame({"trade_date": options_days(first, date(2024, 1, 1))[:days]})
    nothing = pl.DataFrame(schema=dict.fromkeys(CONTRACT_KEY, pl.Date))
    rows = listed_contracts(dates, nothing, pl.DataFrame({"expiry_date": MONTHLY})).sort(CONTRACT_KEY)
    shocks = np.random.default_rng(seed).standard_t(5, rows.height) * np.sqrt(3 / 5)
    return rows.with_columns(
        method=pl.lit("surface"),
        snapshot=pl.lit("close"),
        minutes_before_close=minutes_before_close,
        upper_bound=PRICE,
        model_free_future=16.0,
        future=16 + noise * shocks,
        forward_variance_se=2 * PRICE * OWN_ERROR / 1e4,
        convexity_correction_se=0.0,
    )


def errors(rows, is_sound=True):
    return with_errors(rows, pl.lit(True) & is_sound).sort(CONTRACT_KEY)


def share_beyond(rows):
    error = pl.col("upper_bound_se")
    is_beyond = pl.col("future").diff().abs() > 2 * (error**2 + error.shift() ** 2).sqrt()
    return rows.select(is_beyond.over("expiry_date").mean()).item()


@pytest.mark.parametrize("noise", [0.06, 0.15, 0.5])
def test_the_errors_learn_a_planted_noise_and_state_their_coverage(noise):
    rows = errors(market(noise)).filter(pl.col("trade_date").dt.year() == 2018)
    assert 0.035 < share_beyond(rows) < 0.07
    assert rows["upper_bound_se"].median() == pytest.approx(noise, rel=0.1)
    assert rows["upper_bound_coverage"].tail(9).mean() == pytest.approx(1 - share_beyond(rows), abs=0.01)


@pytest.mark.parametrize("noise", [0.124, 0.175])
def test_a_quarter_of_quotes_from_1559_is_covered_from_the_start(noise):
    rows = errors(market(noise, days=63, minutes_before_close=16.0))
    assert 0.02 < share_beyond(rows) < 0.12


def test_no_past_makes_an_error_smaller_than_the_measurements_own():
    assert OWN_ERROR < errors(market(0.0))["upper_bound_se"].min() < 1.2 * OWN_ERROR


@pytest.mark.parametrize(
    ("day", "minutes_before_close", "minutes_apart"),
    [
        (date(2019, 5, 8), 16, 16),
        (date(2019, 5, 8), 0, 0),
        (date(2021, 5, 5), 16, 1),
        (date(2021, 5, 5), 0, 15),
    ],
)
def test_the_move_goes_by_the_time_between_quotes_and_settlement(day, minutes_before_close, minutes_apart):
    row = errors(market(0, 1, day, minutes_before_close)).row(0, named=True)
    assert row["days_to_expiry"] == 14
    move_squared = 0.125**2 * minutes_apart / 15 * 0.075**2 / 2
    assert row["upper_bound_se"] ** 2 == pytest.approx(OWN_ERROR**2 + PRICE**2 * (0.0067**2 + move_squared))


def test_a_chains_own_time_reaches_its_error():
    inputs = option_market.inputs_of(option_market.quotes_of())
    chains = inputs["staging.option_chains"].with_columns(pl.col("quote_time").dt.offset_by("-15m"))
    late, on_time = (
        option_market.one(
            option_market.build(tables)[option_market.CONVEXITY], method="surface", contract_rank=1
        )
        for tables in (inputs, inputs | {"staging.option_chains": chains})
    )
    move = on_time["upper_bound"] * 0.125 * 0.075 / np.sqrt(1 + 20 / 14)
    assert late["upper_bound_se"] ** 2 - on_time["upper_bound_se"] ** 2 == pytest.approx(move**2)


def test_neither_the_days_own_future_nor_a_doubted_one_moves_an_error():
    rows, day = market(0.2, days=60), pl.col("trade_date")
    shown = "upper_bound_se", "model_free_future_se", "upper_bound_coverage"
    for is_moved, is_sound in ((day == day.max(), True), (day.dt.month() == 2, day.dt.month() != 2)):
        moved = rows.with_columns(pl.col("future") + is_moved * day.dt.day())
        assert_frame_equal(errors(moved, is_sound).select(shown), errors(rows, is_sound).select(shown))
