import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.inference.arma import Arma, fit_arma

TRUE = Arma(20.0, (1.6, -0.61), (-0.7, -0.05))


def continued(model, closes, shocks, new_shocks):
    """The plain recursion, a day at a time."""
    x, e = [close - model.mean for close in closes], list(shocks)
    for shock in new_shocks:
        x.append(
            model.ar[0] * x[-1] + model.ar[1] * x[-2] + shock + model.ma[0] * e[-1] + model.ma[1] * e[-2]
        )
        e.append(shock)
    return model.mean + np.array(x)


def path(days, seed=0):
    shocks = np.random.default_rng(seed).normal(size=days)
    return continued(TRUE, [20, 20], [0, 0], shocks), np.concatenate([[0, 0], shocks])


def test_the_shocks_of_a_path_come_back():
    closes, shocks = path(200)
    assert TRUE.shocks(closes) == pytest.approx(shocks, abs=1e-9)


@given(st.integers(1, 99), st.integers(1, 200))
def test_a_forecast_continues_the_path_up_to_its_day_without_shocks(origin, steps):
    closes, shocks = path(100)
    expected = continued(TRUE, closes[: origin + 1], shocks[: origin + 1], [0] * steps)[-1]
    assert TRUE.forecast(closes, np.array([origin]), np.array([steps])) == pytest.approx([expected])


def test_a_planted_process_is_found():
    closes, _ = path(40_000)
    fit = fit_arma(closes)
    assert fit.ar == pytest.approx(TRUE.ar, abs=0.05)
    assert fit.ma == pytest.approx(TRUE.ma, abs=0.05)


@pytest.mark.parametrize(
    "closes", [np.full(600, 20.0), 10 * 1.005 ** np.arange(600)], ids=["flat", "growing"]
)
def test_closes_that_revert_to_no_mean_have_no_fit(closes):
    assert fit_arma(closes) is None
