import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from analytics.black import black_price, implied_volatility
from tests.analytics.plain_strips import plain_black


def random_options(deviations, size=20_000):
    """Out-of-the-money options from a minute to five years, at volatilities from 2% to 300%."""
    random = np.random.default_rng(1)
    years = np.exp(random.uniform(np.log(1 / 525_600), np.log(5), size))
    volatility = np.exp(random.uniform(np.log(0.02), np.log(3), size))
    strike = 5000 * np.exp(random.uniform(-deviations, deviations, size) * volatility * np.sqrt(years))
    return strike, years, volatility, strike > 5000


def test_prices_agree_with_the_plain_formula():
    strike, years, volatility, is_call = random_options(5)
    for side in (is_call, ~is_call):
        arguments = (5000, strike, years, volatility, side, 0.04)
        np.testing.assert_allclose(black_price(*arguments), plain_black(*arguments), rtol=1e-8)


@pytest.mark.parametrize("deviations", [0, 0.01, 4, 30])
def test_volatility_comes_back_to_ten_decimals(deviations):
    strike, years, volatility, is_call = random_options(deviations)
    prices = plain_black(5000, strike, years, volatility, is_call, 0.04)
    found = implied_volatility(prices, 5000, strike, years, is_call, 0.04)
    assert np.abs(found - volatility).max() < 1e-10


def test_options_in_the_money_and_grids_of_arguments():
    strike, years = np.array([[90.0], [110.0]]), np.array([0.5, 1, 2])
    prices = black_price(100, strike, years, 0.3, strike < 100, -0.01)
    found = implied_volatility(prices, 100, strike, years, strike < 100, -0.01)
    np.testing.assert_allclose(found, np.full((2, 3), 0.3), atol=1e-12)


@pytest.mark.parametrize(
    ("price", "strike", "years"),
    [
        (0, 110, 1),
        (-1, 110, 1),
        (9, 90, 1),
        (100, 110, 1),
        (5, 110, 0),
        (np.nan, 110, 1),
        (5, 0, 1),
        (5, np.inf, 1),
    ],
)
def test_impossible_prices_have_no_volatility(price, strike, years):
    assert np.isnan(implied_volatility(price, 100, strike, years, True))


def test_without_time_or_volatility_the_price_is_intrinsic():
    prices = black_price(100, [90, 100, 90, 90], [0, 1, 1, 1], [0.2, 0, 0, -0.2], True)
    np.testing.assert_array_equal(prices, [10, 0, 10, np.nan])
    assert implied_volatility([], 100, [], 1, True).shape == (0,)


@pytest.mark.parametrize("deviation", [0.001, 0.2, 6])
@pytest.mark.parametrize("distance", [0, 0.3, 2, 9, 30])
def test_prices_keep_their_digits_far_from_the_money(deviation, distance):
    strike, edge = np.exp(distance * deviation), distance - deviation / 2
    payoff = quad(lambda u: -np.expm1(-deviation * u) * norm.pdf(edge + u), 0, 15, epsabs=0, epsrel=1e-13)[0]
    assert black_price(1, strike, 1, deviation, True) == pytest.approx(payoff, rel=1e-10, abs=0)


def test_an_option_gets_the_same_bits_alone_as_in_a_vector():
    strike, years, volatility, is_call = random_options(6, 200)
    prices = black_price(5000, strike, years, volatility, is_call)
    found = implied_volatility(prices, 5000, strike, years, is_call)
    for i in range(len(strike)):
        assert black_price(5000, strike[i], years[i], volatility[i], is_call[i]) == prices[i]
        assert implied_volatility(prices[i], 5000, strike[i], years[i], is_call[i]) == found[i]
