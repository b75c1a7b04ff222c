import numpy as np
import pytest
from scipy import stats

from analytics.inference.tail_risk import coverage_p_value, independence_p_value, lowest_apart, tail_losses


def test_the_losses_agree_with_a_plain_loop():
    random = np.random.default_rng(0)
    returns, scales = 0.1 * random.standard_t(3, (1400, 3)), random.uniform(60, 180, (1400, 3))
    exposures = random.normal(0, 1000, (1400, 3))
    exposures[700:, 2], exposures[900] = 0, np.nan
    returns[random.random((1400, 3)) < 0.02], scales[300:320] = np.nan, np.nan
    at_risk, shortfall = tail_losses(exposures, returns, scales)
    for day in (310, 500, 699, 700, 1200, 1399):
        held = exposures[day] != 0
        past = [s for s in range(day) if np.isfinite(returns[s, held]).all()][-1000:]
        scaled = returns[past] * np.nan_to_num(scales[day] / scales[past], nan=1)
        losses = -np.maximum(scaled, -1)[:, held] @ exposures[day, held]
        assert at_risk[day] == pytest.approx(np.quantile(losses, 0.99, method="weibull"))
        assert shortfall[day] == pytest.approx(losses[losses >= at_risk[day]].mean())
    assert np.isnan(at_risk[[0, 249, 900]]).all()


def test_scaling_keeps_the_coverage_in_calm_and_in_storm():
    random = np.random.default_rng(1)
    scales = np.where(np.arange(8000) % 500 < 100, 3.0, 1.0)[:, None]
    returns = 0.01 * scales * random.normal(size=(8000, 1))
    at_risk, _ = tail_losses(np.ones((8000, 1)), returns, scales)
    assert np.nanmean(at_risk / scales[:, 0]) == pytest.approx(0.01 * stats.norm.isf(0.01), rel=0.04)
    assert 0.007 < (-returns[250:, 0] > at_risk[250:]).mean() < 0.013


@pytest.mark.parametrize("exceeded", [0, 3, 10, 25])
def test_kupiecs_test_is_the_binomial_likelihood_ratio(exceeded):
    expected = stats.power_divergence([exceeded + 1e-12, 1000 - exceeded], [10, 990], lambda_=0).pvalue
    assert coverage_p_value(np.arange(1000) < exceeded) == pytest.approx(expected, abs=1e-5)


def test_christoffersens_test_is_that_of_the_table_of_transitions():
    events = np.isin(np.arange(1000), [5, 6, 7, 200, 400, 401, 700, 900])
    table = stats.contingency.crosstab(events[:-1], events[1:]).count
    expected = stats.chi2_contingency(table, correction=False, lambda_=0).pvalue
    assert independence_p_value(events) == pytest.approx(expected)
    assert independence_p_value(np.zeros(10, bool)) == 1


def test_the_worst_spans_do_not_overlap_and_are_losses():
    assert lowest_apart(np.array([-5, -6, -4, np.nan, -1, 3, 2, 1]), 4, 2) == [1, 4]
