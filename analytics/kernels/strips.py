"""Cboe's choice of the forward and of the strikes, and the sums over them, compiled.

`quotes` is the tuple (call bids, call asks, put bids, put asks), with one entry a strike and NaN for a
missing quote. Expiry e has the entries from bounds[e] up to bounds[e + 1].
"""

import math

import numpy as np

from analytics.kernels.compiler import internal, kernel

# Prices are decimals, so differences that are equal on paper can differ in the last binary digits.
_ROUNDING = 1e-9


@internal
def _has_mid(bid: float, ask: float) -> bool:
    return 0 <= bid <= ask and 0 < ask < math.inf


@internal
def _find_centre(
    first: int, end: int, strikes: np.ndarray, quotes: tuple, growth: float
) -> tuple[float, int]:
    """The forward and the place of K0, from the strikes where both the call and the put have a mid price."""
    call_bid, call_ask, put_bid, put_ask = quotes
    forward, smallest, centre = math.nan, math.inf, -1
    for i in range(first, end):
        if _has_mid(call_bid[i], call_ask[i]) and _has_mid(put_bid[i], put_ask[i]):
            difference = (call_bid[i] + call_ask[i] - put_bid[i] - put_ask[i]) / 2
            if abs(difference) < smallest - _ROUNDING:
                forward, smallest = strikes[i] + growth * difference, abs(difference)
    for i in range(first, end):
        if (
            strikes[i] <= forward + _ROUNDING
            and _has_mid(call_bid[i], call_ask[i])
            and _has_mid(put_bid[i], put_ask[i])
        ):
            centre = i
    return forward, centre


@internal
def _walk(centre: int, stop: int, bids: np.ndarray, asks: np.ndarray, used: np.ndarray) -> tuple[float, int]:
    """Mark one wing's strikes, up to two zero bids in a row.

    Returns its highest mid price, and how many of its bids exceed the ask next nearer the money.
    """
    step = 1 if stop > centre else -1
    zeros, dearest, inversions, inner = 0, 0.0, 0, centre
    for i in range(centre + step, stop, step):
        if bids[i] == 0 or asks[i] == 0:
            zeros += 1
            if zeros == 2:
                break
        elif _has_mid(bids[i], asks[i]):
            inversions += bids[i] > asks[inner]
            zeros, dearest, inner = 0, max(dearest, (bids[i] + asks[i]) / 2), i
            used[i] = True
    return dearest, inversions


@kernel
def select_strikes(bounds: np.ndarray, strikes: np.ndarray, quotes: tuple, growths: np.ndarray) -> tuple:
    """Each expiry's forward, place of K0 (or −1) and findings of `_walk`; and which strikes are used."""
    call_bid, call_ask, put_bid, put_ask = quotes
    forwards, dearest = np.zeros(len(growths)), np.zeros(len(growths))
    centres, inversions = np.zeros(len(growths), np.int64), np.zeros(len(growths), np.int64)
    used = np.zeros(len(strikes), np.bool_)
    for e in range(len(growths)):
        forwards[e], centre = _find_centre(bounds[e], bounds[e + 1], strikes, quotes, growths[e])
        centres[e] = centre
        if centre >= 0:
            used[centre] = True
            puts = _walk(centre, bounds[e] - 1, put_bid, put_ask, used)
            calls = _walk(centre, bounds[e + 1], call_bid, call_ask, used)
            dearest[e], inversions[e] = max(puts[0], calls[0]), puts[1] + calls[1]
    return forwards, centres, dearest, inversions, used


@kernel
def listed_sums(
    bounds: np.ndarray, rows: np.ndarray, centres: np.ndarray, strikes: np.ndarray, quotes: tuple
) -> np.ndarray:
    """Σlnⁿ(K/K0) Q ΔK/K² for n up to 3, and ΣQ ΔK, over the used `rows`: by expiry, side and sum."""
    call_bid, call_ask, put_bid, put_ask = quotes
    sums = np.zeros((len(centres), 3, 5))
    for e in range(len(centres)):
        first, last, centre = bounds[e], bounds[e + 1] - 1, centres[e]
        for j in range(first, last + 1):
            i, below, above = rows[j], max(j - 1, first), min(j + 1, last)
            gap = (strikes[rows[above]] - strikes[rows[below]]) / max(above - below, 1)
            if i == centre:
                bid, ask = (call_bid[i] + put_bid[i]) / 2, (call_ask[i] + put_ask[i]) / 2
            else:
                bid, ask = (put_bid[i], put_ask[i]) if i < centre else (call_bid[i], call_ask[i])
            inverse_square, log = gap / (strikes[i] * strikes[i]), math.log(strikes[i] / strikes[centre])
            logged = inverse_square * log
            for side, price in enumerate((bid, (bid + ask) / 2, ask)):
                for n, weight in enumerate((inverse_square, logged, logged * log, logged * log * log, gap)):
                    sums[e, side, n] += weight * price
    return sums
