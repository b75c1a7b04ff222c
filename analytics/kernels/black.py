"""Black's formula, its inverse and its integral over a smile, compiled.

They share a file because Numba's cache does not notice a change to a function in another one.
With x = |ln(K/F)| and the deviation s = σ√T, the undiscounted out-of-the-money price is min(F, K) p(x, s):

    p(x, s) = Φ(s/2 − x/s) − e^x Φ(−s/2 − x/s),    ∂p/∂s = φ(s/2 − x/s)

A call to the library's exp, log or erfc keeps a loop from being vectorised, so they are written out here.
"""

import math

import numpy as np
from numba import njit

from analytics.kernels.compiler import INTERNAL, kernel, prefer_wide_vectors

_inlined = njit(forceinline=True, fastmath={"contract"}, **INTERNAL)

_ROOT_HALF = math.sqrt(0.5)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_GUESS_STEP = 0.02
_GUESS_NODES = 1320
# The iteration has order four, so a step of this relative size leaves an error near 1e-14.
_LAST_STEP = 3e-4
_MAX_STEPS = 100
# A Simpson panel spans at most this change in the logarithm of the integrand: a relative error near 1e-5.
_PANEL_SPAN = 0.4
_MAX_PANELS = 400
_BATCH = 2048

# ln 2 in two parts, of which the first has exact multiples.
_LN_2, _LN_2_REST = 0.6931471803691238, 1.9082149292705877e-10
_ROOT_HALF_BITS = int(np.float64(_ROOT_HALF).view(np.int64))
_EXP_SERIES = np.array([1 / math.factorial(order) for order in range(13, -1, -1)])
_LOG_SERIES = 2 / np.arange(19.0, 0, -2)
_ERFC_TERMS = 36
_ERFC_SCALE = math.sqrt(_ERFC_TERMS * _ROOT_HALF)


def _erfc_series() -> np.ndarray:
    """The coefficients of Weideman (1994), "Computation of the complex error function": good to 1e-15."""
    angles = np.arange(1 - 2 * _ERFC_TERMS, 2 * _ERFC_TERMS) * np.pi / (2 * _ERFC_TERMS)
    squares = (_ERFC_SCALE * np.tan(angles / 2)) ** 2
    waves = np.cos(np.outer(np.arange(_ERFC_TERMS, 0, -1), angles))
    return (waves * np.exp(-squares) * (_ERFC_SCALE**2 + squares)).sum(axis=1) / (2 * _ERFC_TERMS)


def _guess_tables() -> tuple[np.ndarray, np.ndarray]:
    """Invert Bachelier's formula, the limit of b = p e^(−x/2) for small s, on a grid of √z, z = ln(1 + x/b).

    With d = x/s it reads b/x = φ(d)/d − Φ(−d). The tables hold z/d, and the c for which Black's
    deviation is s (1 + c s²) to second order.
    """
    d = np.geomspace(1e-6, 37.3, 4000)
    density = np.exp(-d * d / 2) / _ROOT_TWO_PI
    price = density / d - np.array([math.erfc(value * _ROOT_HALF) / 2 for value in d])
    z = np.log1p(1 / price)
    grid = np.arange(_GUESS_NODES) * _GUESS_STEP
    return np.interp(grid, np.sqrt(z), z / d), np.interp(grid, np.sqrt(z), (1 - d**3 * price / density) / 24)


_ERFC_SERIES = _erfc_series()
_GUESS_SCALE, _GUESS_CURVATURE = _guess_tables()


@_inlined
def _polynomial(series: np.ndarray, terms: int, t: float) -> float:
    """The highest of an even number of terms comes first. Two chains halve the wait for each product."""
    odd = even = 0.0
    for pair in range(terms // 2):
        odd, even = odd * (t * t) + series[2 * pair], even * (t * t) + series[2 * pair + 1]
    return odd * t + even


@_inlined
def _exp(y: float) -> float:
    """For y ≤ 0."""
    twos = np.rint(y * (1 / math.log(2)) if y > -708 else 0.0)
    rest = _polynomial(_EXP_SERIES, 14, y - twos * _LN_2 - twos * _LN_2_REST)
    return 0.0 if y <= -708 else rest * np.int64((np.int64(twos) + 1023) << 52).view(np.float64)


@_inlined
def _log(y: float) -> float:
    bits = np.float64(y).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    rest = np.int64(bits - (twos << 52)).view(np.float64)
    t = (rest - 1) / (rest + 1)
    value = twos * math.log(2) + t * _polynomial(_LOG_SERIES, 10, t * t)
    return value if 0 < y < math.inf else -math.inf if y == 0 else y if y > 0 else math.nan


@_inlined
def _scaled_erfc(z: float) -> float:
    """e^(z²) erfc(z), for z ≥ 0."""
    inverse = 1 / (_ERFC_SCALE + z)
    series = _polynomial(_ERFC_SERIES, _ERFC_TERMS, 2 * _ERFC_SCALE * inverse - 1)
    return (series * inverse + 1 / math.sqrt(math.pi)) * inverse


@_inlined
def _price(x: float, s: float) -> tuple[float, float]:
    """p(x, s) and ∂p/∂s."""
    near, far = (x / s - s / 2) * _ROOT_HALF, (x / s + s / 2) * _ROOT_HALF
    bell, tails = _exp(-near * near), math.copysign(_scaled_erfc(abs(near)), near) - _scaled_erfc(far)
    return (near < 0) + bell * tails / 2, bell * (1 / _ROOT_TWO_PI)


@_inlined
def _time_value(forward: float, strike: float, x: float, s: float) -> float:
    value = min(forward, strike) * _price(abs(x), s)[0] if max(forward, strike) < math.inf else math.nan
    return 0.0 if (value < 0) | (s == 0) else value


@_inlined
def _first_guess(x: float, b: float) -> float:
    """From b = p e^(−x/2). It stays within the tables even for NaN."""
    ratio = x / b
    grown = 1 + (min(ratio, 1e300) if ratio > 0 else 0.0)
    z = _log(grown)
    place = math.sqrt(z) * (1 / _GUESS_STEP)
    node = np.uint32(place)
    scale = _GUESS_SCALE[node] + (place - node) * (_GUESS_SCALE[node + np.uint32(1)] - _GUESS_SCALE[node])
    s = scale * b * ((grown - 1) / z if z > 0 else 1.0)
    return s * (1 + _GUESS_CURVATURE[node] * s * s)


@_inlined
def _step(x: float, s: float, target: float) -> tuple[float, bool, bool]:
    """Householder's step on ln p from s, whether it is the last, and whether s is too low."""
    price, vega = _price(x, s)
    slope, inverse = vega / price, 1 / s
    d2 = (x * inverse) ** 2
    bend = d2 * inverse - s / 4
    second = bend - slope
    third = bend * bend - 3 * d2 * inverse * inverse - 0.25 - 3 * bend * slope + 2 * slope * slope
    newton = _log(target / price) / slope
    step = newton * (1 + second * newton / 2) / (1 + newton * (second + third * newton * (1 / 6)))
    return step, abs(newton) < _LAST_STEP * min(s, inverse), price < target


@kernel
def time_values(forwards: np.ndarray, strikes: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    prefer_wide_vectors()
    values = np.empty(len(strikes))
    for i in range(len(strikes)):
        values[i] = _time_value(forwards[i], strikes[i], _log(strikes[i] / forwards[i]), deviations[i])
    return values


@kernel
def implied_deviations(forwards: np.ndarray, strikes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """σ√T from undiscounted time values. Most need one step; the rest go on inside a shrinking bracket."""
    prefer_wide_vectors()
    deviations = np.empty(len(values))
    logs, targets, guesses = np.empty(_BATCH), np.empty(_BATCH), np.empty(_BATCH)
    for first in range(0, len(values), _BATCH):
        count = min(len(values) - first, _BATCH)
        for j in range(count):
            i = np.uint64(first + j)
            b = values[i] / (forwards[i] * math.sqrt(strikes[i] / forwards[i]))
            logs[j], target = abs(_log(strikes[i] / forwards[i])), values[i] / min(forwards[i], strikes[i])
            targets[j] = target if (b > 1e-300) & (target < 1) else math.nan
            guesses[j] = _first_guess(logs[j], b)
        for j in range(count):
            step, is_last, _ = _step(logs[j], guesses[j], targets[j])
            deviations[np.uint64(first + j)] = guesses[j] + step if is_last else math.nan
        for j in range(count):
            s, low, high = guesses[j], 0.0, math.inf
            for _ in range(_MAX_STEPS if targets[j] > 0 and math.isnan(deviations[first + j]) else 0):
                step, is_last, is_low = _step(logs[j], s, targets[j])
                if is_last:
                    deviations[first + j] = s + step
                    break
                low, high = (s, high) if is_low else (low, s)
                s = s + step if low < s + step < high else min(2 * s, (low + high) / 2)
    return deviations


@_inlined
def _add_nodes(sums: np.ndarray, forward: float, nodes: np.ndarray, count: int) -> None:
    """`nodes` has rows of strikes, deviations and weights, and one to spare. Short loops overlap best."""
    for j in range(count):
        nodes[3, j] = _log(nodes[0, j] / forward)
    for j in range(count):
        nodes[2, j] *= _time_value(forward, nodes[0, j], nodes[3, j], nodes[1, j])
    inverse_square = logged = plain = 0.0
    for j in range(count):
        weighted = nodes[2, j] / (nodes[0, j] * nodes[0, j])
        inverse_square, logged = inverse_square + weighted, logged + weighted * nodes[3, j]
        plain += nodes[2, j]
    sums[0], sums[1], sums[2] = sums[0] + inverse_square, sums[1] + logged, sums[2] + plain


@kernel
def smile_integrals(
    bounds: np.ndarray, forwards: np.ndarray, strikes: np.ndarray, logs: np.ndarray, deviations: np.ndarray
) -> np.ndarray:
    """∫O/K² dK, ∫ln(K/F) O/K² dK and ∫O dK over each linearly interpolated smile, by Simpson's rule."""
    prefer_wide_vectors()
    sums, nodes = np.zeros((len(forwards), 3)), np.empty((4, _BATCH))
    for smile in range(len(forwards)):
        forward, i, end, count = forwards[smile], bounds[smile] + 1, bounds[smile + 1], 0
        if i >= end:
            continue
        k1, x1, s1 = strikes[i - 1], logs[i - 1], deviations[i - 1]
        while i < end:
            k0, x0, s0, k1, x1, s1 = k1, x1, s1, strikes[i], logs[i], deviations[i]
            if x0 < 0 < x1:
                # The price has a kink where puts give way to calls.
                k1, x1, s1 = forward, 0.0, s0 + (s1 - s0) * (forward - k0) / (k1 - k0)
            else:
                i += 1
            d0, d1 = abs(x0) / s0, abs(x1) / s1
            span = abs(d1 - d0) * (1 + min(d0, d1)) + 2 * abs(s1 - s0) / min(s0, s1) + 3 * (x1 - x0)
            steps = 2 * (1 + (int(min(span / _PANEL_SPAN, _MAX_PANELS)) if span > 0 else 0))
            share = 1 / steps
            width = (k1 - k0) * share * (1 / 3)
            # The last interval's end is this one's start.
            shared = nodes[2, count] if count else 0.0
            for step in range(steps + 1):
                j = np.uint64(count + step)
                nodes[0, j], nodes[1, j] = k0 + step * share * (k1 - k0), s0 + step * share * (s1 - s0)
                nodes[2, j] = width * (4 if step % 2 else 2)
            nodes[2, count], nodes[2, count + steps], count = shared + width, width, count + steps
            if i == end or count + 2 * (_MAX_PANELS + 1) >= _BATCH:
                _add_nodes(sums[smile], forward, nodes, count + 1)
                count = 0
    return sums
