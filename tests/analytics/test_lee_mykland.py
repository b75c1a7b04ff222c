import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.lee_mykland import jump_statistics, jump_threshold
from analytics.regression import InsufficientData

DAYS = 847


@given(st.integers(0, 40), st.integers(4, 20))
def test_statistics_agree_with_the_plain_sum(n, window):
    r = np.random.default_rng(n).normal(size=n)
    expected = np.full(n, np.nan)
    for i in range(window - 1, n):
        bipower = sum(abs(r[j] * r[j - 1]) for j in range(i - window + 2, i)) / (window - 2)
        expected[i] = r[i] / np.sqrt(bipower)
    np.testing.assert_allclose(jump_statistics(r, window), expected)


def test_a_move_after_a_flat_window_is_not_tested():
    assert np.isnan(jump_statistics([0] * 20 + [0.1], 16)).all()


def statistics_of_paths(window, jump=0.0):
    returns = np.random.default_rng(1).normal(0, 0.06, size=(1000, DAYS + window - 1))
    returns[:, -1] += jump * 0.06
    return np.abs([jump_statistics(path, window)[window - 1 :] for path in returns])


def test_size_is_at_most_the_level_once_volatility_is_well_measured():
    false_alarms = statistics_of_paths(500).max(axis=1) > jump_threshold(DAYS, 0.05)
    assert 0.02 < false_alarms.mean() < 0.06


def test_the_papers_short_window_finds_a_false_jump_in_half_of_all_samples():
    false_jumps = (statistics_of_paths(16) > jump_threshold(DAYS, 0.01)).sum(axis=1)
    assert 0.4 < (false_jumps > 0).mean() < 0.6
    assert (false_jumps >= 5).mean() < 0.02


def test_power_against_a_jump_of_eight_deviations():
    assert (statistics_of_paths(16, jump=8)[:, -1] > jump_threshold(DAYS, 0.01)).mean() > 0.95


def test_too_few_days():
    with pytest.raises(InsufficientData, match="3 returns"):
        jump_threshold(3, 0.01)
