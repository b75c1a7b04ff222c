from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from assets.marts.pricing.convexity import MODELS, ConvexityOptions
from assets.model import Inputs
from tests.assets.marts.option_market import (
    CONVEXITY,
    DAY,
    FUTURE,
    INDICES,
    LIQUIDITY,
    VOLVOL,
    build,
    curve_of,
    futures_of,
    inputs_of,
    one,
    quotes_of,
    series_of,
    years_to,
)

MAY, JUNE, JULY = date(2024, 5, 22), date(2024, 6, 18), date(2024, 7, 17)


def rising(years):
    """Total variance is linear in time, with a forward variance of 0.05, beyond the first week."""
    return np.sqrt(max(0.05 - 0.0002 / years, 0.02))


@pytest.fixture(scope="module")
def marts():
    return build(inputs_of(quotes_of(volatility=rising)))


@pytest.mark.parametrize("method", ["cboe", "bkm"])
@pytest.mark.parametrize(("expiry", "rank"), [(MAY, 1), (JUNE, 2), (JULY, 3)])
def test_closed_forms(marts, method, expiry, rank):
    row = one(marts[CONVEXITY], method=method, expiry_date=expiry)
    correction = (FUTURE / 100) ** 2 * np.expm1(VOLVOL**2 * years_to(DAY, expiry, "VIX"))
    expected = {
        "upper_bound": 100 * np.sqrt(0.05),
        "implied_convexity": 0.05 - (FUTURE / 100) ** 2,
        "convexity_correction": correction,
        "model_free_future": 100 * np.sqrt(0.05 - correction),
        "model_free_error": 100 * np.sqrt(0.05 - correction) - FUTURE,
    }
    for name, value in expected.items():
        assert row[f"{name}_smile"] == pytest.approx(value, rel=1e-4)
        assert row[name] == pytest.approx(value, rel=2e-2)
    assert row["parity_future"] == pytest.approx(FUTURE)
    assert (row["status"], row["contract_rank"], row["is_extrapolated"]) == ("ok", rank, False)


def test_spreads_pay_both_legs(marts):
    row, prices = (
        one(marts[LIQUIDITY], expiry_date=JULY),
        one(marts[CONVEXITY], expiry_date=JULY, method="cboe"),
    )
    start, month = years_to(DAY, JULY, "VIX"), 30 / 365
    both_legs = 0.05 * (2 * start + month) - 2 * 0.0002
    assert row["spread_spx"] == pytest.approx(0.02 * both_legs / month, rel=5e-3)
    assert row["spread_vix"] == pytest.approx(0.02 * prices["convexity_correction"], rel=5e-3)
    cheapest = prices["forward_variance"] - row["spread_spx"] / 2 - 1.01 * prices["convexity_correction"]
    assert prices["bound_bid"] == pytest.approx(100 * np.sqrt(cheapest), rel=1e-4)
    assert (row["volume"], row["open_interest"], row["ted"], row["status"]) == (70, 900, 0.3, "ok")
    assert (row["spx_strikes_used"], row["spx_option_volume"], row["vix_option_volume"]) == (
        120,
        14 * 480,
        3 * 480,
    )


@pytest.mark.parametrize(
    ("settle", "flags"),
    [
        (15, (False, True, False)),
        (19.5, (False, False, False)),
        (20.1, (True, False, False)),
        (25, (True, False, True)),
    ],
)
def test_violations(settle, flags):
    row = one(
        build(inputs_of(quotes_of(), futures=futures_of(DAY, settle=settle)))[CONVEXITY],
        method="cboe",
        expiry_date=MAY,
    )
    assert (row["violates_upper_bound"], row["is_below_bound_bid"], row["is_above_bound_ask"]) == flags
    assert row["status"] == "ok"


def test_falling_total_variance_has_no_bound():
    quotes = quotes_of(volatility=lambda years: 0.5 if years < 0.15 else 0.2)
    row = one(build(inputs_of(quotes))[CONVEXITY], method="cboe", expiry_date=JUNE)
    assert row["forward_variance"] < 0
    assert (row["upper_bound"], row["model_free_future"], row["status"]) == (
        None,
        None,
        "forward variance is negative",
    )


def test_only_the_days_before_the_first_expiry_are_extrapolated():
    day = date(2024, 6, 25)
    rows = build(inputs_of(quotes_of(day)))[CONVEXITY].filter(method="cboe")
    front = one(rows, contract_rank=1)
    assert (front["is_extrapolated"], front["upper_bound_smile"]) == (True, pytest.approx(20))
    assert one(rows, contract_rank=9)["status"].startswith("no usable SPX expiries")
    without_july = quotes_of(day).filter(pl.col("expiry_date") != date(2024, 7, 19), pl.col("root") != "SPXW")
    assert (
        one(build(inputs_of(without_july))[CONVEXITY], method="cboe", contract_rank=1)["upper_bound"] is None
    )


@pytest.mark.parametrize(
    ("day", "roots"),
    [(date(2024, 5, 20), ["SPX", "SPXW"]), (date(2024, 5, 16), ["SPXW"])],
    ids=["the monthly expiry has passed", "the chain has weekly options only"],
)
def test_fridays_value_a_future_that_monthly_expiries_do_not_reach(day, roots):
    rows = build(inputs_of(quotes_of(day).filter(pl.col("root").is_in(roots))))[CONVEXITY]
    front = one(rows, method="cboe", expiry_date=MAY)
    assert (front["spx_expiries"], front["upper_bound_smile"]) == ("fridays", pytest.approx(20))
    assert one(rows, method="cboe", expiry_date=JULY)["spx_expiries"] == (
        "monthly" if "SPX" in roots else None
    )


def test_weekly_futures_use_weekly_options_and_monthly_ones_on_request():
    weekly = date(2024, 5, 8)
    quotes = quotes_of().with_columns(pl.col("bid", "ask") * pl.when(root="SPXW").then(1.21).otherwise(1))
    inputs = inputs_of(quotes, futures=futures_of(DAY, [weekly, MAY]))
    marts = build(inputs)
    row = one(marts[CONVEXITY], method="cboe", expiry_date=weekly)
    assert (row["upper_bound"], row["is_monthly"], row["contract_rank"]) == (
        pytest.approx(22, abs=0.05),
        False,
        None,
    )
    assert one(marts[CONVEXITY], method="cboe", expiry_date=MAY)["spx_gap_days"] == 5
    fridays = MODELS[0].run(Inputs(inputs | marts), ConvexityOptions(spx_expiries="fridays"))[CONVEXITY]
    assert one(fridays, method="cboe", expiry_date=MAY)["spx_gap_days"] == pytest.approx(2.27, abs=0.01)


def test_a_chain_day_without_futures_has_the_calendars_contracts():
    marts = build(inputs_of(quotes_of(), futures=futures_of(DAY).clear()))
    assert marts[CONVEXITY].filter(method="bkm")["contract_rank"].to_list() == list(range(1, 10))
    row = one(marts[CONVEXITY], method="bkm", expiry_date=MAY)
    assert (row["status"], row["implied_convexity"]) == ("no futures price", None)
    assert row["model_free_future"] < row["upper_bound"]
    assert one(marts[LIQUIDITY], expiry_date=MAY)["status"] == "the future is not loaded"


@pytest.mark.parametrize(
    ("loaded", "lacking", "has", "lacks"),
    [("SPX", "VIX", "implied_convexity", "parity_future"), ("VIX", "SPX", "parity_future", "upper_bound")],
)
def test_one_chain_gives_what_it_can(loaded, lacking, has, lacks):
    # The other day has both chains, and must not lend one.
    quotes = pl.concat([quotes_of(DAY - timedelta(1)), quotes_of().filter(underlying=loaded)])
    marts = build(inputs_of(quotes))
    row = one(marts[CONVEXITY], trade_date=DAY, method="cboe", expiry_date=MAY)
    assert (row[has] > 0, row[lacks], row["status"]) == (True, None, f"no {lacking} option chain")
    assert one(marts[LIQUIDITY], trade_date=DAY, expiry_date=MAY)["status"].startswith(f"no {lacking} option")


def quoted_earlier(inputs, **hours):
    chains = inputs["staging.option_chains"]
    shift = pl.col("underlying").replace_strict(hours, default=0)
    chains = chains.with_columns(
        pl.col("valuation_time") - pl.duration(hours=shift),
        snapshot=pl.when(shift > 0).then(pl.lit("intraday")).otherwise("snapshot"),
    )
    return build(inputs | {"staging.option_chains": chains})


def test_an_intraday_chain_is_not_compared_with_closing_prices():
    marts = quoted_earlier(inputs_of(quotes_of()), SPX=4, VIX=4)
    row = one(marts[CONVEXITY], method="cboe", expiry_date=MAY)
    assert (row["snapshot"], row["status"]) == ("intraday", "the chain is not a closing snapshot")
    assert row["model_free_future"] > 0
    for name in ("implied_convexity", "model_free_error", "violates_upper_bound", "is_above_bound_ask"):
        assert row[name] is row[f"{name}_smile"] is None
    liquidity = one(marts[LIQUIDITY], expiry_date=MAY)
    assert (liquidity["spx_option_volume"], liquidity["vix_option_volume"]) == (None, None)
    vix = one(marts[INDICES], index_name="VIX")
    assert (vix["computed"], vix["difference"]) == (pytest.approx(20, abs=0.1), None)


def test_chains_of_different_times_are_not_blended():
    row = one(quoted_earlier(inputs_of(quotes_of()), VIX=4)[CONVEXITY], method="cboe", expiry_date=MAY)
    assert (row["model_free_future"], row["bound_bid"], row["snapshot"]) == (None, None, "intraday")
    assert row["implied_convexity"] > 0
    assert row["status"] == "the SPX and VIX chains are of different times"


def free_files_only(day, **series):
    return build(inputs_of(quotes_of().clear(), futures=futures_of(day), series=series_of(day, **series)))


@pytest.mark.parametrize(
    ("day", "expiry", "adjusted_vin", "adjusted_vif"),
    [
        (date(2010, 5, 14), date(2010, 5, 19), 20 - 2 / 28 * 7, 27),  # n1 = 2
        (date(2010, 5, 17), date(2010, 6, 16), 20 - 2 / 28 * 7, 27),  # after the roll
        (date(2010, 7, 9), date(2010, 7, 21), 21, 27),  # n1 = −5
        (date(2014, 3, 3), date(2014, 3, 18), 20 - 3 / 27 * 7, 27),  # Good Friday
    ],
)
def test_vin_vif_by_hand(day, expiry, adjusted_vin, adjusted_vif):
    row = one(free_files_only(day, VIN=20, VIF=27)[CONVEXITY], method="vin_vif")
    days = (expiry - day).days
    squared = ((days + 30) * adjusted_vif**2 - days * adjusted_vin**2) / 30 - FUTURE**2
    assert (row["expiry_date"], row["implied_convexity"], row["status"]) == (
        expiry,
        pytest.approx(squared / 1e4),
        "ok",
    )


def test_vin_and_vif_are_set_against_the_published_vix():
    near, far = (years_to(date(2010, 5, 3), date(2010, *day), "SPX") for day in ((5, 21), (6, 18)))
    vix = np.sqrt(np.interp(30 / 365, [near, far], [near * 20**2, far * 27**2]) * 365 / 30)
    row = one(free_files_only(date(2010, 5, 3), VIN=20, VIF=27, VIX=30)[CONVEXITY], method="vin_vif")
    assert row["vin_vif_difference"] == pytest.approx(vix - 30)


def test_vin_vif_needs_both_and_ends_with_the_monthly_vix():
    assert free_files_only(date(2014, 10, 3), VIN=20)[CONVEXITY]["status"].to_list() == [
        "VIN or VIF is missing"
    ]
    assert free_files_only(date(2014, 10, 6), VIN=20, VIF=21)[CONVEXITY].is_empty()


def test_without_chains_liquidity_says_what_they_would_add():
    row = one(free_files_only(DAY, SPX_OPTION_VOLUME=5e5)[LIQUIDITY], expiry_date=MAY)
    assert (row["volume"], row["spread_future"], row["spread_spx"]) == (70, pytest.approx(0.1), None)
    assert (row["spx_option_volume"], row["spx_option_volume_source"]) == (500_000, "series")
    assert "would add" in row["status"]


@pytest.mark.parametrize(("age", "ted"), [(3, 0.4), (30, None), (-1, None)])
def test_ted_is_carried_over_a_holiday_only(age, ted):
    marts = build(inputs_of(quotes_of().clear(), series=series_of(DAY - timedelta(age), TEDRATE=0.4)))
    assert one(marts[LIQUIDITY], expiry_date=MAY)["ted"] == ted


def test_empty_inputs_give_empty_marts():
    inputs = {
        name: frame if "monthly" in name else frame.clear() for name, frame in inputs_of(quotes_of()).items()
    }
    assert [frame.height for frame in build(inputs).values()] == [0] * 9


def test_later_data_changes_no_earlier_row():
    days = [date(2014, 9, 11), date(2014, 9, 12), date(2014, 9, 15), date(2014, 10, 7)]
    inputs = inputs_of(
        pl.concat(quotes_of(day, lambda years, n=n: 0.2 + n / 50) for n, day in enumerate(days)),
        series=pl.concat(
            series_of(day, VIX=20 + n, VIN=19, VIF=21 + n, TEDRATE=n) for n, day in enumerate(days)
        ),
        curve=pl.concat([curve_of(days[1], 0.02), curve_of(days[3], 0.05)]),
    )
    whole = build(inputs)
    for last in days[:-1]:
        known = pl.col("trade_date") <= last
        cut = build(
            {name: frame if "monthly" in name else frame.filter(known) for name, frame in inputs.items()}
        )
        for name, frame in cut.items():
            assert_frame_equal(frame, whole[name].filter(known), check_exact=True)
