"""SPX and VIX option prices in the SVJJ model, by Fourier inversion. Prices are not discounted."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from analytics.svjj import Svjj

_FEWEST_VARIANCE_NODES = 4096
# Below this the density is too rough at V = 0 for a Fourier series.
_LEAST_FELLER_RATIO = 5


@dataclass(frozen=True)
class ForwardPrices:
    """Expected payoffs at a set of strikes, and the expected value of the underlying."""

    forward: float
    calls: NDArray[np.float64]
    puts: NDArray[np.float64]


def spx_options(
    model: Svjj, variance: float, years: float, forward: float, strikes: NDArray[np.float64]
) -> ForwardPrices:
    """Lewis's formula: C/F = 1 − exp(k/2)/π ∫ Re[exp(−iuk) E(S_T/F)^(1/2+iu)] / (u² + 1/4) du, k = ln(K/F).

    The trapezoid rule with step 2π/L adds copies of the result shifted by multiples of L. Where options have
    no time value left, those are exp(−|k|/2), so their sum is known and is taken off.
    """
    log_strikes = np.log(strikes / forward)
    period = np.abs(log_strikes).max() + 1.5 + 12 * math.sqrt(max(variance, model.long_run_variance) * years)
    step = 2 * math.pi / period
    calm_variance = variance * -math.expm1(-model.kappa * years) / model.kappa
    calm_variance += model.base_variance * (years + math.expm1(-model.kappa * years) / model.kappa)
    highest = 8 / math.sqrt((1 - model.rho**2) * calm_variance)
    u = step * np.arange(math.ceil(math.sqrt(highest / step)) ** 2)
    terms = np.exp(model.return_cumulant(0.5 + 1j * u, variance, years)) / (u**2 + 0.25)
    terms[0] /= 2
    integral = step / math.pi * _power_series(terms, np.exp(-1j * step * log_strikes)).real
    copies = 2 * np.cosh(log_strikes / 2) / math.expm1(period / 2)
    calls = forward * (1 - np.exp(log_strikes / 2) * (integral - copies))
    return _with_puts(forward, strikes, calls)


def _power_series(terms: NDArray[np.complex128], z: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Σ terms[n] zⁿ for m² terms, from 2m powers of each z and one matrix product."""
    side = math.isqrt(len(terms))
    low = np.vander(z, side, increasing=True)
    high = np.vander(low[:, -1] * z, side, increasing=True)
    # Small blocks keep BLAS on one thread, which is faster at this size.
    blocks = np.array_split(low, 1 + low.size * side // 60_000)
    partial = np.concatenate([block @ terms.reshape(side, side).T for block in blocks])
    return np.einsum("ij,ij->i", partial, high)


def vix_options(model: Svjj, variance: float, years: float, strikes: NDArray[np.float64]) -> ForwardPrices:
    """Payoffs summed over the density of V_T, which an inverse FFT gives on a grid; good to 0.001 points."""
    levels, tail_weight, tail_value = _vix_tails(model, float(variance), float(years))
    first = np.searchsorted(levels, strikes)
    return _with_puts(float(tail_value[0]), strikes, tail_value[first] - strikes * tail_weight[first])


@lru_cache(maxsize=32)
def _vix_tails(model: Svjj, variance: float, years: float) -> tuple[NDArray[np.float64], ...]:
    if 2 * model.kappa * model.base_variance < _LEAST_FELLER_RATIO * model.sigma**2:
        raise ValueError(f"VIX options need 2κV̄/σ² of {_LEAST_FELLER_RATIO} or more")
    ceiling = 2 * max(variance, model.long_run_variance) + 20 * model.variance_jump + 8 * model.sigma**2
    decay = math.exp(-model.kappa * years)
    mean_level = variance * decay + model.base_variance * (1 - decay) / 2
    calm_std = model.sigma * math.sqrt(mean_level * (1 - decay) / model.kappa)
    step = 2 * math.pi / ceiling
    u = step * np.arange(math.ceil(12 / calm_std / step))
    nodes = max(_FEWEST_VARIANCE_NODES, 2 ** math.ceil(math.log2(8 * len(u))))
    weights = np.fft.irfft(np.exp(model.variance_cumulant(-1j * u, variance, years)), nodes)
    levels = model.vix(ceiling / nodes * np.arange(nodes))
    # Sums over the nodes from each one up, with a last entry for strikes above them all.
    tail_weight = np.append(np.cumsum(weights[::-1])[::-1], 0)
    tail_value = np.append(np.cumsum((weights * levels)[::-1])[::-1], 0)
    return levels, tail_weight, tail_value


def _with_puts(forward: float, strikes: NDArray[np.float64], calls: NDArray[np.float64]) -> ForwardPrices:
    time_value = np.maximum(calls - np.maximum(forward - strikes, 0), 0)
    return ForwardPrices(
        forward, time_value + np.maximum(forward - strikes, 0), time_value + np.maximum(strikes - forward, 0)
    )
