from datetime import date, timedelta

import polars as pl
import pytest

from assets.marts.pricing.upper_bounds import MODELS, TABLE
from assets.model import Inputs
from tests.assets.marts.ou_market import failed_rules, ou_market, table, with_marts

DAY = date(2012, 3, 1)
INDICES = {"VIX9D": 15.0, "VIX": 18.0, "VIX3M": 21.0, "VIX6M": 23.0}


def bound_row(
    days=20, indices=INDICES, methods=(), snapshot="close", variances=(), settle=20.0, doubted=None
):
    key = {"trade_date": DAY, "expiry_date": DAY + timedelta(days)}
    contract = key | {"is_monthly": True, "days_to_expiry": days, "upper_bound_se": 0.25, "status": "ok"}
    chain = key | {
        "underlying": "SPX",
        "root": "SPX",
        "snapshot": snapshot,
        "is_monthly": True,
        "status": "ok",
    }
    rows = {
        "marts.futures_daily": [contract | {"settle": settle}] if settle else [],
        "raw.doubted_rows": [key | {"subject": doubted, "kind": "chain", "effect": "doubted"}],
        "staging.series": [
            key | {"series": s, "value": v, "is_options_day": True} for s, v in indices.items()
        ],
        "marts.convexity_daily": [
            contract | {"method": m, "upper_bound": v} for m, v in dict(methods).items()
        ],
        "marts.option_expiries_daily": [
            chain
            | {"expiry_date": DAY + timedelta(n), "minutes_to_expiry": n * 1440 - 405, "variance_cboe": v}
            for n, v in variances or [(1, None)]
        ],
    }
    tables = {name: table(name, pl.DataFrame(frame)) for name, frame in rows.items()}
    return MODELS[0].run(Inputs(tables))[TABLE.name].row(named=True)


ALL = {"surface": 21.0, "vin_vif": 22.0, "indices": 23.0, "cboe": 24.0, "bkm": 25.0}


@pytest.mark.parametrize(
    ("missing", "snapshot", "settle", "method", "source"),
    [
        ((), "close", 20.0, "surface", "chains"),
        ((), "close", None, "surface", "chains"),
        ((), "intraday", 20.0, "vin_vif", "vin_vif"),
        (("vin_vif",), "overnight", None, "indices", "indices"),
        (("vin_vif", "indices"), "intraday", None, "surface", "chains"),
        (("vin_vif", "indices"), "intraday", 20.0, None, None),
        (("surface", "vin_vif"), "close", 20.0, "indices", "indices"),
        (("surface", "vin_vif", "indices"), "close", 20.0, "cboe", "chains"),
    ],
)
def test_the_best_method_wins(missing, snapshot, settle, method, source):
    row = bound_row(methods=ALL | dict.fromkeys(missing), snapshot=snapshot, settle=settle)
    assert (row["upper_bound_method"], row["upper_bound_source"]) == (method, source)
    assert (row["upper_bound"], row["future"]) == (ALL.get(method), settle)


@pytest.mark.parametrize(
    ("method", "bound", "doubted", "violates"),
    [
        ("surface", 19.49, None, True),
        ("surface", 19.51, None, False),
        ("surface", 15.0, "SPX chain", None),
        ("surface", 15.0, "VIX chain", True),
    ],
)
def test_a_bound_is_broken_only_beyond_two_errors(method, bound, doubted, violates):
    assert bound_row(methods={method: bound}, doubted=doubted)["violates_upper_bound"] is violates


def test_the_indices_are_interpolated_in_total_variance():
    start = 9 * 15**2 + (30 * 18**2 - 9 * 15**2) * 11 / 21
    end = 30 * 18**2 + (93 * 21**2 - 30 * 18**2) * 20 / 63
    assert bound_row()["upper_bound_indices"] == pytest.approx(((end - start) / 30) ** 0.5)


@pytest.mark.parametrize(
    ("days", "indices"),
    [
        (155, INDICES),
        (20, {"VIX": 18.0}),
        (20, {"VIX3M": 21.0}),
        (40, {"VIX": 60.0, "VIX3M": 20.0}),
        (20, {}),
    ],
)
def test_the_indices_are_never_extrapolated(days, indices):
    row = bound_row(days, indices)
    assert (row["upper_bound_indices"], row["upper_bound"], row["upper_bound_source"]) == (None, None, None)
    assert "no rising variance curve" in row["status"]


@pytest.mark.parametrize(("days", "regime"), [(5, "four_week"), (4, "four_week_near")])
def test_the_rules_switch_four_days_before_expiry(days, regime):
    row = bound_row(days, variances=[(days + 2, 0.03), (days + 30, 0.04), (days + 58, 0.041)])
    assert row["rule_regime"] == regime
    assert row["upper_bound_smooth"] == pytest.approx(20.5, abs=0.2)
    assert row["upper_bound_jump"] == pytest.approx(row["upper_bound_smooth"] if days == 5 else 20)


def test_real_bounds_of_2023_10_27(real):
    rows = real[TABLE.name].filter("is_monthly", trade_date=date(2023, 10, 27)).head(2)
    assert rows["upper_bound_chains"].to_list() == pytest.approx([21.50, 22.87], abs=0.01)
    # November has SPX options two days after it; December's nearest are five days before.
    assert rows["rule_regime"].to_list() == ["four_week", "far"]
    assert rows["upper_bound_smooth"].to_list() == pytest.approx(
        rows["upper_bound_chains"].to_list(), abs=0.1
    )


def test_planted_faults_trip_the_suite():
    good = with_marts(ou_market())[TABLE.name]
    assert failed_rules(TABLE, good) == {}
    bad = good.with_columns(
        pl.col("days_to_expiry") + 1,
        -pl.col("upper_bound"),
        upper_bound_source=pl.lit("x"),
        status=pl.lit("ok"),
    )
    assert failed_rules(TABLE, bad) == {
        "days_match_dates": "block",
        "bound_is_positive": "block",
        "source_is_known": "block",
        "bound_has_source": "block",
        "status_explains_nulls": "block",
        "bound_is_from_best_source": "block",
        "bound_is_near_future": "warn",
    }
