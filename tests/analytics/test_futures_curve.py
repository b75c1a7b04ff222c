from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from analytics.futures_curve import (
    fill_curves,
    front_weight,
    interpolate_curves,
    long_dated_vix,
    mark_suspect_settles,
)


def test_interpolation_agrees_with_numpy_row_by_row():
    rng = np.random.default_rng(1)
    days = np.cumsum(rng.integers(1, 40, (300, 8)), axis=1).astype(float)
    prices = np.where(rng.random(days.shape) < 0.4, np.nan, rng.uniform(10, 40, days.shape))
    targets = np.column_stack([rng.uniform(0, 200, (300, 4)), days[:, 2]])
    for got, x, y, at in zip(interpolate_curves(days, prices, targets), days, prices, targets, strict=True):
        known = np.isfinite(y)
        expected = np.interp(at, x[known], y[known], left=np.nan, right=np.nan) if known.any() else np.nan
        np.testing.assert_allclose(got, expected)


def test_long_dated_vix_adds_variance_over_time():
    result = long_dated_vix(np.array([10.0]), np.array([[20.0, 30.0]]), np.array([[10.0, 30.0, 40.0]]))
    assert result[0] == pytest.approx([np.sqrt(13000 / 40), np.sqrt(49000 / 80)])


def test_front_weight_falls_to_zero_on_the_eve_of_settlement():
    days = np.array(["2024-01-17", "2024-02-12", "2024-02-13"], dtype="datetime64[D]")
    weights = front_weight(days, np.datetime64("2024-01-17"), np.datetime64("2024-02-14"))
    assert weights == pytest.approx([19 / 20, 1 / 20, 0])


def suspects(*curves, first_expiry=15, months=range(12)):
    rows = [
        {
            "trade_date": date(2024, 1, 1) + timedelta(days=day),
            "expiry_date": date(2024, 1, 1) + timedelta(days=first_expiry + 30 * rank),
            "days_to_expiry": first_expiry + 30 * rank - day,
            "settle": float(settle),
            "volume": 0,
            "is_monthly": True,
            "is_implausible": settle < 5,
        }
        for day, curve in enumerate(curves)
        for rank, settle in enumerate(curve)
        if rank in months
    ]
    return mark_suspect_settles(pl.DataFrame(rows)).filter("is_suspect")["settle"].to_list()


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ([80, 50, 40, 35, 33], []),
        ([20, 21, 42, 22, 23], [42]),
        ([20, 21, 22, 23, 12], [12]),
        ([20, 21, 22, 50, 23], [50]),
        ([20, 21, 22, 1, 1], [1, 1]),
    ],
)
def test_a_false_settle_is_marked_and_its_neighbours_are_not(curve, expected):
    assert suspects(curve) == expected


def test_a_lone_contract_is_judged_by_its_past():
    assert suspects([30], [31], [16], [30], [31], first_expiry=250) == [16]


def test_a_steep_curve_with_months_left_out_has_no_suspect():
    curve = [70, 66, 60, 50, 42, 38, 34]
    assert suspects(curve, months=(2, 6)) == []
    assert suspects([*curve[:3], 34], months=(2, 3)) == [34]


@pytest.mark.parametrize(
    ("prices", "expected"),
    [
        ([None, 22, None, None, 25], [21, 22, 23, 24, 25]),
        ([None, None, 23, None, 25], [None, None, 23, 24, 25]),
        ([21, None, None, None, 25], [21, None, None, None, 25]),
    ],
)
def test_a_line_skips_two_months_between_futures_and_one_from_the_vix(prices, expected):
    days = 30.0 * np.arange(1, 6)[None]
    filled = fill_curves(np.array([20.0]), days, np.array([prices], float), days)
    np.testing.assert_allclose(filled[0], np.array(expected, float))
