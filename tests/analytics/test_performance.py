import numpy as np
import pytest

from analytics.trading import performance


def crash_prone(random, *shape):
    """Small gains and rare large losses, as a seller of futures has."""
    return random.normal(0.004, 0.01, shape) - 0.1 * (random.random(shape) < 0.02)


def test_the_errors_are_the_spread_of_the_estimates():
    random = np.random.default_rng(0)
    rules = crash_prone(random, 1000, 1500)
    rivals = rules + random.normal(0, 0.01, rules.shape)
    own, others = (np.array([performance.sharpe_ratio(x) for x in rows]) for rows in (rules, rivals))
    assert np.mean([performance.sharpe_error(x) for x in rules[:50]]) == pytest.approx(own.std(), rel=0.07)
    errors = [performance.sharpe_error(*pair) for pair in zip(rules[:50], rivals, strict=False)]
    assert np.mean(errors) == pytest.approx((own - others).std(), rel=0.07)
    # The formula for normal returns is too narrow.
    assert np.sqrt(252 / 1500) < 0.9 * own.std()


@pytest.mark.parametrize("tries", [8, 100, 1000])
def test_the_hurdle_is_the_mean_of_the_best_draw(tries):
    best = np.random.default_rng(0).normal(0, 0.3, (2000, tries)).max(axis=1).mean()
    assert performance.best_by_luck(tries, 0.3) == pytest.approx(best, rel=0.04)


def test_a_loss_on_the_first_day_is_a_drawdown():
    assert performance.drawdowns(np.array([-0.5, 1, 0.1, -0.1])) == pytest.approx([-0.5, 0, 0, -0.1])


@pytest.mark.slow
def test_the_bootstrap_widens_the_interval_for_days_that_depend_on_each_other():
    days = np.random.default_rng(0).normal(0, 0.01, 2004)
    for returns, times in ((days, 1), (np.convolve(days, np.ones(4), "valid"), 2)):
        low, high = performance.sharpe_interval(returns)
        assert (high - low) / 3.92 == pytest.approx(times * performance.sharpe_error(returns), rel=0.15)
