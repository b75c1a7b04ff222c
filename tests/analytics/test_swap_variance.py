import math

import numpy as np
import pytest

from analytics.regression import InsufficientData
from analytics.swap_variance import jiang_oomen


def months_without_jumps(count, seed):
    """21 days of 80 returns, with a volatility that changes from day to day."""
    rng = np.random.default_rng(seed)
    volatility = np.repeat(0.004 * np.exp(0.2 * rng.standard_normal((count, 21))), 80, axis=1)
    return volatility * rng.standard_normal((count, 1680))


def test_statistic_equals_the_formula_written_out():
    r = months_without_jumps(1, seed=1)[0].tolist()
    n, m1 = len(r), math.sqrt(2 / math.pi)
    bipower = n / (n - 1) / m1**2 * sum(abs(r[i] * r[i + 1]) for i in range(n - 1))
    omega = 15 / 9 * n**3 / m1**6 / (n - 5) * sum(abs(math.prod(r[i : i + 6])) for i in range(n - 5))
    ratio = sum(x * x for x in r) / (2 * sum(math.exp(x) - 1 - x for x in r))
    assert jiang_oomen(r).statistic == pytest.approx(n * bipower / math.sqrt(omega) * (1 - ratio), rel=1e-6)


@pytest.mark.parametrize("powers", [4, 6])
def test_size_is_near_five_percent(powers):
    tests = [jiang_oomen(month, powers) for month in months_without_jumps(1000, seed=2)]
    assert 0.03 < np.mean([test.p_value < 0.05 for test in tests]) < 0.08
    assert np.std([test.statistic for test in tests]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("direction", [1, -1])
def test_one_jump_of_twelve_deviations_is_found_with_its_sign(direction):
    months = months_without_jumps(200, seed=3)
    months[:, 500] += direction * 0.048
    assert np.mean([direction * jiang_oomen(month).statistic > 1.96 for month in months]) > 0.95


@pytest.mark.parametrize(
    ("returns", "reason"), [([0.01] * 99, "99 returns"), ([0, 0.01] * 99, "never moves")]
)
def test_short_or_stale_returns_give_a_reason(returns, reason):
    with pytest.raises(InsufficientData, match=reason):
        jiang_oomen(returns)
