import numpy as np
import pytest

from analytics.liquidity_regression import regress_scaled
from analytics.regression import InsufficientData


def test_estimates_and_errors_match_the_matrix_formulas():
    generator = np.random.default_rng(0)
    a, b, c = generator.lognormal(size=(3, 200)) * [[1e-4], [1], [50]]
    y = 1e4 * a + a * b + generator.standard_normal(200)
    b[7] = np.nan
    fit = regress_scaled(y, {"a": a, "b": b, "c": c}, interacting=("a", "b", "absent"), lags=3)

    y, a, b, c = (np.delete(values, 7) for values in (y, a, b, c))
    a, b, c = (values / values.std(ddof=1) for values in (a, b, c))
    x = np.column_stack([np.ones(199), a, b, c, a * b])
    bread = np.linalg.inv(x.T @ x)
    estimates = bread @ x.T @ y
    scores = x * (y - x @ estimates)[:, None]
    kernel = np.maximum(1 - np.abs(np.subtract.outer(range(199), range(199))) / 4, 0)
    assert fit.terms == ("intercept", "a", "b", "c", "a × b")
    np.testing.assert_allclose(fit.estimates, estimates)
    np.testing.assert_allclose(fit.covariance, bread @ scores.T @ kernel @ scores @ bread)


def test_size_and_power():
    generator = np.random.default_rng(1)
    rejected = []
    for _ in range(300):
        noise, idle, active = (
            np.convolve(row, [1, 0.5], "valid") for row in generator.standard_normal((3, 401))
        )
        fit = regress_scaled(0.25 * active + noise, {"idle": idle, "active": active})
        rejected.append([fit.p_value("idle") < 0.05, fit.p_value("active") < 0.05])
    size, power = np.mean(rejected, axis=0)
    assert 0.02 < size < 0.10
    assert power > 0.9


@pytest.mark.parametrize("x", [[], [1.0], [2.0] * 30])
def test_a_regressor_that_cannot_be_scaled_is_a_stated_shortage(x):
    with pytest.raises(InsufficientData):
        regress_scaled(np.arange(len(x)), {"x": x})
