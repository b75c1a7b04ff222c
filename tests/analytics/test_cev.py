import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.cev import (
    Parameters,
    absolute_normal_moment,
    free_parameters,
    futures_price,
    moment_conditions,
)
from tests.analytics import cev_oracle as oracle


def test_futures_price_is_the_mean_of_simulated_paths():
    process = oracle.CEVJ._replace(jump_intensity=10)
    ends = oracle.simulate(process, 43, seed=1, paths=40_000, first=35)[:, -1]
    price = futures_price(35, process.beta, process.long_run_mean, 42 / 252)
    assert process.long_run_mean == pytest.approx(160 / 6)
    assert ends.mean() == pytest.approx(price, abs=0.15)


@given(st.floats(5, 90), st.floats(1e-6, 50), st.floats(5, 90), st.floats(0, 2))
def test_futures_price_lies_between_spot_and_long_run_mean(spot, beta, mean, years):
    assert min(spot, mean) - 1e-9 <= futures_price(spot, beta, mean, years) <= max(spot, mean) + 1e-9
    assert futures_price(spot, beta, mean, 0) == spot


def test_a_process_that_does_not_revert_has_no_long_run_mean():
    assert np.isnan(Parameters(alpha=-10, beta=-1, sigma_squared=1, gamma=1).long_run_mean)


def test_absolute_moments_of_the_normal():
    moments = [absolute_normal_moment(power) for power in (1, 2, 4, 6)]
    assert moments == pytest.approx([np.sqrt(2 / np.pi), 1, 3, 15])


def test_moments_have_mean_zero_at_the_true_parameters_only():
    closes = oracle.simulate(oracle.CEV, 20_000, seed=2)[0]

    def t_statistics(parameters):
        rows = moment_conditions(closes, parameters)
        return np.abs(rows.mean(axis=0)) / np.sqrt(oracle.newey_west(rows, 10).diagonal() / len(rows))

    assert t_statistics(oracle.CEV).max() < 3
    assert t_statistics(oracle.CEV._replace(gamma=1.2)).max() > 10


def test_an_unknown_model_is_refused_by_name():
    with pytest.raises(ValueError, match="'cev' is not a model; the models are CEVJ"):
        free_parameters("cev")
