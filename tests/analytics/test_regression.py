import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analytics.regression import INTERCEPT, InsufficientData, newey_west_lags, regress


def made_up(n=120, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(2, n))
    noise = np.convolve(rng.normal(size=n + 3), np.ones(4) / 2, "valid")
    return 1 + 2 * x[0] - 0.5 * x[1] + noise, {"a": x[0], "b": x[1]}


def plain_newey_west(y, x, lags):
    beta = np.linalg.solve(x.T @ x, x.T @ y)
    u = y - x @ beta
    meat = sum(
        (1 - abs(t - s) / (lags + 1)) * u[t] * u[s] * np.outer(x[t], x[s])
        for t in range(len(y))
        for s in range(max(0, t - lags), min(len(y), t + lags + 1))
    )
    bread = np.linalg.inv(x.T @ x)
    return beta, bread @ meat @ bread


@pytest.mark.parametrize("lags", [0, 1, 9])
def test_newey_west_errors_and_wald_test_agree_with_the_double_sum(lags):
    y, regressors = made_up()
    beta, covariance = plain_newey_west(y, np.column_stack([np.ones(len(y)), *regressors.values()]), lags)
    fit = regress(y, regressors, lags)
    np.testing.assert_allclose(fit.estimates, beta)
    np.testing.assert_allclose(fit.covariance, covariance)
    gap = beta[[0, 2]] - [1, -0.5]
    statistic = gap @ np.linalg.solve(covariance[np.ix_([0, 2], [0, 2])], gap)
    assert fit.wald({INTERCEPT: 1, "b": -0.5}) == pytest.approx((statistic, stats.chi2.sf(statistic, 2)))


def test_classical_errors_agree_with_scipy():
    y, regressors = made_up()
    fit, line = regress(y, {"b": regressors["b"]}), stats.linregress(regressors["b"], y)
    assert (fit.estimate("b"), fit.std_error("b"), fit.p_value("b"), fit.r_squared) == pytest.approx(
        (line.slope, line.stderr, line.pvalue, line.rvalue**2)
    )
    assert regress(y, {}).p_value(INTERCEPT) == pytest.approx(stats.ttest_1samp(y, 0).pvalue)


def test_recovers_planted_coefficients():
    assert regress(*made_up(20_000), lags=5).estimates == pytest.approx([1, 2, -0.5], abs=0.04)


@given(st.integers(-9, 9))
def test_the_unit_of_a_regressor_changes_no_test(power):
    y, regressors = made_up()
    scaled = regress(y, regressors | {"b": regressors["b"] * 10.0**power}, 4)
    plain = regress(y, regressors, 4)
    assert scaled.p_value("b") == pytest.approx(plain.p_value("b"))
    assert scaled.wald({"a": 2, "b": 0}) == pytest.approx(plain.wald({"a": 2, "b": 0}))


def test_incomplete_rows_are_left_out():
    y, regressors = made_up()
    y[0], regressors["a"][1] = np.nan, np.inf
    complete = regress(y[2:], {name: x[2:] for name, x in regressors.items()})
    np.testing.assert_array_equal(regress(y, regressors).estimates, complete.estimates)


@pytest.mark.parametrize(
    ("y", "regressors", "lags", "reason"),
    [
        ([], {}, None, "0 complete observations"),
        (np.arange(30), {}, 20, "at least 40"),
        (np.ones(30), {}, None, "does not vary"),
        (np.arange(30), {"x": np.full(30, 2)}, None, "collinear"),
    ],
)
def test_a_sample_that_cannot_support_a_fit_says_why(y, regressors, lags, reason):
    with pytest.raises(InsufficientData, match=reason):
        regress(y, regressors, lags)


def test_rule_of_thumb_lags():
    assert [newey_west_lags(n) for n in (50, 100, 1000)] == [3, 4, 6]


@pytest.mark.parametrize("lags", [None, 0, 7])
def test_errors_and_p_values_are_those_of_statsmodels_own_summary(lags):
    from statsmodels.regression.linear_model import OLS

    x, noise = np.random.default_rng(0).normal(size=(2, 60))
    how = {} if lags is None else {"cov_type": "HAC", "cov_kwds": {"maxlags": lags}}
    theirs = OLS(0.2 * x + noise, np.column_stack([np.ones(60), x])).fit(**how)
    ours = regress(0.2 * x + noise, {"x": x}, lags)
    assert ours.covariance == pytest.approx(theirs.cov_params(), rel=1e-10)
    assert ours.p_values == pytest.approx(theirs.pvalues, rel=1e-10)
