import numpy as np
import pytest
from scipy.signal import lfilter

from analytics.expectations_hypothesis import (
    SLOPE,
    calendar_legs,
    fit_expectations,
    overlap_weeks,
    realized_change,
)

PERSISTENCE, STEP = 0.93, 4


def forecasts(rng, weeks, tenor, beta):
    """Variance is a weekly AR(1), a month is four weeks, and the slope is the true forecast over beta."""
    gap = lfilter([0.002], [1, -PERSISTENCE], rng.normal(size=100 + weeks + STEP * tenor))[100:]
    vix, steps = np.sqrt(0.05 + gap), STEP * np.arange(1, tenor)
    later = vix[np.arange(weeks)[:, None] + steps]
    expected = gap[:weeks] * (PERSISTENCE**steps - 1).sum() / tenor
    return realized_change(vix[:weeks], later, np.ones((weeks, tenor))), expected / beta


def rejections(weeks, tenor, beta, trials=250):
    """How often each of the three tests rejects at 5%."""
    rng = np.random.default_rng(7)
    tests = [
        fit_expectations(*forecasts(rng, weeks, tenor, beta), overlap_weeks(tenor - 1)) for _ in range(trials)
    ]
    return np.mean(
        [[t.unbiased[1] < 0.05, t.unit_slope[1] < 0.05, t.zero_slope[1] < 0.05] for t in tests], axis=0
    )


def test_realized_change_by_hand():
    vix, later = np.array([0.2]), np.array([[0.3, 0.1]])
    assert realized_change(vix, later, np.ones((1, 3))) == pytest.approx((0.05 - 0.03) / 3)
    assert realized_change(vix, later, np.array([[7, 28, 35]])) == pytest.approx((28 * 0.05 - 35 * 0.03) / 70)


@pytest.mark.parametrize("beta", [1, 0.4])
def test_recovers_a_planted_slope(beta):
    test = fit_expectations(*forecasts(np.random.default_rng(0), 100_000, 7, beta), lags=26)
    assert test.fit.estimate(SLOPE) == pytest.approx(beta, rel=0.03)


def test_size_in_a_long_sample():
    joint, unit_slope, _ = rejections(3000, 2, beta=1)
    assert 0.03 < joint < 0.13
    assert 0.03 < unit_slope < 0.13


def test_the_papers_sample_rejects_a_true_hypothesis_too_often_at_long_tenors():
    joint, unit_slope, _ = rejections(318, 7, beta=1)
    assert 0.15 < unit_slope < joint < 0.45


def test_power_at_the_papers_length():
    assert rejections(318, 4, beta=0.4, trials=60).min() > 0.9


def test_size_of_the_test_of_no_information():
    rng = np.random.default_rng(3)
    unrelated = ((forecasts(rng, 318, 2, 1)[0], forecasts(rng, 318, 2, 1)[1]) for _ in range(250))
    rate = np.mean([fit_expectations(*pair, lags=5).zero_slope[1] < 0.05 for pair in unrelated])
    assert 0.03 < rate < 0.13


def test_calendar_legs_by_hand():
    premium = np.array([[0.10, 0.06, 0.03, 0.02, 0, 0, 0]])
    short, long = calendar_legs(20 * np.exp(premium), np.full((1, 7), 20))
    assert (short[0], long[0]) == pytest.approx((0.08, 0.03))


def test_in_money_a_seller_loses_more_from_a_doubling_than_a_halving_gains():
    short, long = calendar_legs(np.array([[20.0, 20, 25]]), np.array([[40.0, 10, 20]]), in_logs=False)
    assert (short.item(), long.item()) == pytest.approx(((-1 + 0.5) / 2, (-1 + 0.5 + 0.2) / 3))
