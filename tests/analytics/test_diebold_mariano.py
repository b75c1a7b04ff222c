import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from analytics.diebold_mariano import diebold_mariano
from analytics.regression import INTERCEPT, InsufficientData, newey_west_lags, regress


def ar1(rho, days, paths):
    """Its long-run standard deviation is 1 / (1 − ρ)."""
    return lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=(paths, days + 300)))[:, 300:]


def rejections(paths):
    return np.mean([diebold_mariano(path).p_value < 0.05 for path in paths])


@pytest.mark.parametrize(("rho", "days"), [(0, 30), (0, 1000), (0.5, 250), (0.9, 1000), (0.98, 3000)])
def test_size(rho, days):
    assert 0.03 < rejections(ar1(rho, days, 1000)) < 0.08


@pytest.mark.parametrize("rho", [0, 0.9])
def test_power_against_a_mean_of_four_standard_errors(rho):
    assert rejections(ar1(rho, 1000, 300) + 4 / (1 - rho) / np.sqrt(1000)) > 0.9


def test_the_usual_newey_west_lags_would_reject_far_too_often():
    fits = [regress(path, {}, newey_west_lags(3000)) for path in ar1(0.98, 3000, 100)]
    assert np.mean([fit.p_value(INTERCEPT) < 0.05 for fit in fits]) > 0.35


def test_error_matches_the_true_long_run_variance():
    variances = [diebold_mariano(path).std_error ** 2 for path in ar1(0.8, 4000, 200)]
    assert np.mean(variances) == pytest.approx(25 / 4000, rel=0.1)


def test_error_and_p_value_match_a_plain_calculation():
    (d,) = ar1(0.3, 500, 1) + 0.1
    found = diebold_mariano(d)
    projections = [
        sum(np.sqrt(2 / 500) * x * np.cos(np.pi * j * (t + 0.5) / 500) for t, x in enumerate(d))
        for j in range(1, 26)
    ]
    error = np.sqrt(np.mean(np.square(projections)) / 500)
    assert (found.degrees_of_freedom, found.std_error) == (25, pytest.approx(error))
    assert found.p_value == pytest.approx(2 * stats.t.sf(abs(d.mean()) / error, 25))


@pytest.mark.parametrize(("d", "reason"), [(np.arange(11), "has 11"), (np.zeros(99), "does not vary")])
def test_refusals(d, reason):
    with pytest.raises(InsufficientData, match=reason):
        diebold_mariano(d)
