"""All the smiles of a chain as one penalised regression, compiled.

A smile is ln(s / scale), with s = σ√T, as a cubic B-spline in the place u = asinh(ln(K/F) / scale).
The scale is a rough s at the money. Three penalties decide what the quotes leave open: a smile bends little;
its slopes are like those of the expiries beside it; and in the wings they tend to given slopes.
The unknowns of one expiry meet only those of the next, so the equations are banded.
"""

import math

import numpy as np
from numba import njit

from analytics.kernels.compiler import INTERNAL, kernel, prefer_wide_vectors

_internal = njit(fastmath={"contract"}, **INTERNAL)

LOWEST_PLACE, HIGHEST_PLACE = -4.5, 3.5
_PIECES = 24
_STEP = (HIGHEST_PLACE - LOWEST_PLACE) / _PIECES
COEFFICIENTS = _PIECES + 3
#: The places at which the differences of neighbouring coefficients are the spline's slopes.
SLOPE_PLACES = LOWEST_PLACE + _STEP * (np.arange(COEFFICIENTS - 1) - 0.5)
_BAND = COEFFICIENTS + 1
# A row of the equations starts at the diagonal, and zeros fill it up to whole vectors.
_WIDTH = 32

# How far a slope is expected to lie from the next piece's, from the given one, and from that of an expiry
# e times as long.
_BEND, _STRAY, _DRIFT = 0.12, 0.3, 0.1
_LEAST_LOG_GAP = 0.01
# A quote this many half-spreads from the smile has half its weight.
_OUTLIER = 2.0


@_internal
def _basis(place: float) -> tuple[int, tuple[float, float, float, float]]:
    position = (place - LOWEST_PLACE) * (1 / _STEP)
    piece = min(int(position), _PIECES - 1)
    t = position - piece
    rest = 1 - t
    outer, inner = rest * rest * rest * (1 / 6), t * t * t * (1 / 6)
    return piece, (outer, 2 / 3 - t * t + 3 * inner, 2 / 3 - rest * rest + 3 * outer, inner)


@_internal
def _value(coefficients: np.ndarray, e: int, piece: int, basis: tuple) -> float:
    total = 0.0
    for a in range(4):
        total += coefficients[np.uint64(e), np.uint64(piece + a)] * basis[a]
    return total


@_internal
def _penalise(band: np.ndarray, unknowns: tuple, signs: tuple, weight: float) -> None:
    """Add weight × (Σ sign × unknown)². The `unknowns` rise."""
    for a in range(len(unknowns)):
        for b in range(a + 1):
            band[np.uint64(unknowns[b]), np.uint64(unknowns[a] - unknowns[b])] += weight * signs[a] * signs[b]


@_internal
def _penalties(log_times: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    band, right = np.zeros((len(log_times) * COEFFICIENTS, _WIDTH)), np.zeros(len(log_times) * COEFFICIENTS)
    bend = (_BEND * _STEP) ** -2
    for e in range(len(log_times)):
        gap = log_times[e] - log_times[e - 1] + _LEAST_LOG_GAP if e else 1.0
        # By the gap, so that many expiries side by side pull no harder than one.
        stray, drift = (_STRAY * _STEP) ** -2 * gap, (_DRIFT * _STEP) ** -2 / gap
        for j in range(COEFFICIENTS - 1):
            i = e * COEFFICIENTS + j
            _penalise(band, (i, i + 1), (-1.0, 1.0), stray)
            right[i] -= stray * slopes[j] * _STEP
            right[i + 1] += stray * slopes[j] * _STEP
            if j:
                _penalise(band, (i - 1, i, i + 1), (1.0, -2.0, 1.0), bend)
                pull = bend * (slopes[j] - slopes[j - 1]) * _STEP
                right[i - 1] += pull
                right[i] -= 2 * pull
                right[i + 1] += pull
            if e:
                before = i - COEFFICIENTS
                _penalise(band, (before, before + 1, i, i + 1), (1.0, -1.0, -1.0, 1.0), drift)
        # Keeps the equations solvable if an expiry loses all its quotes.
        band[e * COEFFICIENTS, 0] += 1e-6
    return band, right


@_internal
def _solve_banded(band: np.ndarray, right: np.ndarray, factor: np.ndarray) -> None:
    """Cholesky's method: `right` becomes the solution, and `band` is used up.

    `factor` is flat, with 2 × _WIDTH places a row and _BAND rows before the first. Its zeros let all loops
    have one length. The last place of a row holds the forward substitution, and the first 1 / diagonal.
    """
    prefer_wide_vectors()
    row_length = 2 * _WIDTH
    for i in range(len(right)):
        here, forward = (i + _BAND) * row_length, right[i]
        for j in range(_WIDTH):
            total = band[i, j]
            for back in range(_BAND, 0, -1):
                above = here - back * row_length + back
                total -= factor[np.uint64(above)] * factor[np.uint64(above + j)]
            band[i, j] = total
        for back in range(_BAND, 0, -1):
            above = here - back * row_length
            forward -= factor[np.uint64(above + back)] * factor[np.uint64(above + row_length - 1)]
        scale = 1 / math.sqrt(band[i, 0])
        for j in range(_WIDTH):
            factor[np.uint64(here + j)] = band[i, j] * scale
        factor[here], factor[here + row_length - 1] = scale, forward * scale
    for i in range(len(right) - 1, -1, -1):
        here = (i + _BAND) * row_length
        total = factor[here + row_length - 1]
        for j in range(min(_BAND, len(right) - 1 - i), 0, -1):
            total -= factor[np.uint64(here + j)] * right[np.uint64(i + j)]
        right[i] = total * factor[here]


@kernel
def fit_splines(
    chain: np.ndarray,
    log_times: np.ndarray,
    slopes: np.ndarray,
    bounds: np.ndarray,
    points: tuple,
    is_ceiling: np.ndarray,
    floors: np.ndarray,
    coefficients: np.ndarray,
    residuals: np.ndarray,
) -> None:
    """Fit the expiries `chain`, which are in order of time, and update their coefficients and residuals.

    `points` holds the quotes' places, values and half-spreads; an infinite half-spread leaves a quote out.
    There is a round for each of the `floors`, which is added to the half-spreads. Each round weighs down
    the quotes that the last one missed. A ceiling counts only while the smile passes above it.
    """
    places, values, spreads = points
    penalties, pulls = _penalties(log_times, slopes)
    factor = np.zeros((len(pulls) + _BAND) * 2 * _WIDTH)
    for floor in floors:
        band, right = penalties.copy(), pulls.copy()
        for row, e in enumerate(chain):
            for i in range(bounds[e], bounds[e + 1]):
                if spreads[i] < math.inf and (residuals[i] < 0 or not is_ceiling[i]):
                    weight = 1 / (spreads[i] ** 2 + floor * floor + (residuals[i] / _OUTLIER) ** 2)
                    piece, basis = _basis(places[i])
                    first = row * COEFFICIENTS + piece
                    for a in range(4):
                        right[np.uint64(first + a)] += weight * basis[a] * values[i]
                        for b in range(a + 1):
                            band[np.uint64(first + b), a - b] += weight * basis[a] * basis[b]
        _solve_banded(band, right, factor)
        for row, e in enumerate(chain):
            for j in range(COEFFICIENTS):
                coefficients[e, j] = right[row * COEFFICIENTS + j]
            for i in range(bounds[e], bounds[e + 1]):
                if spreads[i] < math.inf:
                    piece, basis = _basis(places[i])
                    residuals[i] = values[i] - _value(coefficients, e, piece, basis)


@kernel
def spline_values(coefficients: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each smile at its row of `places`. Beyond the splines' range, total variance is linear in ln K."""
    values = np.empty(places.shape)
    for e in range(len(places)):
        for j in range(places.shape[1]):
            inside = min(max(places[e, j], LOWEST_PLACE), HIGHEST_PLACE)
            piece, basis = _basis(inside)
            values[e, j] = _value(coefficients, e, piece, basis) + abs(places[e, j] - inside) / 2
    return values
