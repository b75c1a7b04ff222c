"""The expected values are the paper's equations written out with its own constants."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.upper_bound import VarianceCurves, interpolated_bound, rule_bound

pytestmark = pytest.mark.filterwarnings("error")


def variance(days):
    return 0.06 - 0.035 * np.exp(-np.asarray(days) / 70)


def total(days):
    return days * variance(days)


def curve(days, variances=None):
    return VarianceCurves(
        np.array([days], float), np.array([variance(days) if variances is None else variances])
    )


def by_rule(t, offsets, transition="smooth"):
    found = rule_bound(curve([t + offset for offset in offsets]), [t], transition)
    return found.regime[0], (found.upper_bound[0] / 100) ** 2


@given(st.lists(st.integers(1, 300), min_size=1, max_size=8, unique=True), st.integers(0, 200))
def test_interpolation_agrees_with_numpy(days, t):
    knots = np.array([0, *sorted(days)])
    start, end = np.interp([t, t + 30], knots, total(knots), right=np.nan)
    found = interpolated_bound(curve([np.nan, *days]), [t])[0]
    assert found == pytest.approx(100 * np.sqrt((end - start) / 30), nan_ok=True)


@pytest.mark.parametrize("t", [5, 40])
def test_away_from_expiry(t):
    assert by_rule(t, [2, 30, 58]) == ("four_week", pytest.approx((total(t + 30) - total(t + 2)) / 28))
    long = 1.25 * total(t + 37) - 0.25 * total(t + 65)
    assert by_rule(t, [2, 37, 65]) == ("five_week", pytest.approx((long - total(t + 2)) / 28))


@pytest.mark.parametrize(
    ("offsets", "first", "second"),
    [([-54, -26, 65, 156], -26, 65), ([2, 37, 128], 2, 37), ([-5, 30, 58], -5, 30), ([2, 93], 2, 93)],
)
def test_far_from_expiry(offsets, first, second):
    expected = (total(100 + second) - total(100 + first)) / (second - first)
    assert by_rule(100, offsets) == ("far", pytest.approx(expected))


@pytest.mark.parametrize("t", [0, 1, 2.5, 4])
@pytest.mark.parametrize("transition", ["smooth", "jump"])
@pytest.mark.parametrize(
    ("regime", "near", "far", "short_weight", "long_weight"),
    [
        ("four_week_near", 30, 58, 2, 1),
        ("four_week_near", 30, 65, 1.8, 1),
        ("five_week_near", 37, 65, 2.25, 1.25),
    ],
)
def test_near_expiry(t, transition, regime, near, far, short_weight, long_weight):
    def rising(days):
        return 0.04 + 1e-6 * days

    def read(weight):
        return weight * rising(t + near) * (t + near) + (1 - weight) * rising(t + far) * (t + far)

    f = t if t >= 4 else 1.5 * t - 2 if transition == "smooth" else -2
    expected = (read(long_weight) / (t + 30) * (f + 30) - read(short_weight) / (t + 2) * (f + 2)) / 28
    days = t + np.array([2, near, far])
    found = rule_bound(curve(days, rising(days)), [t], transition)
    assert (found.regime[0], found.upper_bound[0]) == (regime, pytest.approx(100 * np.sqrt(expected)))


def test_a_negative_extrapolated_variance_counts_as_zero():
    assert 2 * total(33) - total(61) < 0
    assert by_rule(3, [2, 30, 58])[1] == pytest.approx(variance(33) * 32.5 / 28)


def test_near_expiry_without_a_third_expiry_uses_the_listed_short_one():
    assert by_rule(2, [2, 30])[1] == pytest.approx((variance(32) * 31 - variance(4) * 3) / 28)


@pytest.mark.parametrize("offsets", [[2, 30, 58], [30, 58], [30]])
def test_at_expiry_the_bound_is_the_vix(offsets):
    assert by_rule(0, offsets)[1] == pytest.approx(variance(30))


def test_a_holiday_keeps_the_cycle_and_uses_the_actual_days():
    assert by_rule(20, [3, 30, 59]) == ("four_week", pytest.approx((total(50) - total(23)) / 27))


@given(st.floats(0, 200), st.sampled_from([[2, 30, 58], [2, 37, 65], [3, 31, 66], [-5, 30, 58], [90]]))
def test_a_flat_curve_gives_its_level(t, offsets):
    flat = curve([t + offset for offset in offsets], [0.04] * len(offsets))
    for transition in ("smooth", "jump"):
        assert rule_bound(flat, [t], transition).upper_bound[0] == pytest.approx(20)


@pytest.mark.parametrize("bad", [curve([]), curve([12, 30]), curve([12, 40], [0.2, 0.01])])
def test_a_short_or_falling_curve_gives_no_bound(bad):
    assert np.isnan(interpolated_bound(bad, [10])[0])
    assert np.isnan(rule_bound(bad, [10]).upper_bound[0])
