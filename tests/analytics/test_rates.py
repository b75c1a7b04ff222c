import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from analytics.rates import spline_rates

TENORS = np.array([30, 91, 182, 365])


def yields_at(yields, days):
    return 2 * np.expm1(spline_rates(TENORS[: len(yields)], np.array(yields), np.array(days)) / 2)


def test_a_straight_curve_stays_straight_and_is_flat_beyond_its_ends():
    days = np.array([1, 30, 60, 200, 365, 900])
    assert yields_at(TENORS / 10_000 - 0.005, days) == pytest.approx(days.clip(30, 365) / 10_000 - 0.005)


def test_a_bent_curve_follows_the_natural_spline():
    yields, days = [0.01, 0.02, 0.025, 0.03], [50, 120, 300]
    assert yields_at(yields, days) == pytest.approx(CubicSpline(TENORS, yields, bc_type="natural")(days))


def test_the_spline_does_not_overshoot_a_step():
    found = yields_at([0.01, 0.01, 0.05, 0.05], np.arange(400))
    assert (found.min(), found.max()) == pytest.approx((0.01, 0.05))


def test_one_yield_is_a_flat_curve():
    assert yields_at([0.04], [5, 500]) == pytest.approx([0.04, 0.04])
