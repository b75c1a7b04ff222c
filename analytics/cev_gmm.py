"""Two-step GMM for the processes of analytics.cev, with Hansen's J test and the D test of a nested model.

A fit is a function of its own closes and nothing else: it starts from closed-form values of the same window.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.cev import MODEL_NAMES, TIME_STEP, Parameters, free_parameters
from analytics.kernels import cev as kernels
from analytics.regression import InsufficientData

_Array = NDArray[np.float64]
#: Newey-West lags: a third of the observations, as the paper says; their cube root; or a number.
Lags = Literal["third", "cube_root"] | int
#: uncentred: the moments' products about zero, as the paper defines them; centred: about their means.
Weights = Literal["uncentred", "centred"]
#: covariance: the moments' covariance at the start; identity: equal weights, with the index in decimals.
FirstWeights = Literal["covariance", "identity"]

CONVERGED = "converged"
FAILURES = _EVALUATION_LIMIT, _SINGULAR_WEIGHTS = ("evaluation limit", "singular weights")
FEWEST_CLOSES = 100

# In the kernels' terms. So 0 ≤ γ ≤ 4, λ ≥ 0, and μ is from 1% to 100% of the window's mean.
_BOUNDS = np.array([[-1, -1, -12, 0, 0, 1], [1, 1, 0, 4, 1, 100]], dtype=float)
_ESTIMATED_AS = ("alpha", "beta", "sigma_squared", "gamma", "jump_intensity", "jump_size")
# Rare large jumps and many small ones are rival minima. Pairs of u, and the jumps' share of the variance.
_JUMP_STARTS = ((3.0, 0.1), (50.0, 0.5))
_FASTER_REVERSION = np.array([0, 0.01, 0, 0, 0, 0])
_UNWEIGHTED = np.eye(kernels.MOMENTS)
# From the instruments 1 and x − 1 to 1 and x, and the power of the index's unit in each moment then.
_TO_PLAIN_LEVEL = _UNWEIGHTED + np.eye(kernels.MOMENTS, k=-6)
_UNIT_POWERS = np.array([1.0, 2, 3, 2, 4, 4, 2, 3, 4, 3, 5, 5])
_ROUGH, _FINE = 1e-3, 1e-8
_MOST_EVALUATIONS, _EVALUATIONS_BEFORE_BENDING = 1000, 250
_THREADS, _WINDOWS_A_TASK = 2, 50


@dataclass(frozen=True)
class Fit:
    """`convergence` is CONVERGED or one of FAILURES. `on_bound` names parameters that ended on a bound."""

    model: str
    parameters: Parameters
    j_statistic: float
    convergence: str
    on_bound: tuple[str, ...] = ()

    @property
    def degrees_of_freedom(self) -> int:
        return kernels.MOMENTS - len(free_parameters(self.model))

    @property
    def p_value(self) -> float:
        return _chi_squared_tail(self.degrees_of_freedom, self.j_statistic)


@dataclass(frozen=True)
class _Minimum:
    value: float
    theta: _Array
    converged: bool
    whitener: _Array = field(repr=False)


class Window:
    """The estimator on one run of consecutive daily closes. Not for use by two threads at once.

    The first step uses `first_weights`: by default identity with uncentred `weights`, and covariance with
    centred ones. Each later step weights the moments by the inverse of their Newey-West matrix at the last
    estimate. Uncentred weights cap J at (n + lags)/(lags + 1), so with n/3 lags it can reject nothing.
    `theta` is the vector in which the search runs; see analytics.kernels.cev.
    """

    def __init__(
        self,
        closes: ArrayLike,
        lags: Lags = "third",
        steps: int = 2,
        weights: Weights = "uncentred",
        first_weights: FirstWeights | None = None,
    ) -> None:
        values = np.asarray(closes, dtype=float)
        if len(values) < FEWEST_CLOSES:
            raise InsufficientData(f"{len(values)} closes, and at least {FEWEST_CLOSES} are needed")
        if not (np.isfinite(values) & (values > 0)).all():
            raise ValueError("every close must be a positive number")
        self.n_obs = len(values) - 1 - kernels.RUN_IN
        self.lags = _count_lags(lags, self.n_obs)
        self._steps, self._weights = steps, weights
        self._first_weights = first_weights or ("identity" if weights == "uncentred" else "covariance")
        self._mean = float(values.mean())
        x = values / self._mean
        self._data = np.array([x[:-1] - 1, np.log(x[:-1]), np.diff(x)])
        self._scratch = np.zeros((kernels.SCRATCH_ROWS, len(x) - 1))
        self._work = np.zeros(kernels.WORK_SHAPE)
        self._minima: dict[str, _Minimum] = {}

    def fit(self, model: str) -> Fit:
        try:
            best = self._estimate(model)
        except np.linalg.LinAlgError:
            return Fit(model, Parameters(*[math.nan] * kernels.PARAMETERS), math.nan, _SINGULAR_WEIGHTS)
        convergence = CONVERGED if best.converged else _EVALUATION_LIMIT
        return Fit(model, self.parameters(best.theta), best.value, convergence, _on_bound(model, best.theta))

    def std_errors(self, model: str) -> dict[str, float]:
        """From (G′WG)⁻¹/n. A parameter on a bound has none, and the others are given that it stays there."""
        best = self._converged(model)
        low, high = search_bounds(model)
        free = (low < best.theta) & (best.theta < high)
        free[5] &= free[4]
        self._evaluate(best.theta)
        jacobian = best.whitener @ self._work[0, :, : kernels.PARAMETERS][:, free]
        norms = np.linalg.norm(jacobian, axis=0)
        effects = self._parameter_slopes(best.theta)[:, free] / norms @ np.linalg.pinv(jacobian / norms)
        errors = dict(zip(Parameters._fields, np.linalg.norm(effects, axis=1).tolist(), strict=True))
        return {name: errors[name] for name in free_parameters(model) if free[_ESTIMATED_AS.index(name)]}

    def d_test(self, model: str) -> tuple[float, float]:
        """D and its p-value: how far J rises from CEVJ to the nested `model`, both under CEVJ's weights."""
        general = self._converged("CEVJ")
        starts = [general.theta, *self.starts(model)]
        nested = self._search(model, starts, general.whitener)
        # The nested minimum is also a point of the general model, so D is never negative.
        floor = self._search("CEVJ", [general.theta, nested.theta], general.whitener)
        if not (nested.converged and floor.converged):
            raise InsufficientData(f"the {model} fit under the weights of CEVJ did not converge")
        statistic = max(nested.value - floor.value, 0.0)
        return statistic, _chi_squared_tail(kernels.PARAMETERS - len(free_parameters(model)), statistic)

    @cached_property
    def start(self) -> _Array:
        """The least-squares drift, γ = 1, σ from bipower variation, and no jumps."""
        level, _, change = self._data
        centred = level - level.mean()
        spread = float(np.square(centred).sum())
        b = -float((centred * change).sum()) / spread if spread else 0.0
        a = change.mean() + b * level.mean()
        size = np.abs(change - a + b * level) / (1 + level)
        variance = math.pi / 2 * (size[1:] * size[:-1]).mean()
        log_s = math.log(variance) / 2 if variance else -math.inf
        return np.clip([a, b, log_s, 1, 0, 10], _BOUNDS[0], _BOUNDS[1])

    def starts(self, model: str) -> list[_Array]:
        """The first step begins at the first. Where there are more, later steps try them all again."""
        if "jump_size" not in free_parameters(model):
            return [self.start]
        variance = math.exp(2 * self.start[2])
        return [
            np.array([*self.start[:4].tolist(), share * variance / (2 * u), u]) for u, share in _JUMP_STARTS
        ]

    def parameters(self, theta: _Array) -> Parameters:
        """`theta` in index points and years. Without jumps their size means nothing, and is given as 0."""
        a, b, log_s, gamma, c, u = theta.tolist()
        return Parameters(
            alpha=(a + b) * self._mean / TIME_STEP,
            beta=b / TIME_STEP,
            sigma_squared=math.exp(2 * log_s) * self._mean ** (2 - 2 * gamma) / TIME_STEP,
            gamma=gamma,
            jump_size=self._mean / u if c else 0.0,
            jump_intensity=c * u**3 / TIME_STEP,
        )

    def _parameter_slopes(self, theta: _Array) -> _Array:
        """The Jacobian of `parameters`."""
        _, _, sigma_squared, _, size, intensity = self.parameters(theta)
        slopes, u = np.zeros((kernels.PARAMETERS, kernels.PARAMETERS)), theta[5]
        slopes[0, :2] = self._mean / TIME_STEP
        slopes[1, 1] = 1 / TIME_STEP
        slopes[2, 2:4] = 2 * sigma_squared, -2 * sigma_squared * math.log(self._mean)
        slopes[3, 3] = 1
        slopes[4, 5] = -size / u
        slopes[5, 4:] = u**3 / TIME_STEP, 3 * intensity / u
        return slopes

    def _estimate(self, model: str) -> _Minimum:
        if model not in self._minima:
            best = self._first_step(model)
            for _ in range(self._steps - 1):
                best = self._reweighted(model, best.theta) if best.converged else best
            self._minima[model] = best
        return self._minima[model]

    def _first_step(self, model: str) -> _Minimum:
        """Equal weights make a long curved valley. If the search is slow, a second follows the bend."""
        search = partial(self._search, model, whitener=self._first_whitener)
        best = search(self.starts(model)[:1], evaluations=_EVALUATIONS_BEFORE_BENDING)
        return best if best.converged else search([best.theta], bend=1.0)

    def _reweighted(self, model: str, theta: _Array) -> _Minimum:
        """The next step. J can have several minima, so it starts from the last estimate and from rivals."""
        whitener, starts = self._whitener(theta, self.lags), self.starts(model)
        if len(starts) > 1:
            return self._search(model, [theta, *starts], whitener)
        near = self._search(model, [theta], whitener)
        far = self._search(model, [near.theta + _FASTER_REVERSION], whitener)
        return far if far.converged and far.value < near.value else near

    def _converged(self, model: str) -> _Minimum:
        if (convergence := self.fit(model).convergence) != CONVERGED:
            raise InsufficientData(f"the {model} fit did not converge ({convergence})")
        return self._minima[model]

    def _search(
        self,
        model: str,
        starts: Sequence[_Array],
        whitener: _Array,
        tolerance: float = _FINE,
        evaluations: int = _MOST_EVALUATIONS,
        bend: float = 0.0,
    ) -> _Minimum:
        """The lowest minimum from these starts. Only the best of a rough pass is searched to the end."""
        if len(starts) > 1:
            rough = (self._search(model, [start], whitener, _ROUGH) for start in starts)
            starts = [min(rough, key=lambda minimum: minimum.value).theta]
        box, theta = search_bounds(model), starts[0].copy()
        value, converged = kernels.minimise(
            theta, box, whitener, tolerance, evaluations, bend, self._data, self._scratch, self._work
        )
        return _Minimum(value, theta, converged, whitener)

    def _evaluate(self, theta: _Array) -> None:
        self._search("CEVJ", [theta], _UNWEIGHTED, math.inf)

    @cached_property
    def _first_whitener(self) -> _Array:
        if self._first_weights == "covariance":
            return self._whitener(self.start, 0)
        unit = self._mean / 100
        # The search's tolerance is absolute, so the squared shock's moment is scaled to about one.
        scale = math.sqrt(self.n_obs) / (unit**3 * math.exp(2 * self.start[2]))
        return scale * unit ** _UNIT_POWERS[:, None] * _TO_PLAIN_LEVEL

    def _whitener(self, theta: _Array, lags: int) -> _Array:
        """The matrix A for which J = |A · moments|²."""
        self._evaluate(theta)
        moving, whitener = np.zeros((kernels.MOMENTS, self.n_obs + lags)), _UNWEIGHTED.copy()
        centre, root = self._weights == "centred", np.zeros(whitener.shape)
        if not kernels.whiten(theta, centre, self._data, self._scratch, moving, root, whitener):
            raise np.linalg.LinAlgError("a moment is a combination of the others")
        return whitener


def fit_windows(
    windows: Sequence[ArrayLike],
    lags: Lags = "third",
    weights: Weights = "uncentred",
    first_weights: FirstWeights | None = None,
) -> list[tuple[Fit, ...]]:
    """For each run of closes, the fits of MODEL_NAMES in that order."""

    def fit_chunk(first: int) -> list[tuple[Fit, ...]]:
        chunk = (
            Window(closes, lags, 2, weights, first_weights)
            for closes in windows[first : first + _WINDOWS_A_TASK]
        )
        return [tuple(window.fit(model) for model in MODEL_NAMES) for window in chunk]

    with ThreadPoolExecutor(_THREADS) as pool:
        chunks = pool.map(fit_chunk, range(0, len(windows), _WINDOWS_A_TASK))
        return [fits for chunk in chunks for fits in chunk]


@cache
def search_bounds(model: str) -> _Array:
    """The lowest and the highest `theta`, in two rows. They are equal for what the model fixes."""
    box, free = _BOUNDS.copy(), free_parameters(model)
    if "gamma" not in free:
        box[:, 3] = 0.5
    if "jump_size" not in free:
        box[:, 4:] = 0, 10
    box.flags.writeable = False
    return box


def _on_bound(model: str, theta: _Array) -> tuple[str, ...]:
    places = zip(_ESTIMATED_AS, theta.tolist(), *search_bounds(model).tolist(), strict=True)
    names = tuple(name for name, value, low, high in places if low < high and value in (low, high))
    return names if theta[4] else tuple(name for name in names if name != "jump_size")


def _count_lags(lags: Lags, n_obs: int) -> int:
    if isinstance(lags, str):
        return {"third": n_obs // 3, "cube_root": int(n_obs ** (1 / 3) + 1e-9)}[lags]
    if lags < 0:
        raise ValueError("lags must not be negative")
    return min(lags, n_obs - 1)


def _chi_squared_tail(degrees_of_freedom: int, statistic: float) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(degrees_of_freedom, statistic))
