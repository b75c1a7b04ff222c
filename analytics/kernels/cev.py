"""The compiled inner loops of analytics.cev_gmm: the moments and the minimiser.

They share one file because Numba's cache does not notice a change in a function that another file holds.
They use plain loops and no library calls: array expressions take several times longer to compile, and a
call to exp or cbrt keeps a loop from being vectorised.

Time is in days and the index is divided by its mean in the window, x = V / mean(V). The parameters are

    theta = (a, b, ln s, γ, c, u),    dx = (a − b(x − 1)) dt + s x^γ dW + y dq,    c = μ³λ,    u = 1/μ,

in which the objective's valleys are nearly straight. The instruments are 1 and x − 1, which span the same
moments as 1 and V. `data` holds a window as three rows: x − 1, ln x and the next change of x.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float64]
_Sums = tuple[float, ...]

PARAMETERS, MOMENTS = 6, 12
#: The four-day product needs three earlier changes.
RUN_IN = 3

_M1_SQUARED = 2 / math.pi
_M43_CUBED = (2 ** (2 / 3) * math.gamma(7 / 6) / math.gamma(1 / 2)) ** 3
# For each moment: what multiplies its volatilities, the exponent of a factor, and the sum of the exponents.
_MULTIPLES = np.array([0, 1, 0, _M1_SQUARED, _M43_CUBED, _M1_SQUARED**2])
_EXPONENTS = np.array([1, 2, 3, 1, 4 / 3, 1])
_DEGREES = np.array([1.0, 2, 3, 2, 4, 4])
_NO_DAYS: _Sums = (0.0,) * 10
_TAYLOR = np.array([1 / math.factorial(order) for order in range(9, -1, -1)])
_ROOT_BITS = 0x553EF0FF289DD796
# The rows of the scratch array.
_SHOCK, _SIZE, _SIZE_43, _VOLATILITY, _VOLATILITY_43, _INVERSE = range(6)
SCRATCH_ROWS = 6
WORK_SHAPE = (5, MOMENTS, PARAMETERS + 1)
_MOST_EVALUATIONS = 1000

_SETTINGS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_exported = njit(cache=True, nogil=True, **_SETTINGS)
_internal = njit(no_cpython_wrapper=True, fastmath={"contract"}, **_SETTINGS)
# A sum is vectorised only if its terms may be reordered. The order is fixed at compilation.
_summing = njit(no_cpython_wrapper=True, fastmath={"contract", "reassoc", "nsz"}, **_SETTINGS)


@_internal
def _fill_factors(theta: Array, data: Array, scratch: Array) -> None:
    """Each day's ε, |ε|, |ε|^(4/3), volatility, volatility^(4/3) and 1/ε."""
    a, b, log_s, gamma = theta[0], theta[1], theta[2], theta[3]
    for t in range(data.shape[1]):
        shock = data[2, t] - a + b * data[0, t]
        shock = shock if shock != 0 else 1e-30
        size = abs(shock)
        # size^(−1/3): the exponent's bits give a guess within 4%, and four Newton steps give every digit.
        root = np.int64(_ROOT_BITS - np.int64(np.float64(size).view(np.int64) * (1 / 3))).view(np.float64)
        for _ in range(4):
            root *= 4 / 3 - (size * (1 / 3) * root) * (root * root)
        scratch[_SHOCK, t], scratch[_SIZE, t], scratch[_INVERSE, t] = shock, size, 1 / shock
        scratch[_SIZE_43, t] = (size * root) * (size * root)
    for t in range(data.shape[1]):
        # (s x^γ)^(1/3), as the 32nd power of a short Taylor series.
        exponent, third = (log_s + gamma * data[1, t]) * (1 / 96), 0.0
        for order in range(len(_TAYLOR)):
            third = third * exponent + _TAYLOR[order]
        for _ in range(5):
            third *= third
        volatility = third * third * third
        scratch[_VOLATILITY, t], scratch[_VOLATILITY_43, t] = volatility, volatility * third


@_summing
def _add(sums: _Sums, seen: float, expected: float, slopes: _Sums, level: float) -> _Sums:
    """Adds a day to the sums of a moment, seen − expected: five plain ones, and five times the level."""
    by_a, by_b, by_gamma = seen * slopes[0], seen * slopes[1], expected * slopes[2]
    plain = sums[0] + by_a, sums[1] + by_b, sums[2] + expected, sums[3] + by_gamma, sums[4] + seen
    on_level = sums[5] + by_a * level, sums[6] + by_b * level, sums[7] + expected * level
    return plain + on_level + (sums[8] + by_gamma * level, sums[9] + seen * level)


@_summing
def _sum_days(data: Array, scratch: Array) -> tuple[_Sums, ...]:
    """The sums of ε, ε² and ε³, of the products over 2, 3 and 4 days.

    Each is a product, so its slope is itself times a sum over its factors: of 1/ε, level/ε or ln x.
    """
    first = second = third = two_days = three_days = four_days = _NO_DAYS
    for t in range(data.shape[1] - RUN_IN):
        level, shock, inverse = data[0, t + 3], scratch[_SHOCK, t + 3], scratch[_INVERSE, t + 3]
        volatility, slopes = scratch[_VOLATILITY, t + 3], (inverse, inverse * level, data[1, t + 3])
        first = _add(first, shock, 1.0, slopes, level)
        second = _add(second, shock * shock, volatility * volatility, slopes, level)
        third = _add(third, shock * shock * shock, 0.0, slopes, level)
    for t in range(data.shape[1] - RUN_IN):
        level = data[0, t + 3]
        seen = seen_43 = expected = expected_43 = 1.0
        slopes = 0.0, 0.0, 0.0
        for lag in range(4):
            day = t + 3 - lag
            inverse = scratch[_INVERSE, day]
            slopes = slopes[0] + inverse, slopes[1] + inverse * data[0, day], slopes[2] + data[1, day]
            seen, expected = seen * scratch[_SIZE, day], expected * scratch[_VOLATILITY, day]
            seen_43, expected_43 = (
                seen_43 * scratch[_SIZE_43, day],
                expected_43 * scratch[_VOLATILITY_43, day],
            )
            if lag == 1:
                two_days = _add(two_days, seen, expected, slopes, level)
            elif lag == 2:
                three_days = _add(three_days, seen_43, expected_43, slopes, level)
        four_days = _add(four_days, seen, expected, slopes, level)
    return first, second, third, two_days, three_days, four_days


@_internal
def _evaluate(theta: Array, data: Array, scratch: Array, means: Array) -> None:
    """Fills `means`, 12 by 7, with the Jacobian of the sample moments and, last, the moments themselves."""
    _fill_factors(theta, data, scratch)
    all_sums, per_day = _sum_days(data, scratch), 1 / (data.shape[1] - RUN_IN)
    # The jump terms μλ, 2μ²λ and 6μ³λ are c times `by_c`, and the products have none.
    c, u = theta[4], theta[5]
    by_c, by_u = (u * u, 2 * u, 6.0, 0.0, 0.0, 0.0), (2 * c * u, 2 * c, 0.0, 0.0, 0.0, 0.0)
    for row in range(MOMENTS):
        moment, at = row % 6, row // 6 * 5
        sums, multiple, exponent = all_sums[moment], _MULTIPLES[moment] * per_day, _EXPONENTS[moment]
        instrument = all_sums[0][at + 2] * per_day
        means[row, 0], means[row, 1] = -exponent * sums[at] * per_day, exponent * sums[at + 1] * per_day
        means[row, 2] = -multiple * _DEGREES[moment] * sums[at + 2]
        means[row, 3] = -multiple * exponent * sums[at + 3]
        means[row, 4], means[row, 5] = -by_c[moment] * instrument, -by_u[moment] * instrument
        means[row, PARAMETERS] = sums[at + 4] * per_day - multiple * sums[at + 2] + c * means[row, 4]


def daily_moments(theta: Array, data: Array, scratch: Array) -> Array:
    """The twelve moments on each day, a row each, from the factors that `minimise` left in `scratch`."""
    shock, size, size_43, volatility, volatility_43, _ = scratch
    pairs, expected_pairs = size[1:] * size[:-1], volatility[1:] * volatility[:-1]
    c, u = theta[4:]
    daily = np.empty((MOMENTS, len(shock) - RUN_IN))
    daily[0] = shock[3:] - c * u * u
    daily[1] = shock[3:] ** 2 - volatility[3:] ** 2 - 2 * c * u
    daily[2] = shock[3:] ** 2 * shock[3:] - 6 * c
    daily[3] = pairs[2:] - _MULTIPLES[3] * expected_pairs[2:]
    daily[4] = size_43[3:] * size_43[2:-1] * size_43[1:-2]
    daily[4] -= _MULTIPLES[4] * volatility_43[3:] * volatility_43[2:-1] * volatility_43[1:-2]
    daily[5] = pairs[2:] * pairs[:-2] - _MULTIPLES[5] * expected_pairs[2:] * expected_pairs[:-2]
    np.multiply(daily[:6], data[0, RUN_IN:], out=daily[6:])
    return daily


@_internal
def _objective(means: Array, whitener: Array, whitened: Array, gradient: Array) -> float:
    """J = |whitener · moments|². Also fills the whitened `means`, and half of J's gradient."""
    for k in range(PARAMETERS, -1, -1):
        gradient[k] = 0.0
        for i in range(MOMENTS):
            total = 0.0
            for j in range(MOMENTS):
                total += whitener[i, j] * means[j, k]
            whitened[i, k] = total
            gradient[k] += total * whitened[i, PARAMETERS]
    return gradient[PARAMETERS]


@_internal
def _gauss_newton(whitened: Array, box: Array, hessian: Array) -> None:
    """Half of J's Hessian. The ridge keeps a parameter that has no effect (u, when c is 0) in its place."""
    for k in range(PARAMETERS):
        for m in range(PARAMETERS):
            total = 1 / (1e-9 + box[1, k] - box[0, k]) ** 2 if k == m else 0.0
            for i in range(MOMENTS):
                total += whitened[i, k] * whitened[i, m]
            hessian[k, m] = total


@_internal
def _newton_step(held: int, hessian: Array, gradient: Array, system: Array, step: Array) -> None:
    """Gauss-Jordan elimination. A parameter whose bit is set in `held` does not move."""
    for k in range(PARAMETERS):
        for m in range(PARAMETERS):
            system[k, m] = (1.0 if k == m else 0.0) if held >> k & 1 else hessian[k, m]
        system[k, PARAMETERS] = 0.0 if held >> k & 1 else -gradient[k]
    for pivot in range(PARAMETERS):
        for k in range(PARAMETERS):
            ratio = 0.0 if k == pivot else system[k, pivot] / system[pivot, pivot]
            for m in range(PARAMETERS + 1):
                system[k, m] -= ratio * system[pivot, m]
    for k in range(PARAMETERS):
        step[k] = system[k, PARAMETERS] / system[k, k]


@_internal
def _pushed_outward(theta: Array, box: Array, push: Array, sign: float) -> int:
    """A bit for each parameter that is on a bound and that sign · push would not take off it."""
    bits = 0
    for k in range(PARAMETERS):
        if ((theta[k] <= box[0, k]) & (sign * push[k] <= 0)) | (
            (theta[k] >= box[1, k]) & (sign * push[k] >= 0)
        ):
            bits |= 1 << k
    return bits


@_internal
def _try_step(theta: Array, box: Array, step: Array, length: float, trial: Array) -> None:
    """Go `length` steps, or to the first bound on the way."""
    for k in range(PARAMETERS):
        room = (box[1 if step[k] > 0 else 0, k] - theta[k]) / step[k]
        # A hair too far, so that the clipping below puts the parameter exactly on its bound.
        length = room * (1 + 1e-9) if (step[k] != 0) & (room < length) else length
    for k in range(PARAMETERS):
        value = theta[k] + length * step[k]
        trial[k] = box[0, k] if value < box[0, k] else box[1, k] if value > box[1, k] else value
        step[k] = trial[k] - theta[k]


@_internal
def _learn_curvature(
    step: Array, gradient: Array, new_gradient: Array, is_rejected: bool, pair: Array, hessian: Array
) -> None:
    """The BFGS update, with Powell's damping to keep the Hessian positive definite.

    A rejected step may not halve the curvature: the next would be no shorter, and the search would stall.
    """
    expected = seen = 0.0
    for k in range(PARAMETERS):
        pair[0, k], pair[1, k] = 0.0, new_gradient[k] - gradient[k]
        for m in range(PARAMETERS):
            pair[0, k] += hessian[k, m] * step[m]
        expected, seen = expected + step[k] * pair[0, k], seen + step[k] * pair[1, k]
    if not expected > 0 or (is_rejected and seen < expected / 2):
        return
    trust = 1.0 if seen >= 0.2 * expected else 0.8 * expected / (expected - seen)
    seen = trust * seen + (1 - trust) * expected
    for k in range(PARAMETERS):
        pair[1, k] = trust * pair[1, k] + (1 - trust) * pair[0, k]
        for m in range(k + 1):
            hessian[k, m] += pair[1, k] * pair[1, m] / seen - pair[0, k] * pair[0, m] / expected
            hessian[m, k] = hessian[k, m]


@_exported
def minimise(
    theta: Array, box: Array, whitener: Array, tolerance: float, data: Array, scratch: Array, work: Array
) -> tuple[float, bool]:
    """Moves `theta` to a minimum of J between box[0] and box[1]. Returns J, and whether it converged.

    J has a kink wherever an ε is zero, and Gauss-Newton alone sticks on them. So it only supplies the first
    Hessian of a BFGS search, which learns from rejected steps too and slides along kinks. A search ends when
    it expects J to fall by less than `tolerance`, and is the last if it gained under 100 times as much.
    On convergence, `scratch` and work[1] hold the daily and the whitened moments at `theta`; an infinite
    tolerance does nothing else.
    """
    means, whitened, hessian, system = work[0], work[1], work[2], work[3]
    gradient, new_gradient, step, trial = work[4, 0], work[4, 1], work[4, 2], work[4, 3]
    value = value_at_start = math.inf
    length, restart, is_last = 1.0, True, tolerance == math.inf
    for _ in range(_MOST_EVALUATIONS):
        if restart:
            for k in range(PARAMETERS):
                trial[k] = theta[k]
        _evaluate(trial, data, scratch, means)
        new_value = _objective(means, whitener, whitened, new_gradient)
        if is_last:
            return new_value, new_value < math.inf
        if restart:
            _gauss_newton(whitened, box, hessian)
            value_at_start, length = new_value, 1.0
        elif new_value < 2 * value + 10:  # A wild trial says nothing of the curvature here.
            _learn_curvature(step, gradient, new_gradient, new_value >= value, system, hessian)
        if restart or new_value < value:
            value, length = new_value, 1.0 if length > 0.25 else 4 * length
            for k in range(PARAMETERS):
                theta[k], gradient[k] = trial[k], new_gradient[k]
        else:
            length /= 2
        held, outward = 0, _pushed_outward(theta, box, gradient, -1.0)
        while True:
            held |= outward
            _newton_step(held, hessian, gradient, system, step)
            outward = _pushed_outward(theta, box, step, 1.0)
            if outward & ~held == 0:
                break
        fall = 0.0
        for k in range(PARAMETERS):
            fall -= length * gradient[k] * step[k]
        restart = not fall > tolerance
        is_last = (abs(fall) <= tolerance) & (value_at_start - value < 100 * tolerance)
        _try_step(theta, box, step, length, trial)
    return value, False
