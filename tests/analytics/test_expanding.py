import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.inference.expanding import forecasts_from_the_past, slope_factor

seeds = st.integers(0, 10_000)


@given(seeds, st.integers(29, 79))
def test_the_slope_factor_is_the_second_component_of_the_days_so_far(seed, day):
    random = np.random.default_rng(seed)
    curves = 5 + random.normal(size=(80, 3)) @ [[3, 2.5, 2], [-1, 0, 1], [0.1, -0.2, 0.1]]
    scores, _, loadings = np.linalg.svd(curves[: day + 1] - curves[: day + 1].mean(axis=0))
    expected = scores[day, 1] * np.sqrt(day + 1) * np.sign(loadings[1, -1] - loadings[1, 0])
    factor = slope_factor(curves, 30)
    assert factor[day] == pytest.approx(expected, abs=1e-8)
    assert np.isnan(factor[:29]).all()


def test_curves_that_move_as_one_have_no_slope_factor():
    level = np.random.default_rng(0).normal(size=(100, 1))
    assert np.isnan(slope_factor(5 + level * [1.0, 0.7, 0.5], 30)).all()


@given(seeds, st.integers(0, 99))
def test_a_forecast_is_fitted_to_the_outcomes_known_on_its_day(seed, day):
    random = np.random.default_rng(seed)
    (x, y), days = random.normal(size=(2, 100)), np.arange(100)
    known_on = days + random.integers(1, 30, 100)
    known = known_on <= day
    expected = [np.nan, np.nan]
    if known.sum() >= 10:
        expected = [np.polyval(np.polyfit(x[known], y[known], 1), x[day]), y[known].mean()]
    found = [values[day] for values in forecasts_from_the_past(x, y, days, known_on, 10)]
    assert found == pytest.approx(expected, nan_ok=True)
