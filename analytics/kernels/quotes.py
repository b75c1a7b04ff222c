"""What the surface takes from a chain: forwards that stale quotes cannot move, and quotes without arbitrage.

`quotes` is the tuple (call bids, call asks, put bids, put asks), with one entry a strike and NaN for a
missing quote. Expiry e has the entries from bounds[e] up to bounds[e + 1].
"""

import math

import numpy as np

from analytics.kernels.compiler import internal, kernel

_ROUNDING = 1e-9
# Locked quotes would otherwise weigh infinitely.
_LEAST_SPREAD = 0.01
_NEAREST_QUOTES = 5


@kernel
def parity_forwards(
    bounds: np.ndarray, strikes: np.ndarray, quotes: tuple, growths: np.ndarray
) -> np.ndarray:
    """The weighted mean of the pairs' forwards, among those that agree with their weighted median."""
    call_bid, call_ask, put_bid, put_ask = quotes
    forwards = np.full(len(growths), np.nan)
    implied, spreads, weights = np.empty(len(strikes)), np.empty(len(strikes)), np.empty(len(strikes))
    for e in range(len(growths)):
        n = 0
        for i in range(bounds[e], bounds[e + 1]):
            if 0 < call_bid[i] <= call_ask[i] < math.inf and 0 < put_bid[i] <= put_ask[i] < math.inf:
                call, put = (call_bid[i] + call_ask[i]) / 2, (put_bid[i] + put_ask[i]) / 2
                implied[n] = strikes[i] + growths[e] * (call - put)
                spreads[n] = call_ask[i] - call_bid[i] + put_ask[i] - put_bid[i] + _LEAST_SPREAD
                # Away from the money one option is deep in it: seldom fresh, and sensitive to the rate.
                weights[n] = (min(call, put) / max(call, put)) ** 2 / spreads[n]
                n += 1
        if n and math.isfinite(growths[e]):
            median = _weighted_median(implied[:n], weights[:n])
            shift, total = 0.0, 0.0
            for i in range(n):
                if abs(implied[i] - median) <= spreads[i] / 2:
                    shift, total = shift + weights[i] * (implied[i] - median), total + weights[i]
            forwards[e] = median + shift / total
    return forwards


@internal
def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    """By repeated partition, which reads each value about three times and needs no sort."""
    half, low, high = weights.sum() / 2, -math.inf, math.inf
    pivot = values[weights.argmax()]
    while True:
        below = above = heaviest_below = heaviest_above = 0.0
        next_below = next_above = pivot
        for i in range(len(values)):
            if values[i] < pivot:
                below += weights[i]
                if values[i] > low and weights[i] > heaviest_below:
                    next_below, heaviest_below = values[i], weights[i]
            elif values[i] > pivot:
                above += weights[i]
                if values[i] < high and weights[i] > heaviest_above:
                    next_above, heaviest_above = values[i], weights[i]
        if below > half and heaviest_below > 0:
            high, pivot = pivot, next_below
        elif above > half and heaviest_above > 0:
            low, pivot = pivot, next_above
        else:
            return pivot


@kernel
def out_of_the_money(
    bounds: np.ndarray, strikes: np.ndarray, quotes: tuple, growths: np.ndarray, forwards: np.ndarray
) -> tuple:
    """New bounds, and the strikes, bids and asks of the options out of the money, undiscounted, over F.

    An option without a bid says only that its value is under its ask. It is left out if one nearer the
    money says as much.
    """
    call_bid, call_ask, put_bid, put_ask = quotes
    kept, bids, asks = np.empty(len(strikes)), np.empty(len(strikes)), np.empty(len(strikes))
    new_bounds, n = np.zeros(len(bounds), np.int64), 0
    for e in range(len(forwards)):
        forward, scale = forwards[e], growths[e] / forwards[e]
        for i in range(bounds[e], bounds[e + 1] if forward > 0 else 0):
            is_put = strikes[i] <= forward
            bid, ask = (put_bid[i], put_ask[i]) if is_put else (call_bid[i], call_ask[i])
            if not (0 <= bid <= ask and 0 < ask * scale < min(strikes[i] / forward, 1)):
                continue
            if bid == 0 and n > new_bounds[e] and bids[n - 1] == 0:
                if is_put and ask * scale <= asks[n - 1]:
                    n -= 1
                elif kept[n - 1] > 1 and ask * scale >= asks[n - 1]:
                    continue
            kept[n], bids[n], asks[n] = strikes[i] / forward, bid * scale, ask * scale
            n += 1
        new_bounds[e + 1] = n
    return new_bounds, kept[:n], bids[:n], asks[:n]


@kernel
def near_the_money(
    bounds: np.ndarray, strikes: np.ndarray, bids: np.ndarray, deviations: np.ndarray
) -> tuple:
    """The median deviation of the five bid options nearest the forward, and the nearest one's distance."""
    medians, distances = np.full(len(bounds) - 1, np.nan), np.full(len(bounds) - 1, np.nan)
    nearest = np.empty(_NEAREST_QUOTES)
    for e in range(len(medians)):
        first, end = bounds[e], bounds[e + 1]
        right = first
        while right < end and strikes[right] <= 1:
            right += 1
        left, n = right - 1, 0
        while n < _NEAREST_QUOTES and (left >= first or right < end):
            if right == end or (left >= first and strikes[left] * strikes[right] > 1):
                i, left = left, left - 1
            else:
                i, right = right, right + 1
            if bids[i] > 0 and deviations[i] > 0:
                if n == 0:
                    distances[e] = abs(math.log(strikes[i]))
                nearest[n], n = deviations[i], n + 1
        if n == _NEAREST_QUOTES:
            medians[e] = _weighted_median(nearest, np.ones(n))
    return medians, distances


@internal
def _is_spread_broken(low: int, high: int, strikes: np.ndarray, bids: np.ndarray, asks: np.ndarray) -> bool:
    """Whether a put spread can be bought for less than nothing, or sold for more than it can pay."""
    step = max(strikes[high] - 1, 0) - max(strikes[low] - 1, 0)
    dearest, cheapest = asks[high] - bids[low] + step, bids[high] - asks[low] + step
    return dearest < -_ROUNDING or cheapest > strikes[high] - strikes[low] + _ROUNDING


@internal
def _is_butterfly_broken(
    low: int, middle: int, high: int, strikes: np.ndarray, bids: np.ndarray, asks: np.ndarray
) -> bool:
    share = (strikes[middle] - strikes[low]) / (strikes[high] - strikes[low])
    wings = (1 - share) * (asks[low] + max(strikes[low] - 1, 0))
    wings += share * (asks[high] + max(strikes[high] - 1, 0))
    return bids[middle] + max(strikes[middle] - 1, 0) > wings + _ROUNDING


@kernel
def breaks_arbitrage(
    bounds: np.ndarray, strikes: np.ndarray, bids: np.ndarray, asks: np.ndarray, misfits: np.ndarray
) -> np.ndarray:
    """Which quotes to leave out so that no spread or butterfly of neighbours is an arbitrage.

    Of the two or three quotes that make one, the largest misfit goes. Calls count as puts by parity.
    """
    is_out, kept = np.zeros(len(strikes), np.bool_), np.empty(len(strikes), np.int64)
    for e in range(len(bounds) - 1):
        n = 0
        for i in range(bounds[e], bounds[e + 1]):
            while n and not is_out[i]:
                last = kept[n - 1]
                worst = last if misfits[last] > misfits[i] else i
                if not _is_spread_broken(last, i, strikes, bids, asks):
                    if n < 2 or not _is_butterfly_broken(kept[n - 2], last, i, strikes, bids, asks):
                        break
                    if misfits[kept[n - 2]] > misfits[worst]:
                        worst, kept[n - 2] = kept[n - 2], last
                is_out[worst] = True
                n -= worst != i
            if not is_out[i]:
                kept[n], n = i, n + 1
    return is_out
