"""The mean-reverting CEV process with jumps of Dupoyet, Daigler and Chen (2011), and the models it nests.

    dV = (α − βV) dt + σ V^γ dW + y dq,    y exponential with mean μ,    q Poisson with intensity λ

CEVJ is the whole process, CEV has λ = 0, CIRJ has γ = 1/2, and CIR has both. V is in index points and time
in years. analytics.cev_gmm estimates them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

MODEL_NAMES = ("CEVJ", "CEV", "CIRJ", "CIR")
#: Δt, the years between two closes.
TIME_STEP = 1 / 252


class Parameters(NamedTuple):
    alpha: float
    beta: float
    sigma_squared: float
    gamma: float
    jump_size: float = 0.0
    jump_intensity: float = 0.0

    @property
    def long_run_mean(self) -> float:
        """(α + μλ)/β, or NaN for a process that does not revert."""
        return (self.alpha + self.jump_size * self.jump_intensity) / self.beta if self.beta > 0 else math.nan


def free_parameters(model: str) -> tuple[str, ...]:
    """The parameters that a model estimates."""
    if model not in MODEL_NAMES:
        raise ValueError(f"{model!r} is not a model; the models are {', '.join(MODEL_NAMES)}")
    elasticity = ("gamma",) if model.startswith("CEV") else ()
    jumps = ("jump_size", "jump_intensity") if model.endswith("J") else ()
    return ("alpha", "beta", "sigma_squared", *elasticity, *jumps)


def futures_price(
    spot: ArrayLike, beta: ArrayLike, long_run_mean: ArrayLike, years: ArrayLike
) -> NDArray[np.float64]:
    """The expected V at expiry (equation 10): F = V e^(−βτ) + (α + μλ)/β · (1 − e^(−βτ))."""
    v, speed, mean, tau = (np.asarray(x, dtype=float) for x in (spot, beta, long_run_mean, years))
    return v - (mean - v) * np.expm1(-speed * tau)


def least_squares_drift(
    closes: ArrayLike, first: NDArray[np.intp], last: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """β and the long-run mean of each window closes[first : last + 1], by regressing the change on the level.

    This solves the two moments of the drift, E[ε] = E[εV] = 0, and no others. NaN unless β > 0.
    """
    values = np.asarray(closes, dtype=float)
    level, change = values[:-1], np.diff(values)
    running = np.pad(np.cumsum([level, change, level * level, level * change], axis=1), ((0, 0), (1, 0)))
    with np.errstate(divide="ignore", invalid="ignore"):
        x, y, xx, xy = (running[:, last] - running[:, first]) / (last - first)
        decay = (x * y - xy) / (xx - x * x)
    decay = np.where(decay > 0, decay, np.nan)
    return decay / TIME_STEP, x + y / decay


def absolute_normal_moment(power: float) -> float:
    """m(p) = E|Z|^p = 2^(p/2) Γ((p + 1)/2) / Γ(1/2), for a standard normal Z."""
    return 2 ** (power / 2) * math.gamma((power + 1) / 2) / math.gamma(1 / 2)


def moment_conditions(closes: ArrayLike, parameters: Parameters) -> NDArray[np.float64]:
    """The twelve moments of equation 7, a row for each daily change from the fourth on.

    With ε(t+1) = V(t+1) − V(t) − (α − βV(t))Δt, and Π a product over the last k days, these six have mean
    zero to first order in Δt, and so has each times V(t):

        ε  − μλΔt                     Π₂|ε|       − m(1)² σ²Δt Π₂V^γ
        ε² − σ²V^(2γ)Δt − 2μ²λΔt      Π₃|ε|^(4/3) − m(4/3)³ (σ²Δt)² Π₃V^(4γ/3)
        ε³ − 6μ³λΔt                   Π₄|ε|       − m(1)⁴ (σ²Δt)² Π₄V^γ

    This is the plain statement. The estimator computes the same in compiled code.
    """
    alpha, beta, sigma_squared, gamma, mu, intensity = parameters
    values = np.asarray(closes, dtype=float)
    level = values[:-1]
    shocks = np.diff(values) - (alpha - beta * level) * TIME_STEP
    volatilities = np.sqrt(sigma_squared * TIME_STEP) * level**gamma
    shock, jumps = shocks[3:], intensity * TIME_STEP

    def multipower(days: int, power: float) -> NDArray[np.float64]:
        seen, expected = np.abs(shocks) ** power, absolute_normal_moment(power) * volatilities**power
        earlier = [slice(3 - lag, len(level) - lag) for lag in range(days)]
        return np.prod([seen[day] for day in earlier], 0) - np.prod([expected[day] for day in earlier], 0)

    six = np.array(
        [
            shock - mu * jumps,
            shock**2 - volatilities[3:] ** 2 - 2 * mu**2 * jumps,
            shock**2 * shock - 6 * mu**3 * jumps,
            *(multipower(2, 1), multipower(3, 4 / 3), multipower(4, 1)),
        ]
    )
    return np.vstack([six, six * level[3:]]).T
