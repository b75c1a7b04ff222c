from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from analytics.svjj import Svjj
from analytics.svjj_options import spx_options, vix_options

MODEL = Svjj()
OTHER = Svjj(kappa=5, base_variance=0.03, sigma=0.24, rho=-0.5, jump_rate=2, price_jump_std=0.05)
MODELS = pytest.mark.parametrize("model", [MODEL, OTHER])


@pytest.mark.parametrize(
    ("variance", "vix", "futures", "upper_bound"),
    [
        (0.01, 15.3979, (17.6571, 22.6128, 24.0186), 17.9456),
        (0.16 / 3, 24.9226, (24.7487, 24.4497, 24.4160), 24.9226),
        (0.17, 40.6829, (37.6806, 28.8141, 25.4550), 37.7675),
    ],
)
def test_values_from_an_independent_implementation(variance, vix, futures, upper_bound):
    assert MODEL.vix(variance) == pytest.approx(vix, abs=5e-5)
    assert MODEL.future(variance, [1 / 12, 0.5, 1]) == pytest.approx(futures, abs=5e-5)
    assert MODEL.upper_bound(variance, 1 / 12) == pytest.approx(upper_bound, abs=5e-5)


def test_an_expiring_future_is_the_index():
    variances = np.array([0.001, 0.05, 1.0])
    assert MODEL.future(variances, 0) == pytest.approx(MODEL.vix(variances), abs=1e-6)


def riccati(model, price_power, variance_power, variance, years):
    """ln E[(S/F)^z exp(wV)] by integrating the affine model's differential equations."""
    z = price_power

    def slopes(_, state):
        loading = state[0]
        jump = np.exp(z * model.price_jump + (z * model.price_jump_std) ** 2 / 2)
        jump /= 1 - model.variance_jump * (loading + model.price_jump_slope * z)
        reversion = model.kappa - model.rho * model.sigma * z
        return [
            z * (z - 1) / 2 - reversion * loading + (model.sigma * loading) ** 2 / 2,
            model.kappa * model.base_variance * loading
            + model.jump_rate * (jump - 1 - model.compensator * z),
        ]

    loading, level = solve_ivp(slopes, (0, years), [variance_power + 0j, 0j], rtol=1e-10, atol=1e-12).y[:, -1]
    return loading * variance + level


@MODELS
@pytest.mark.parametrize("years", [0.01, 2])
@pytest.mark.parametrize("u", [0, 3, 40, 300])
def test_transforms_solve_their_differential_equations(model, years, u):
    z = np.array(0.5 + 1j * u)
    assert model.return_cumulant(z, 0.07, years) == pytest.approx(riccati(model, z, 0, 0.07, years), rel=1e-7)
    assert model.variance_cumulant(z - 1, 0.07, years) == pytest.approx(riccati(model, 0, z - 1, 0.07, years))


def test_the_variance_transform_is_continuous_where_its_formula_degenerates():
    model = Svjj(kappa=2, variance_jump=0.0625, sigma=0.5)
    assert model.future(0.04, 0.5) == pytest.approx(replace(model, sigma=0.5 + 1e-7).future(0.04, 0.5))


def monte_carlo(model, variance, years, paths=200_000, steps=60):
    generator, dt = np.random.default_rng(1), years / steps
    v, log_price = np.full(paths, variance), np.zeros(paths)
    for _ in range(steps):
        first, second = np.sqrt(v * dt) * generator.standard_normal((2, paths))
        log_price += model.rho * first + np.sqrt(1 - model.rho**2) * second
        log_price -= (v / 2 + model.jump_rate * model.compensator) * dt
        v = np.abs(v + model.kappa * (model.base_variance - v) * dt + model.sigma * first)
        jumped = np.flatnonzero(generator.random(paths) < model.jump_rate * dt)
        size = generator.exponential(model.variance_jump, len(jumped))
        v[jumped] += size
        log_price[jumped] += generator.normal(
            model.price_jump + model.price_jump_slope * size, model.price_jump_std
        )
    return np.exp(log_price), model.vix(v)


def assert_means(samples, expected):
    std_error = samples.std(axis=0) / np.sqrt(len(samples))
    assert np.all(np.abs(samples.mean(axis=0) - expected) < 4 * std_error)


def test_prices_agree_with_monte_carlo():
    prices, vix = monte_carlo(MODEL, 0.05, 0.2)
    strikes = np.array([0.7, 0.9, 1.0, 1.15])
    assert_means(np.maximum(strikes - prices[:, None], 0), spx_options(MODEL, 0.05, 0.2, 1, strikes).puts)
    strikes = np.array([20.0, 24, 28, 45])
    assert_means(np.maximum(vix[:, None] - strikes, 0), vix_options(MODEL, 0.05, 0.2, strikes).calls)
    assert_means(vix, MODEL.future(0.05, 0.2))


@MODELS
@pytest.mark.parametrize(("variance", "years"), [(0.01, 0.01), (0.05, 0.1), (0.3, 1.1)])
def test_spx_options_match_adaptive_quadrature(model, variance, years):
    def call(k):
        def integrand(u):
            return np.exp(model.return_cumulant(0.5 + 1j * u, variance, years) - 1j * u * k).real / (
                u * u + 0.25
            )

        return (
            1 - np.exp(k / 2) / np.pi * quad(integrand, 0, 2000, points=[5, 50], limit=500, epsabs=1e-11)[0]
        )

    moves = np.array([-0.2, 0, 0.02])
    prices = spx_options(model, variance, years, 100, 100 * np.exp(moves))
    assert prices.calls == pytest.approx([100 * call(k) for k in moves], abs=1e-6)


@MODELS
@pytest.mark.parametrize(("variance", "years"), [(0.01, 0.02), (0.05, 30 / 365), (0.17, 1)])
def test_option_strips_give_back_the_closed_forms(model, variance, years):
    moves = np.linspace(-5, 2, 7001)
    spx = spx_options(model, variance, years, 1, np.exp(moves))
    log_contract = 2 / years * np.trapezoid(np.minimum(spx.calls, spx.puts) / np.exp(moves), moves)
    assert 100 * np.sqrt(log_contract) == pytest.approx(model.vix(variance, years), abs=0.005)
    np.testing.assert_allclose(spx.calls - spx.puts, 1 - np.exp(moves), atol=1e-12)

    strikes = np.arange(1, 200, 0.01)
    vix, future = vix_options(model, variance, years, strikes), model.future(variance, years)
    strip = 2 * np.minimum(vix.calls, vix.puts)
    np.testing.assert_allclose(vix.calls - vix.puts, future - strikes, atol=1e-3)
    assert np.trapezoid(strip, strikes) == pytest.approx(
        model.upper_bound(variance, years) ** 2 - future**2, rel=2e-3
    )
    assert np.trapezoid(strip / strikes**2, strikes) == pytest.approx(
        model.vix_log_contract(variance, years), rel=2e-3
    )


def test_vix_options_refuse_a_variance_that_comes_near_zero():
    with pytest.raises(ValueError, match="or more"):
        vix_options(Svjj(sigma=0.5), 0.04, 0.5, np.array([20.0]))


def test_paths_have_the_models_moments():
    years, per_year = 4000, 100
    steps = np.full(years * per_year, 1 / per_year)
    variance, log_price = MODEL.path(0.05, steps, np.random.default_rng(2))
    assert variance.min() > 0
    assert_means(variance.reshape(-1, 10 * per_year).mean(axis=1), MODEL.long_run_variance)
    yearly = np.diff(log_price[::per_year])
    assert_means(np.exp(yearly), 1)
    assert_means(-2 * yearly, (MODEL.vix(MODEL.long_run_variance) / 100) ** 2)
    moves, changes = np.diff(log_price), np.diff(variance)
    assert (moves**2).sum() / years == pytest.approx(0.2501**2, rel=0.03)
    calm = (changes < 0.01) & (moves > -0.08)
    assert np.corrcoef(moves[calm], changes[calm])[0, 1] == pytest.approx(MODEL.rho, abs=0.06)
