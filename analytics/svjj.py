"""Stochastic variance with simultaneous jumps in price and variance (Duffie, Pan and Singleton, 2000).

    d ln S = (r − λμ̄ − V/2) dt + √V dWˢ + Zˢ dN        Zᵛ ~ Exp(mean μ_V)
    dV     = κ(V̄ − V) dt + σ√V dWᵛ + Zᵛ dN             Zˢ | Zᵛ ~ N(μ_J + ρ_J Zᵛ, σ_J²)

Times are in years, variances decimal, and volatility indices and their futures in index points.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

VIX_YEARS = 30 / 365

# A double-exponential rule for integrals over ln s: the trapezoid rule in w, where s = exp(2 + sinh w).
_STEP = 0.08
_W = _STEP * np.arange(-55, 56)
_NODES = np.exp(2 + np.sinh(_W))
_WEIGHTS = _STEP * np.cosh(_W)


@dataclass(frozen=True)
class Svjj:
    """The defaults are those of Hülsbusch and Kraftschik (2017), section 2.3."""

    kappa: float = 3.0
    base_variance: float = 0.04
    sigma: float = 0.14
    rho: float = -0.8
    jump_rate: float = 0.5
    variance_jump: float = 0.08
    price_jump: float = -0.10
    price_jump_slope: float = -0.4
    price_jump_std: float = 1e-4

    @property
    def long_run_variance(self) -> float:
        return self.base_variance + self.jump_rate * self.variance_jump / self.kappa

    @property
    def compensator(self) -> float:
        """The mean relative price jump, μ̄ = exp(μ_J + σ_J²/2) / (1 − ρ_J μ_V) − 1."""
        independent = math.exp(self.price_jump + self.price_jump_std**2 / 2)
        return independent / (1 - self.price_jump_slope * self.variance_jump) - 1

    @property
    def long_run_quadratic_variation(self) -> float:
        """The yearly sum of squared log returns. With price jumps it is not quite the mean squared VIX."""
        spread = self.price_jump_slope * self.variance_jump
        squared_jump = (self.price_jump + spread) ** 2 + spread**2 + self.price_jump_std**2
        return self.long_run_variance + self.jump_rate * squared_jump

    def expected_variance(self, variance: ArrayLike, years: ArrayLike) -> NDArray[np.float64]:
        decay = np.exp(-self.kappa * np.asarray(years))
        return self.long_run_variance + (np.asarray(variance) - self.long_run_variance) * decay

    def index_loadings(self, horizon: float = VIX_YEARS) -> tuple[float, float]:
        """(a, b) with (index/100)² = aV + b, for Cboe's log contract −2/τ E[ln(S_τ/F)]."""
        slope = -math.expm1(-self.kappa * horizon) / (self.kappa * horizon)
        mean_log_jump = self.price_jump + self.price_jump_slope * self.variance_jump
        jumps = 2 * self.jump_rate * (self.compensator - mean_log_jump)
        return slope, self.long_run_variance * (1 - slope) + jumps

    def vix(self, variance: ArrayLike, horizon: float = VIX_YEARS) -> NDArray[np.float64]:
        slope, level = self.index_loadings(horizon)
        return 100 * np.sqrt(slope * np.asarray(variance) + level)

    def upper_bound(self, variance: ArrayLike, years: ArrayLike) -> NDArray[np.float64]:
        """√E[VIX²] at expiry."""
        return self.vix(self.expected_variance(variance, years))

    def future(self, variance: ArrayLike, years: ArrayLike) -> NDArray[np.float64]:
        """E[VIX] at expiry, from E√X = 1/(2√π) ∫ (1 − E exp(−sX)) s^(−3/2) ds."""
        integrand = -np.expm1(self._log_laplace_of_squared_vix(variance, years)) / np.sqrt(_NODES)
        return 100 * (integrand * _WEIGHTS).sum(axis=-1) / (2 * math.sqrt(math.pi))

    def vix_log_contract(self, variance: ArrayLike, years: ArrayLike) -> NDArray[np.float64]:
        """The total variance in VVIX, −2 E[ln(VIX/F)], from E ln X = ∫ (exp(−s) − E exp(−sX)) ds/s."""
        integrand = np.exp(-_NODES) - np.exp(self._log_laplace_of_squared_vix(variance, years))
        return 2 * np.log(self.future(variance, years) / 100) - (integrand * _WEIGHTS).sum(axis=-1)

    def _log_laplace_of_squared_vix(self, variance: ArrayLike, years: ArrayLike) -> NDArray[np.float64]:
        slope, level = self.index_loadings()
        start, horizon = np.asarray(variance)[..., None], np.asarray(years)[..., None]
        return self.variance_cumulant(-slope * _NODES, start, horizon) - level * _NODES

    def variance_cumulant(self, z: NDArray, variance: ArrayLike, years: ArrayLike) -> NDArray:
        """ln E[exp(z V_T)], for Re z ≤ 0."""
        decay = np.exp(-self.kappa * np.asarray(years))
        reach = z * (1 - decay) / (2 * self.kappa)
        gap = 2 * self.kappa * self.variance_jump - self.sigma**2
        jumps = reach / (1 - self.variance_jump * z)
        if gap:
            jumps = np.log1p(gap * jumps) / gap
        return (
            z * decay * variance / (1 - self.sigma**2 * reach)
            - 2 * self.kappa * self.base_variance / self.sigma**2 * np.log1p(-(self.sigma**2) * reach)
            + 2 * self.jump_rate * self.variance_jump * jumps
        )

    def return_cumulant(self, z: NDArray, variance: float, years: float) -> NDArray:
        """ln E[(S_T/F)^z], for 0 < Re z < 1, in the form whose logarithms stay on their principal branch."""
        beta = self.kappa - self.rho * self.sigma * z
        root = np.sqrt(beta**2 - self.sigma**2 * z * (z - 1))
        limit, ratio = (beta - root) / self.sigma**2, (beta - root) / (beta + root)
        decay = np.exp(-root * years)
        loading = limit * (1 - decay) / (1 - ratio * decay)
        summed_loading = limit * years - 2 / self.sigma**2 * np.log((1 - ratio * decay) / (1 - ratio))
        # The jumps add the time integral of 1 / (tilt − μ_V loading), which is elementary.
        tilt = 1 - self.variance_jump * self.price_jump_slope * z
        p, q = tilt - self.variance_jump * limit, tilt * ratio - self.variance_jump * limit
        summed_jumps = years / p + (q / p - ratio) / (q * root) * np.log((p - q * decay) / (p - q))
        jump = np.exp(z * self.price_jump + (z * self.price_jump_std) ** 2 / 2)
        return (
            loading * variance
            + self.kappa * self.base_variance * summed_loading
            + self.jump_rate * (jump * summed_jumps - years * (1 + self.compensator * z))
        )

    def path(
        self, variance: float, steps: NDArray[np.float64], generator: np.random.Generator
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """V, and ln S less its start and interest, after each time step. More steps extend the same path.

        The scheme is Euler's with the exact mean reversion, so steps should be a few days at most.
        """
        normal_source, count_source, size_source = generator.spawn(3)
        variance_shock, own_shock, jump_shock = normal_source.standard_normal((len(steps), 3)).T
        counts = count_source.poisson(self.jump_rate * steps)
        variance_jumps = size_source.gamma(counts, self.variance_jump)
        diffusion = self.sigma * np.sqrt(steps) * variance_shock
        levels = [variance]
        for decay, shock, jump in np.column_stack(
            [np.exp(-self.kappa * steps), diffusion, variance_jumps]
        ).tolist():
            reverted = self.base_variance + (levels[-1] - self.base_variance) * decay
            levels.append(abs(reverted + math.sqrt(levels[-1]) * shock) + jump)
        spent = np.array(levels[:-1]) * steps
        returns = (
            np.sqrt(spent) * (self.rho * variance_shock + math.sqrt(1 - self.rho**2) * own_shock)
            - spent / 2
            - self.jump_rate * self.compensator * steps
            + counts * self.price_jump
            + self.price_jump_slope * variance_jumps
            + np.sqrt(counts) * self.price_jump_std * jump_shock
        )
        return np.array(levels[1:]), np.cumsum(returns)
