"""The compiled inner loops of analytics.cev_gmm: the moments, their weights and the minimiser.

They share one file because Numba's cache does not notice a change in a function that another file holds.
They use plain loops and no library calls: array expressions take several times longer to compile, and a
call to exp or cbrt keeps a loop from being vectorised.

Time is in days and the index is divided by its mean in the window, x = V / mean(V). The parameters are

    theta = (a, b, ln s, γ, c, u),    dx = (a − b(x − 1)) dt + s x^γ dW + y dq,    c = μ³λ,    u = 1/μ,

in which the objective's valleys are nearly straight. The instruments are 1 and x − 1, which span the same
moments as 1 and V. `data` holds a window as three rows: x − 1, ln x and the next change of x.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from analytics.kernels.compiler import INTERNAL, prefer_wide_vectors

Array = NDArray[np.float64]
_Sums = tuple[float, ...]

PARAMETERS, MOMENTS = 6, 12
#: The four-day product needs three earlier changes.
RUN_IN = 3

_M1_SQUARED = 2 / math.pi
_M43_CUBED = (2 ** (2 / 3) * math.gamma(7 / 6) / math.gamma(1 / 2)) ** 3
# For each moment: the exponent of a factor, and the sum of the exponents.
_EXPONENTS = np.array([1, 2, 3, 1, 4 / 3, 1])
_DEGREES = np.array([1.0, 2, 3, 2, 4, 4])
_NO_DAYS: _Sums = (0.0,) * 4
_NOT_SUMMED: tuple[_Sums, ...] = (_NO_DAYS,) * 6
_TAYLOR = np.array([1 / math.factorial(order) for order in range(9, -1, -1)])
_ROOT_BITS = 0x553EF0FF289DD796
# The rows of the scratch array.
_SHOCK, _SIZE, _SIZE_43, _POWER, _POWER_43, _INVERSE = range(6)
SCRATCH_ROWS = 6
WORK_SHAPE = (5, MOMENTS, PARAMETERS + 1)

_exported = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)
_internal = njit(fastmath={"contract"}, _nrt=False, **INTERNAL)
# A sum is vectorised only if its terms may be reordered. The order is fixed at compilation.
_summing = njit(fastmath={"contract", "reassoc", "nsz"}, _nrt=False, **INTERNAL)


@_internal
def _fill_shocks(a: float, b: float, data: Array, scratch: Array) -> None:
    """Each day's ε, |ε|, |ε|^(4/3) and 1/ε."""
    prefer_wide_vectors()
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


@_internal
def _fill_powers(gamma: float, data: Array, scratch: Array) -> None:
    """Each day's x^γ and x^(4γ/3)."""
    prefer_wide_vectors()
    for t in range(data.shape[1]):
        # x^(γ/3), as the 32nd power of a short Taylor series.
        exponent, third = gamma * (1 / 96) * data[1, t], 0.0
        for order in range(len(_TAYLOR)):
            third = third * exponent + _TAYLOR[order]
        for _ in range(5):
            third *= third
        power = third * third * third
        scratch[_POWER, t], scratch[_POWER_43, t] = power, power * third


@_internal
def _products(scratch: Array, row: int, t: int) -> _Sums:
    """Over 2, 3 and 4 days up to t + 3, of a row of factors. That over 3 days takes the next row."""
    two_days = scratch[row, t + 3] * scratch[row, t + 2]
    three_days = scratch[row + 1, t + 3] * scratch[row + 1, t + 2] * scratch[row + 1, t + 1]
    return two_days, three_days, two_days * (scratch[row, t + 1] * scratch[row, t])


@_summing
def _add(sums: _Sums, value: float, slope: float, level: float) -> _Sums:
    """Adds a day to the sums of a value and of value × slope, each also times the level."""
    sloped = value * slope
    return sums[0] + value, sums[1] + value * level, sums[2] + sloped, sums[3] + sloped * level


@_summing
def _sum_seen(data: Array, scratch: Array) -> tuple[_Sums, ...]:
    """For ε, ε², ε³ and the three products: sums of it and of its slopes by a and b, by instrument.

    A product's slope is itself times a sum of 1/ε or of level/ε. A power's comes from the power below.
    """
    prefer_wide_vectors()
    zeroth = first = second = third = two = three = four = _NO_DAYS
    for t in range(data.shape[1] - RUN_IN):
        level, shock = data[0, t + 3], scratch[_SHOCK, t + 3]
        zeroth, first = _add(zeroth, 1.0, level, level), _add(first, shock, level, level)
        second, third = _add(second, shock**2, level, level), _add(third, shock**3, level, level)
    two_b = three_b = four_b = _NO_DAYS
    for t in range(data.shape[1] - RUN_IN):
        level, seen, by_a, by_b = data[0, t + 3], _products(scratch, _SIZE, t), 0.0, 0.0
        for lag in range(4):
            inverse = scratch[_INVERSE, t + 3 - lag]
            by_a, by_b = by_a + inverse, by_b + inverse * data[0, t + 3 - lag]
            if lag == 1:
                two, two_b = _add(two, seen[0], by_a, level), _add(two_b, seen[0], by_b, level)
            elif lag == 2:
                three, three_b = _add(three, seen[1], by_a, level), _add(three_b, seen[1], by_b, level)
        four, four_b = _add(four, seen[2], by_a, level), _add(four_b, seen[2], by_b, level)
    powers = first[:2] + zeroth, second[:2] + first, third[:2] + second
    return powers + (two + two_b[2:], three + three_b[2:], four + four_b[2:])  # noqa: RUF005


@_summing
def _sum_expected(data: Array, scratch: Array) -> tuple[_Sums, ...]:
    """For each moment: sums of its powers of x and of their slopes by γ, by instrument."""
    prefer_wide_vectors()
    one = two = three = four = _NO_DAYS
    for t in range(data.shape[1] - RUN_IN):
        level, square, powers = data[0, t + 3], scratch[_POWER, t + 3] ** 2, _products(scratch, _POWER, t)
        logs = data[1, t + 3] + data[1, t + 2]
        one = _add(one, square, data[1, t + 3], level)
        two = _add(two, powers[0], logs, level)
        three = _add(three, powers[1], logs + data[1, t + 1], level)
        four = _add(four, powers[2], logs + data[1, t + 1] + data[1, t], level)
    return _NO_DAYS, one, _NO_DAYS, two, three, four


@_internal
def _multiples(log_s: float) -> _Sums:
    """What multiplies each moment's powers of x."""
    square = math.exp(2 * log_s)
    return 0.0, square, 0.0, _M1_SQUARED * square, _M43_CUBED * square**2, (_M1_SQUARED * square) ** 2


@_internal
def _fill_means(theta: Array, seen: tuple[_Sums, ...], expected: tuple[_Sums, ...], means: Array) -> None:
    """Fills `means`, 12 by 7, with the Jacobian of the sample moments and, last, the moments themselves."""
    per_day, multiples = 1 / seen[0][2], _multiples(theta[2])
    # The jump terms μλ, 2μ²λ and 6μ³λ are c times `by_c`, and the products have none.
    c, u = theta[4], theta[5]
    by_c, by_u = (u * u, 2 * u, 6.0, 0.0, 0.0, 0.0), (2 * c * u, 2 * c, 0.0, 0.0, 0.0, 0.0)
    for moment in range(6):
        sums, powers = seen[moment], expected[moment]
        multiple, exponent = multiples[moment] * per_day, _EXPONENTS[moment]
        for at in range(2):
            row, instrument = moment + 6 * at, seen[0][at + 2] * per_day
            means[row, 0] = -exponent * sums[at + 2] * per_day
            means[row, 1] = exponent * sums[at + 4] * per_day
            means[row, 2] = -multiple * _DEGREES[moment] * powers[at]
            means[row, 3] = -multiple * exponent * powers[at + 2]
            means[row, 4], means[row, 5] = -by_c[moment] * instrument, -by_u[moment] * instrument
            means[row, PARAMETERS] = sums[at] * per_day - multiple * powers[at] + c * means[row, 4]


@_summing
def _dot(series: Array, i: int, j: int) -> float:
    prefer_wide_vectors()
    total = 0.0
    for t in range(series.shape[1]):
        total += series[i, t] * series[j, t]
    return total


@_exported
def whiten(
    theta: Array, centre: bool, data: Array, scratch: Array, moving: Array, root: Array, whitener: Array
) -> bool:
    """Turns `whitener` from the identity into the A with J = |A · moments|². False if there is none.

    It takes the factors that `minimise` left in `scratch`. `root` and `moving` come as zeros, the latter with
    a column for each day and lag: the Newey-West matrix comes from moving sums, as in bartlett_covariance.
    """
    days, multiples, c, u = data.shape[1] - RUN_IN, _multiples(theta[2]), theta[4], theta[5]
    for t in range(days):
        shock, seen, powers = (
            scratch[_SHOCK, t + 3],
            _products(scratch, _SIZE, t),
            _products(scratch, _POWER, t),
        )
        moving[0, t], moving[2, t] = shock - c * u * u, shock**3 - 6 * c
        moving[1, t] = shock**2 - multiples[1] * scratch[_POWER, t + 3] ** 2 - 2 * c * u
        for k in range(3):
            moving[k + 3, t] = seen[k] - multiples[k + 3] * powers[k]
        for k in range(6):
            moving[k + 6, t] = moving[k, t] * data[0, t + 3]
    span = moving.shape[1] - days + 1
    for i in range(MOMENTS):
        mean = running = 0.0
        for t in range(days if centre else 0):
            mean += moving[i, t] / days
        for t in range(moving.shape[1]):
            running += moving[i, t] - mean * (t < days)
            moving[i, t] = running
        for t in range(moving.shape[1] - 1, span - 1, -1):
            moving[i, t] -= moving[i, t - span]
    # The steps that turn the matrix into its Cholesky factor turn the identity into the factor's inverse.
    for i in range(MOMENTS):
        for j in range(i, MOMENTS):
            root[i, j] = _dot(moving, i, j) / (days * days * span)
        whole = root[i, i]
        for k in range(i):
            for j in range(MOMENTS):
                root[i, j] -= root[k, i] * root[k, j]
                whitener[i, j] -= root[k, i] * whitener[k, j]
        if not root[i, i] > 1e-11 * whole:
            return False
        scale = 1 / math.sqrt(root[i, i])
        for j in range(MOMENTS):
            root[i, j], whitener[i, j] = root[i, j] * scale, whitener[i, j] * scale
    return True


@_internal
def _objective(means: Array, whitener: Array, whitened: Array, gradient: Array) -> float:
    """J = |whitener · moments|². Also fills half of J's gradient, by way of whitened[:, -1]."""
    value = 0.0
    for i in range(MOMENTS):
        total = 0.0
        for j in range(MOMENTS):
            total += whitener[i, j] * means[j, PARAMETERS]
        whitened[i, PARAMETERS], value = total, value + total * total
    for k in range(PARAMETERS):
        gradient[k] = 0.0
    for j in range(MOMENTS):
        weighted = 0.0
        for i in range(MOMENTS):
            weighted += whitener[i, j] * whitened[i, PARAMETERS]
        for k in range(PARAMETERS):
            gradient[k] += weighted * means[j, k]
    return value


@_internal
def _gauss_newton(means: Array, whitener: Array, box: Array, whitened: Array, hessian: Array) -> None:
    """Half of J's Hessian. The ridge keeps a parameter that has no effect (u, when c is 0) in its place."""
    for k in range(PARAMETERS):
        for i in range(MOMENTS):
            total = 0.0
            for j in range(MOMENTS):
                total += whitener[i, j] * means[j, k]
            whitened[i, k] = total
        for m in range(k + 1):
            total = 1 / (1e-9 + box[1, k] - box[0, k]) ** 2 if k == m else 0.0
            for i in range(MOMENTS):
                total += whitened[i, k] * whitened[i, m]
            hessian[k, m] = hessian[m, k] = total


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
    theta: Array,
    box: Array,
    whitener: Array,
    tolerance: float,
    evaluations: int,
    bend: float,
    data: Array,
    scratch: Array,
    work: Array,
) -> tuple[float, bool]:
    """Moves `theta` to a minimum of J between box[0] and box[1]. Returns J, and whether it converged.

    J has a kink wherever an ε is zero, and Gauss-Newton alone sticks on them. So it only supplies the first
    Hessian of a BFGS search, which learns from rejected steps too and slides along kinks. A search ends when
    it expects J to fall by less than `tolerance`, and is the last if it gained under 100 times as much.
    On convergence, `scratch` and work[0] hold the daily factors and the means at `theta`; an infinite
    tolerance does nothing else. With a `bend` of 1 it steps in a + cu², the drift with jumps, instead of a.
    """
    means, whitened, hessian, system = work[0], work[1], work[2], work[3]
    gradient, new_gradient, step, trial = work[4, 0], work[4, 1], work[4, 2], work[4, 3]
    for k in range(PARAMETERS):
        theta[k] = min(max(theta[k], box[0, k]), box[1, k])
    theta[0] += bend * theta[4] * theta[5] ** 2
    value = value_at_start = math.inf
    gamma, expected = math.nan, _NOT_SUMMED
    length, restart, is_last = 1.0, True, tolerance == math.inf
    for _ in range(evaluations):
        if restart:
            for k in range(PARAMETERS):
                trial[k] = theta[k]
        if trial[3] != gamma:  # Half of the models fix it.
            gamma = trial[3]
            _fill_powers(gamma, data, scratch)
            expected = _sum_expected(data, scratch)
        c, u = trial[4], trial[5]
        a = trial[0] - bend * c * u**2
        _fill_shocks(a, trial[1], data, scratch)
        _fill_means(trial, _sum_seen(data, scratch), expected, means)
        for row in range(0 if is_last else MOMENTS):
            means[row, 4] -= bend * u**2 * means[row, 0]
            means[row, 5] -= bend * 2 * c * u * means[row, 0]
        new_value = _objective(means, whitener, whitened, new_gradient)
        if is_last:
            theta[0] = a
            return new_value, new_value < math.inf
        if restart:
            _gauss_newton(means, whitener, box, whitened, hessian)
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
    theta[0] -= bend * theta[4] * theta[5] ** 2
    return value, False
