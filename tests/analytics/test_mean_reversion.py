from itertools import combinations

import numpy as np
import pytest

from analytics.mean_reversion import (
    fit_ar1,
    fit_elasticity,
    trailing_ar1,
    trailing_futures_kappa,
    trailing_sigma,
)
from analytics.regression import InsufficientData

TRUTH = {"kappa": 6.0, "theta": 40.0, "sigma": 18.0}


def simulate(days, paths=(), beta=0.0, seed=0):
    a = np.exp(-TRUTH["kappa"] / 252)
    shocks = np.random.default_rng(seed).normal(size=(days, *paths))
    shocks *= TRUTH["sigma"] * np.sqrt((1 - a * a) / (2 * TRUTH["kappa"]))
    values = np.full((days, *paths), TRUTH["theta"])
    for t in range(1, days):
        values[t] = 40 + a * (values[t - 1] - 40) + shocks[t] * (values[t - 1] / 40) ** beta
    return values


def futures(vix, noise=0.0):
    """Contracts 21 days apart, each listed for 130 days."""
    left = np.arange(15, len(vix) + 130, 21) - np.arange(len(vix))[:, None]
    prices = 40 + (vix[:, None] - 40) * np.exp(-TRUTH["kappa"] * left / 252)
    prices += noise * np.random.default_rng(1).normal(size=prices.shape)
    return np.where((left > 0) & (left <= 130), prices, np.nan), left / 252


def test_ar1_recovers_the_parameters_and_its_errors_match_their_spread():
    fits = [fit_ar1(path) for path in simulate(5000, (150,)).T]
    for name, truth in TRUTH.items():
        estimates = np.array([fit.estimates[name] for fit in fits])
        assert estimates.mean() == pytest.approx(truth, rel=0.06 if name == "kappa" else 0.005)
        assert np.mean([fit.std_errors[name] for fit in fits]) == pytest.approx(estimates.std(), rel=0.15)


def test_kappas_error_is_the_newey_west_sandwich():
    vix = simulate(800)
    x = np.column_stack([np.ones(799), vix[:-1]])
    bread = np.linalg.inv(x.T @ x)
    coefficients = bread @ x.T @ vix[1:]
    scores = x * (vix[1:] - x @ coefficients)[:, None]
    kernel = np.maximum(1 - abs(np.subtract.outer(np.arange(799), np.arange(799))) / 7, 0)
    slope_error = np.sqrt((bread @ scores.T @ kernel @ scores @ bread)[1, 1])
    assert fit_ar1(vix).std_errors["kappa"] == pytest.approx(252 * slope_error / coefficients[1])


@pytest.mark.parametrize("beta", [0, 0.65, 1.3])
def test_elasticity_is_recovered(beta):
    assert fit_elasticity(simulate(20_000, beta=beta))[0] == pytest.approx(beta, abs=0.1)


def test_trailing_estimates_equal_fits_on_each_window_and_skip_long_gaps():
    vix = simulate(700)
    vix[[300, 500, 501]] = np.nan
    kappa, sigma = trailing_ar1(vix, 400, 250)
    assert np.isnan(kappa[:250]).all()
    for day in (250, 420, 690):
        window = vix[max(day - 400, 0) : day + 1]
        fit = fit_ar1(window).estimates
        assert (kappa[day], sigma[day]) == pytest.approx((fit["kappa"], fit["sigma"]))
        changes = np.diff(window[np.arange(max(day - 400, 0), day + 1) != 300])
        changes = changes[np.isfinite(changes)]
        expected = np.sqrt(252 * changes @ changes / (len(changes) - 1))
        assert trailing_sigma(vix, 400, 250)[day] == pytest.approx(expected)


def test_futures_estimators_recover_the_parameters():
    vix = simulate(1500)
    for kappa in trailing_futures_kappa(*futures(vix), 63, 20):
        assert np.isnan(kappa[:20]).all()
        assert kappa[20:] == pytest.approx(TRUTH["kappa"])
    assert np.nanmean(trailing_sigma(vix, 63, 20)) == pytest.approx(TRUTH["sigma"], rel=0.04)


def test_futures_estimators_agree_with_a_plain_loop_on_noisy_prices_with_gaps():
    prices, years = futures(simulate(200), noise=0.1)
    prices[np.random.default_rng(2).random(prices.shape) < 0.03] = np.nan
    neighbours, weighted = trailing_futures_kappa(prices, years, 63, 20)
    for day in range(70, 200, 13):
        changes = np.diff(prices[day - 63 : day + 1], axis=0).T
        live = [i for i, row in enumerate(changes) if years[day, i] > 0 and np.isfinite(row).sum() >= 20]
        pairs = {}
        for i, j in combinations(live, 2):
            both = np.isfinite(changes[i] + changes[j])
            if both.sum() >= 20:
                ratio = np.linalg.norm(changes[i, both]) / np.linalg.norm(changes[j, both])
                pairs[i, j] = np.log(ratio) / (years[day, j] - years[day, i]), both.sum() + 1
        kappas, counts = zip(*pairs.values(), strict=True)
        assert weighted[day] == pytest.approx(np.average(kappas, weights=counts))
        assert neighbours[day] == pytest.approx(
            np.mean([k for (i, j), (k, _) in pairs.items() if j == i + 1])
        )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "series", [np.array([]), np.array([20.0]), np.full(300, 20.1), 1.01 ** np.arange(300)]
)
def test_series_without_mean_reversion_give_no_estimate(series):
    assert np.isnan(trailing_ar1(series, 100, 50)).all()
    with pytest.raises(InsufficientData):
        fit_ar1(series)


@pytest.mark.filterwarnings("error")
def test_stale_futures_give_no_kappa():
    prices, years = futures(np.full(100, 40.0))
    assert np.isnan(trailing_futures_kappa(prices, years, 63, 20)).all()
