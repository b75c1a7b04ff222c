import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.regression.linear_model import OLS

from analytics.long_run_covariance import bartlett_covariance, driscoll_kraay
from tests.analytics.cev_oracle import newey_west


@given(st.integers(2, 60), st.integers(0, 59), st.integers(0, 1000))
def test_running_sums_equal_the_sum_over_lags(n, lags, seed):
    series = np.random.default_rng(seed).standard_normal((3, n)).cumsum(axis=1)
    np.testing.assert_allclose(
        bartlett_covariance(series, lags % n), newey_west(series.T, lags % n), atol=1e-9
    )


def test_driscoll_kraay_agrees_with_statsmodels():
    rng = np.random.default_rng(1)
    days = np.repeat(np.arange(80), rng.integers(1, 6, 80))
    values = rng.standard_normal(80).cumsum()[days] + rng.standard_normal(len(days))
    settings = {"time": days, "maxlags": 7, "use_correction": False}
    peer = OLS(values, np.ones(len(days))).fit(cov_type="hac-groupsum", cov_kwds=settings)
    ours = driscoll_kraay(values[None] - values.mean(), days, 7) / len(days) ** 2
    np.testing.assert_allclose(ours, peer.cov_params())
