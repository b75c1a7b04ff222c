"""Verma's (2004, section 3) estimators for dV = κ(θ − V) dt + σ dW.

A series has one value for each trading day, and NaN where that is missing. A change of the VIX may span one
missing day, as it does a holiday, but no longer gap; changes of futures, which are compared, span none.
Row t of a trailing estimate uses the `window` daily changes that end on day t, and is NaN if fewer than
`fewest` of them exist.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from analytics.regression import INTERCEPT, InsufficientData, newey_west_lags, regress

TRADING_DAYS_PER_YEAR = 252
_DT = 1 / TRADING_DAYS_PER_YEAR
# Below this share of the mean square, a variance from running sums is rounding error.
_LEAST_VARIATION = 1e-9
_ELASTICITY_RANGE = (-1.0, 3.0)

_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Ar1Fit:
    """Estimates and standard errors by name: kappa, theta and sigma."""

    estimates: dict[str, float]
    std_errors: dict[str, float]
    n_obs: int
    r_squared: float


def fit_ar1(series: ArrayLike) -> Ar1Fit:
    """Section 3.2: V' = aV + b + ε gives κ = −ln(a)/Δt, θ = b/(1 − a), σ² = 2κ Var(ε)/(1 − a²).

    Standard errors are Newey-West, by the delta method; that of σ takes a as known.
    """
    before, after = _steps(series)
    lags = newey_west_lags(len(after))
    fit = regress(after, {"lag": before}, lags)
    a, b = fit.estimate("lag"), fit.estimate(INTERCEPT)
    if not 0 < a < 1:
        raise InsufficientData(f"no mean reversion: the AR(1) coefficient is {a:.4f}")
    squares = (after - a * before - b) ** 2
    kappa, sigma = map(float, _kappa_and_sigma(a, squares.sum() / (fit.n_obs - 1)))
    theta = b / (1 - a)
    gradient = np.array([1, theta]) / (1 - a)
    std_errors = {
        "kappa": fit.std_error("lag") / (a * _DT),
        "theta": float(np.sqrt(gradient @ fit.covariance @ gradient)),
        "sigma": sigma * regress(squares, {}, lags).std_error(INTERCEPT) / (2 * squares.mean()),
    }
    return Ar1Fit({"kappa": kappa, "theta": theta, "sigma": sigma}, std_errors, fit.n_obs, fit.r_squared)


def fit_elasticity(series: ArrayLike) -> tuple[float, int]:
    """β of V' = aV + b + σ V^β ε by Gaussian maximum likelihood, and the number of changes used."""
    from scipy.optimize import minimize_scalar

    values = np.asarray(series, dtype=float)
    before, after = _steps(np.where(values > 0, values, np.nan))
    n_obs = regress(after, {"lag": before}).n_obs
    # Relative to the geometric mean the likelihood's Jacobian is 1, and the sum of squares is all there is.
    level = before / np.exp(np.log(before).mean())

    def weighted_squares(beta: float) -> float:
        weights = level**-beta
        slope, intercept = np.polyfit(before, after, 1, w=weights)
        return float(np.sum((weights * (after - slope * before - intercept)) ** 2))

    beta = float(minimize_scalar(weighted_squares, bounds=_ELASTICITY_RANGE, method="bounded").x)
    if np.isclose(beta, _ELASTICITY_RANGE, atol=1e-3).any():
        raise InsufficientData("the elasticity is not identified")
    return beta, n_obs


def trailing_ar1(series: ArrayLike, window: int, fewest: int) -> tuple[_Floats, _Floats]:
    """κ and σ of `fit_ar1` for every day; NaN also where a is outside (0, 1)."""
    after = np.asarray(series, dtype=float)
    before = _previous_close(after)
    complete = np.isfinite(before + after)
    x, y = np.where(complete, before, 0), np.where(complete, after, 0)
    n = _counts(complete, window, fewest)
    sx, sy, sxx, sxy, syy = (_trailing_sum(terms, window) for terms in (x, y, x * x, x * y, y * y))
    spread, covariation = sxx - sx * sx / n, sxy - sx * sy / n
    a = covariation / np.where(spread > _LEAST_VARIATION * sxx, spread, np.nan)
    squares = np.maximum(syy - sy * sy / n - a * covariation, 0)
    return _kappa_and_sigma(np.where((a > 0) & (a < 1), a, np.nan), squares / (n - 1))


def trailing_sigma(series: ArrayLike, window: int, fewest: int) -> _Floats:
    """Section 3.3.1: σ² = Σ(ΔV)² / ((n − 1) Δt)."""
    values = np.asarray(series, dtype=float)
    squares = (values - _previous_close(values)) ** 2
    n = _counts(np.isfinite(squares), window, fewest)
    return np.sqrt(_trailing_sum(np.nan_to_num(squares), window) / ((n - 1) * _DT))


def trailing_futures_kappa(
    prices: _Floats, years_to_expiry: _Floats, window: int, fewest: int
) -> tuple[_Floats, _Floats]:
    """κ from how futures' volatility falls with maturity: by neighbours (3.4.1), and by all pairs (3.4.2).

    Both arrays have a row for each day and a column for each contract, in order of expiry. A pair of
    unexpired contracts gives ln(sᵢ/sⱼ)/(Tⱼ − Tᵢ), where s is the root mean square of the daily changes on
    the days that both have. Neighbours count equally; all pairs count by their number of common prices.
    """
    squares = (prices - _lagged(prices)) ** 2
    is_live = np.isfinite(_counts(np.isfinite(squares), window, fewest)) & (years_to_expiry > 0)
    days = np.arange(len(prices))[:, None]
    # Each day's live contracts come first.
    curve = np.argsort(~is_live, axis=1, kind="stable")[:, : is_live.sum(axis=1).max(initial=0)]
    padded = np.pad(squares, ((window, 0), (0, 0)), constant_values=np.nan)
    recent = sliding_window_view(padded, window, axis=0)[days + 1, curve]
    is_known = np.isfinite(recent) & is_live[days, curve, None]
    recent[~is_known], known = 0, is_known.astype(float)
    # For each day and two places on its curve, over the changes that both have.
    sums, changes = np.vecdot(recent[:, :, None], known[:, None]), known @ known.swapaxes(1, 2)
    near, far = np.triu_indices(curve.shape[1], 1)
    near_sum, far_sum, years = sums[:, near, far], sums[:, far, near], years_to_expiry[days, curve]
    # A contract whose price never moved is stale, and says nothing about κ.
    ratio = near_sum / np.where((near_sum > 0) & (far_sum > 0), far_sum, np.nan)
    kappa, common = np.log(ratio) / (2 * (years[:, far] - years[:, near])), changes[:, near, far]
    counts = np.isfinite(kappa) & (common >= fewest)
    weights = np.array([counts & (far == near + 1), counts * (common + 1)])
    totals = weights.sum(axis=2)
    # Pair by pair, so that not even the rounding depends on how long later days' curves are.
    weighted = sum(np.moveaxis(weights * np.where(counts, kappa, 0), 2, 0))
    neighbours, all_pairs = weighted / np.where(totals > 0, totals, np.nan)
    return neighbours, all_pairs


def _kappa_and_sigma(a: ArrayLike, residual_variance: ArrayLike) -> tuple[_Floats, _Floats]:
    kappa = -np.log(a) / _DT
    return kappa, np.sqrt(2 * np.multiply(kappa, residual_variance) / (1 - np.square(a)))


def _steps(series: ArrayLike) -> tuple[_Floats, _Floats]:
    after = np.asarray(series, dtype=float)
    before = _previous_close(after)
    complete = np.isfinite(before + after)
    return before[complete], after[complete]


def _previous_close(values: _Floats) -> _Floats:
    yesterday = _lagged(values)
    return np.where(np.isnan(yesterday), _lagged(yesterday), yesterday)


def _lagged(values: _Floats) -> _Floats:
    lagged = np.full_like(values, np.nan)
    lagged[1:] = values[:-1]
    return lagged


def _counts(is_known: NDArray[np.bool_], window: int, fewest: int) -> _Floats:
    counts = _trailing_sum(is_known, window)
    return np.where(counts >= max(fewest, 2), counts, np.nan)


def _trailing_sum(values: ArrayLike, window: int) -> _Floats:
    sums = np.cumsum(values, axis=0, dtype=float)
    sums[window:] = sums[window:] - sums[:-window]
    return sums
