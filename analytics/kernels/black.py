"""Black's formula, its inverse and its integral over a smile, compiled.

They share a file because Numba's cache does not notice a change to a function in another one.
With x = |ln(K/F)| and the deviation s = σ√T, the undiscounted out-of-the-money price is √(FK) b(x, s):

    b(x, s) = e^(−x/2) Φ(s/2 − x/s) − e^(x/2) Φ(−s/2 − x/s),    ∂b/∂s = φ(x/s) e^(−s²/8)
"""

import math

import numpy as np
from numba import njit

_kernel = njit(cache=True, nogil=True, error_model="numpy")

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
# Beyond this many deviations from the forward, a flat smile's options are worthless.
_TAIL_DEVIATIONS = 7.0


def _guess_tables() -> tuple[np.ndarray, np.ndarray]:
    """Invert Bachelier's formula, the limit of b for small s, on a grid of √z, where z = ln(1 + x/b).

    With d = x/s it reads b/x = φ(d)/d − Φ(−d). The tables hold z/d, and the c for which Black's
    deviation is s (1 + c s²) to second order.
    """
    d = np.geomspace(1e-6, 37.3, 4000)
    density = np.exp(-d * d / 2) / _ROOT_TWO_PI
    price = density / d - np.array([math.erfc(value * _ROOT_HALF) / 2 for value in d])
    z = np.log1p(1 / price)
    grid = np.arange(_GUESS_NODES) * _GUESS_STEP
    return np.interp(grid, np.sqrt(z), z / d), np.interp(grid, np.sqrt(z), (1 - d**3 * price / density) / 24)


_GUESS_SCALE, _GUESS_CURVATURE = _guess_tables()


@_kernel
def _normalised_price(x: float, growth: float, s: float) -> float:
    """b(x, s), given growth = e^(x/2)."""
    d = x / s
    return (math.erfc((d - s / 2) * _ROOT_HALF) / growth - math.erfc((d + s / 2) * _ROOT_HALF) * growth) / 2


@_kernel
def _time_value(forward: float, strike: float, x: float, s: float) -> float:
    if s == 0:
        return 0.0
    d = x / s
    near, far = math.erfc((d - s / 2) * _ROOT_HALF), math.erfc((d + s / 2) * _ROOT_HALF)
    value = (min(forward, strike) * near - max(forward, strike) * far) / 2
    return 0.0 if value < 0 else value


@_kernel
def _first_guess(x: float, target: float) -> float:
    z = math.log1p(min(x / target, 1e300))
    place = math.sqrt(z) / _GUESS_STEP
    node = int(place)
    scale = _GUESS_SCALE[node] + (place - node) * (_GUESS_SCALE[node + 1] - _GUESS_SCALE[node])
    s = scale * (x / z if z > 0 else target)
    return s * (1 + _GUESS_CURVATURE[node] * s * s)


@_kernel
def _solve(x: float, growth: float, target: float) -> float:
    """The s with b(x, s) = target, by Householder's method on ln b, kept inside a shrinking bracket."""
    if not (target > 1e-300 and target * growth < 1):
        return math.nan
    s, low, high = _first_guess(x, target), 0.0, math.inf
    for _ in range(_MAX_STEPS):
        price = _normalised_price(x, growth, s)
        if price < target:
            low = s
        else:
            high = s
        d2 = (x / s) ** 2
        slope = math.exp(-d2 / 2 - s * s / 8) / (_ROOT_TWO_PI * price)
        bend = d2 / s - s / 4
        second = bend - slope
        third = bend * bend - 3 * d2 / (s * s) - 0.25 - 3 * bend * slope + 2 * slope * slope
        newton = math.log(target / price) / slope
        step = newton * (1 + second * newton / 2) / (1 + newton * (second + third * newton / 6))
        if abs(newton) < _LAST_STEP * min(s, 1 / s):
            return s + step
        s = s + step if low < s + step < high else min(2 * s, (low + high) / 2)
    return math.nan


@_kernel
def time_values(forwards: np.ndarray, strikes: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    values = np.empty(len(strikes))
    for i in range(len(strikes)):
        values[i] = _time_value(
            forwards[i], strikes[i], abs(math.log(strikes[i] / forwards[i])), deviations[i]
        )
    return values


@_kernel
def implied_deviations(forwards: np.ndarray, strikes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """σ√T from undiscounted time values, of which each option may have several in a row."""
    deviations = np.empty(len(values))
    sides = len(values) // max(len(strikes), 1)
    for i in range(len(strikes)):
        ratio = strikes[i] / forwards[i]
        x, root = abs(math.log(ratio)), math.sqrt(ratio)
        growth = root if root > 1 else 1 / root
        for j in range(i * sides, (i + 1) * sides):
            deviations[j] = _solve(x, growth, values[j] / (forwards[i] * root))
    return deviations


@_kernel
def _add_interval(
    sums: np.ndarray, forward: float, strikes: tuple, logs: tuple, deviations: tuple, values: tuple
) -> None:
    """Add ∫O/K² dK, ∫ln(K/F) O/K² dK and ∫O dK between two points of a smile, by Simpson's rule.

    Each tuple holds the two ends. Their prices are known, so most intervals need one new price only.
    """
    (k0, k1), (x0, x1), (s0, s1) = strikes, logs, deviations
    d0, d1 = abs(x0) / s0, abs(x1) / s1
    span = abs(d1 - d0) * (1 + min(d0, d1)) + 2 * abs(s1 - s0) / min(s0, s1) + 3 * (x1 - x0)
    steps = 2 * (1 + int(min(span / _PANEL_SPAN, _MAX_PANELS)))
    left, right = values[0] / (k0 * k0), values[1] / (k1 * k1)
    inverse_square, logged, plain = left + right, left * x0 + right * x1, values[0] + values[1]
    for step in range(1, steps):
        share = step / steps
        strike = k0 + share * (k1 - k0)
        x = math.log(strike / forward)
        value = (4 if step % 2 else 2) * _time_value(forward, strike, abs(x), s0 + share * (s1 - s0))
        weighted = value / (strike * strike)
        inverse_square += weighted
        logged += weighted * x
        plain += value
    width = (k1 - k0) / (3 * steps)
    sums[0] += width * inverse_square
    sums[1] += width * logged
    sums[2] += width * plain


@_kernel
def _add_stretch(sums: np.ndarray, forward: float, k0: float, k1: float, s0: float, s1: float) -> None:
    """The same between two strikes whose prices are not known, on one side of the forward."""
    if k1 > k0:
        x0, x1 = math.log(k0 / forward), math.log(k1 / forward)
        values = (_time_value(forward, k0, abs(x0), s0), _time_value(forward, k1, abs(x1), s1))
        _add_interval(sums, forward, (k0, k1), (x0, x1), (s0, s1), values)


@_kernel
def _add_line(sums: np.ndarray, forward: float, k0: float, k1: float, s0: float, s1: float) -> None:
    """The same, split where puts give way to calls, since the price has a kink there."""
    if k1 > k0:
        kink = min(max(forward, k0), k1)
        at_kink = s0 + (s1 - s0) * (kink - k0) / (k1 - k0)
        _add_stretch(sums, forward, k0, kink, s0, at_kink)
        _add_stretch(sums, forward, kink, k1, at_kink, s1)


@_kernel
def smile_integrals(
    bounds: np.ndarray, forwards: np.ndarray, strikes: np.ndarray, deviations: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The three integrals over each linearly interpolated smile, by smile, side and integral."""
    sides = len(values) // max(len(strikes), 1)
    sums = np.zeros((len(forwards), 3, 3))
    for smile in range(len(forwards)):
        forward = forwards[smile]
        for side in range(sides):
            total, x1 = sums[smile, side], math.nan
            for i in range(bounds[smile], bounds[smile + 1]):
                x0, x1 = x1, math.log(strikes[i] / forward)
                if i == bounds[smile]:
                    continue
                left, right = (i - 1) * sides + side, i * sides + side
                ends, slope = (strikes[i - 1], strikes[i]), (deviations[left], deviations[right])
                if x0 < 0 < x1:
                    _add_line(total, forward, ends[0], ends[1], slope[0], slope[1])
                else:
                    _add_interval(total, forward, ends, (x0, x1), slope, (values[left], values[right]))
    return sums


@_kernel
def flat_integrals(
    forwards: np.ndarray, lows: np.ndarray, highs: np.ndarray, deviations: np.ndarray
) -> np.ndarray:
    """The three integrals over flat smiles, between two strikes that may be 0 and infinity."""
    sums = np.zeros((len(forwards), 3))
    for i in range(len(forwards)):
        s = deviations[i]
        if not s > 0:
            continue
        reach = math.exp(s * (_TAIL_DEVIATIONS + 2 * s))
        low, high = max(lows[i], forwards[i] / reach), min(highs[i], forwards[i] * reach)
        # Steps of one deviation keep the panels even in the logarithm of the strike.
        while low < high:
            end = min(low * math.exp(max(s, 1e-9)), high)
            _add_line(sums[i], forwards[i], low, end, s, s)
            low = end
    return sums
