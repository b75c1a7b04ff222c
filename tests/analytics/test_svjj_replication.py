import math

import numpy as np
import pytest

from analytics.svjj import VIX_YEARS, Svjj
from analytics.svjj_replication import StrikeGrid, replication_errors

MODEL = Svjj()


def complete(step):
    return StrikeGrid(0.02, 5, step), StrikeGrid(0.2, 7, step)


def test_a_grid_holds_the_money_and_both_ends():
    assert StrikeGrid(0.75, 1.2, 0.1).moneyness().tolist() == [0.75, 0.8, 0.9, 1, 1.1, 1.2]


@pytest.mark.parametrize("variance", [0.01, MODEL.long_run_variance, 0.17])
@pytest.mark.parametrize("years", [1 / 12, 0.5])
def test_the_model_free_future_converges_as_strikes_widen_and_thin(variance, years):
    grids = [(StrikeGrid(0.85, 1.15, 0.05),) * 2, complete(0.2), complete(0.05), complete(0.004)]
    narrow, coarse, finer, finest = (
        abs(replication_errors(MODEL, variance, years, *grid, smile=False)["cboe"]) for grid in grids
    )
    assert min(narrow, coarse) > finer > finest
    assert finest < 2e-5


def test_an_interpolated_smile_needs_few_strikes():
    assert replication_errors(MODEL, 0.05, 1 / 12, *complete(0.1))["cboe"] == pytest.approx(0, abs=1e-3)


def test_extrapolation_removes_most_of_the_error_of_a_narrow_range():
    market = MODEL, 0.05, 1, StrikeGrid(0.8, 1.2, 0.01), StrikeGrid(0.8, 1.2, 0.01)
    cut = replication_errors(*market)["cboe"]
    assert cut < 10 * replication_errors(*market, extrapolate_to=(0, math.inf))["cboe"] < 0


@pytest.mark.parametrize("years", [1 / 12, 1])
def test_bkm_with_every_strike_is_off_by_the_variance_of_the_log_return(years):
    """The variance is the second derivative of the cumulant function at zero."""
    variance, h = MODEL.long_run_variance, 1e-3
    near, far = (
        MODEL.return_cumulant(np.array([-h, h]), variance, t).sum() / h**2 for t in (years, years + VIX_YEARS)
    )
    future = MODEL.future(variance, years) / 100
    correction = (MODEL.upper_bound(variance, years) / 100) ** 2 - future**2
    expected = math.sqrt((far - near) / VIX_YEARS - correction) / future - 1
    assert expected > 0.01
    errors = replication_errors(MODEL, variance, years, *complete(0.004), smile=False)
    assert errors["bkm"] == pytest.approx(expected, abs=5e-5)
