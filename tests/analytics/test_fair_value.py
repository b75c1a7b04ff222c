import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics import fair_value as verma

bounds, volvols, times = st.floats(8, 90), st.floats(0.05, 2), st.floats(0.003, 1)


@pytest.mark.parametrize(
    ("bound", "months", "volvol", "printed", "exact"),
    [(22, 2, 0.6607, 21.18, 21.2141), (23, 6, 0.4042, 22.04, 22.0794)],
)
def test_worked_examples(bound, months, volvol, printed, exact):
    years = months / 12
    found = verma.volvol_from_variance(bound, verma.settlement_variance(5.03, 20.5, years), years)
    assert found == pytest.approx(volvol, abs=5e-5)
    assert verma.first_order_fair_value(bound, found, years) == pytest.approx(printed, abs=5e-3)
    assert verma.fair_value(bound, found, years) == pytest.approx(exact, abs=5e-5)


def test_fair_value_is_the_mean_root_of_a_lognormal_variance():
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    spread = 2 * 0.9 * np.sqrt(0.4)
    squared_vix = 25**2 * np.exp(spread * nodes - spread**2 / 2)
    assert verma.fair_value(25, 0.9, 0.4) == pytest.approx(np.average(np.sqrt(squared_vix), weights=weights))


def test_settlement_variance_is_the_integral_of_the_futures_variance():
    left = (np.arange(10_000) + 0.5) / 10_000 * 0.3
    assert verma.settlement_variance(5, 20, 0.3) == pytest.approx(0.3 * np.mean(400 * np.exp(-10 * left)))
    assert verma.settlement_variance(0, 20, 0.3) == pytest.approx(120)


@given(bounds, volvols, times)
def test_the_three_volvols_describe_one_price(bound, volvol, years):
    price = verma.fair_value(bound, volvol, years)
    variance = verma.normal_volvol(bound, volvol, years) ** 2 * years
    assert price == pytest.approx(np.sqrt(bound**2 - variance))
    assert verma.volvol_from_variance(bound, variance, years) == pytest.approx(volvol)
    assert verma.implied_volvol(bound, price, years) == pytest.approx(volvol)
    assert verma.approximate_volvol(bound, variance, years) < volvol
    assert 0 < verma.lower_bound(bound, volvol, years, 7) < price < bound


def test_lower_bound_uses_the_volvol_over_the_root_of_the_damping():
    assert verma.volvol_damping(7) == pytest.approx(0.7604, abs=5e-5)
    assert verma.lower_bound(22, 0.6, 0.25, 7) == pytest.approx(22 * np.exp(-0.045 / 0.7604), abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_values_that_do_not_exist_are_nan():
    assert np.isnan(verma.implied_volvol(20, [20.01, 0, 19], [0.1, 0.1, 0])).all()
    assert np.isnan(verma.volvol_from_variance(20, [400, 500], 0.5)).all()
    assert verma.approximate_volvol(20, 800, 0.5) == pytest.approx(2)


@given(bounds, st.floats(0.01, 5), st.floats(5, 150))
def test_both_arbitrages_win_at_any_settlement(bound, excess, settlement):
    price = bound + excess
    first, second = verma.arbitrage_payoffs(bound, price, settlement)
    assert first == pytest.approx((settlement - price) ** 2 + price**2 - bound**2)
    assert second == pytest.approx((settlement - bound) ** 2 + 2 * bound * excess)
    assert min(first, second) > 0
