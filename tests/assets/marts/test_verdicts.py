from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.calendars import options_days
from analytics.valuation.verdict import verdict
from assets.marts.pricing.verdict_columns import verdict_on
from assets.marts.pricing.verdicts import MODELS, TABLE
from assets.model import Inputs
from tests.assets.marts.ou_market import failed_rules, table

DAYS = options_days(date(2024, 1, 2), date(2024, 3, 28))


def verdicts(*changes):
    """One contract-day for each change, on consecutive days. The price is 20 ± 0.1 and the future 20.6."""
    usual = {
        "is_monthly": True,
        "days_to_expiry": 20,
        "snapshot": "close",
        "future": 20.6,
        "upper_bound": 21.0,
        "upper_bound_se": 0.1,
        "model_free_future": 20.0,
        "model_free_future_se": 0.1,
        "method": "surface",
        "status": "ok",
    }
    rows = pl.DataFrame([usual | {"trade_date": d} | c for d, c in zip(DAYS, changes, strict=False)])
    rows = rows.with_columns(expiry_date=pl.col("trade_date") + timedelta(20), upper_bound_method="method")
    tables = {name: table(name, rows if "daily" in name else pl.DataFrame()) for name in MODELS[0].inputs}
    result = MODELS[0].run(Inputs(tables))[TABLE.name]
    assert failed_rules(TABLE, result) == {}
    return result


def test_only_a_gap_beyond_two_errors_gets_a_side():
    rows = verdicts(*({"future": price} for price in (19.79, 19.81, 20.19, 20.21)))
    assert rows["verdict"].to_list() == ["below", "in line", "in line", "above"]


@given(st.none() | st.floats(-1, 1), st.none() | st.floats(0, 0.5))
def test_the_marts_and_the_command_give_one_verdict(gap, error):
    column = verdict_on(pl.lit(gap, pl.Float64), pl.lit(error, pl.Float64))
    assert pl.select(column).item() == verdict(gap, error)


def test_a_lasting_gap_becomes_the_usual_one_from_the_past_only():
    rows = verdicts(*[{}] * 20, {"future": 20.0}, {"model_free_future": 40.0, "future": 41.2})
    assert rows["usual_gap"].to_list() == [None] * 20 + [pytest.approx(0.6), pytest.approx(1.2)]
    assert rows["verdict", "verdict_against_usual"].tail(2).rows() == [
        ("in line", "below"),
        ("above", "in line"),
    ]


@pytest.mark.parametrize(
    "other",
    [{"method": "indices"}, {"days_to_expiry": 31}, {"is_monthly": False}, {"status": "doubtful input: VIX"}],
)
def test_unlike_contracts_say_nothing_of_the_usual_gap(other):
    assert verdicts(*[other] * 25, {})["usual_gap"][-1] is None


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"status": "doubtful input: SPX chain"}, "doubtful input: SPX chain"),
        ({"future": None}, "no futures price"),
        ({"model_free_future": None}, "no usable VIX options, and no recent VVIX"),
        ({"model_free_future_se": None}, "the price has no standard error"),
    ],
)
def test_no_verdict_comes_with_its_reason(change, status):
    assert verdicts({}, change)["verdict", "status"].row(1) == (None, status)


def test_a_doubtful_vvix_withholds_the_verdicts_that_borrow_it(real):
    day, inputs = date(2010, 5, 20), real.inputs(MODELS[0])
    doubt = pl.DataFrame([{"trade_date": day, "subject": "VVIX", "kind": "series", "effect": "doubted"}])
    tables = inputs.tables | {"raw.doubted_rows": table("raw.doubted_rows", doubt)}
    row = MODELS[0].run(Inputs(tables))[TABLE.name].filter(trade_date=day, method="vin_vif+vvix")
    assert row["verdict", "verdict_against_usual", "status"].rows() == [(None, None, "doubtful input: VVIX")]


def test_a_real_bound_without_vix_options_borrows_the_correction_of_the_indices(real):
    day = {"trade_date": date(2010, 5, 20), "expiry_date": date(2010, 6, 16)}
    row = real[TABLE.name].filter(**day).row(named=True)
    by_method = {r["method"]: r for r in real["marts.convexity_daily"].filter(**day).iter_rows(named=True)}
    ratio = by_method["indices"]["model_free_future"] / by_method["indices"]["upper_bound"]
    assert row["method"] == "vin_vif+vvix"
    assert row["model_free_future"] == pytest.approx(by_method["vin_vif"]["upper_bound"] * ratio)
    assert row["model_free_future_se"] > by_method["vin_vif"]["upper_bound_se"]
    assert failed_rules(TABLE, real[TABLE.name]) == {}
