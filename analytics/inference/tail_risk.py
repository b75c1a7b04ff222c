"""Value at risk from past returns, and tests of its record."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

TAIL = 0.01
WINDOW, FEWEST_DAYS = 1000, 250
_DEEPEST = int(TAIL * (WINDOW + 1)) + 1
# So many days' scenarios fit in the processor's cache.
_DAYS_AT_ONCE = 64


def tail_losses(exposures: Floats, returns: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """Each day's 99% value at risk and expected shortfall, as positive losses.

    The arguments have a row for each day and a column for each asset. `exposures` are the dollars held, and
    `returns` run to the next day. A day's scenarios are the last `WINDOW` earlier days with the returns of
    all that it holds, each times today's scale over that day's, or as it was if either is NaN.
    Of n losses, the k-th largest is exceeded with chance k/(n + 1), which gives the quantile.
    """
    at_risk, shortfall = np.full((2, len(exposures)), np.nan)
    known = np.flatnonzero(np.isfinite(exposures).all(axis=1))
    patterns, pattern_of_day = np.unique(exposures[known] != 0, axis=0, return_inverse=True)
    for number, is_held in enumerate(patterns):
        past = np.flatnonzero(np.isfinite(returns[:, is_held]).all(axis=1))
        days = known[pattern_of_day == number]
        days = days[np.searchsorted(past, days) >= FEWEST_DAYS]
        if len(days):
            counts = np.searchsorted(past, days)
            held, earlier = np.ix_(days, is_held), np.ix_(past, is_held)
            worst = _worst_losses(exposures[held], scales[held], returns[earlier], scales[earlier], counts)
            place = TAIL * (np.minimum(counts, WINDOW) + 1)
            whole, rows = place.astype(int), np.arange(len(days))
            outer, inner = worst[rows, whole - 1], worst[rows, whole]
            at_risk[days] = outer + (place - whole) * (inner - outer)
            shortfall[days] = worst.cumsum(axis=1)[rows, whole - 1] / whole
    return at_risk, shortfall


def _worst_losses(
    exposures: Floats, scales: Floats, past_returns: Floats, past_scales: Floats, counts: NDArray[np.intp]
) -> Floats:
    """Each day's largest losses in order, among the `WINDOW` past days before its count."""
    returns, divisors = (
        sliding_window_view(np.pad(past.T, ((0, 0), (WINDOW, 0)), constant_values=np.nan), WINDOW, axis=1)
        for past in (past_returns, past_scales)
    )
    worst = np.empty((len(counts), _DEEPEST))
    for start in range(0, len(counts), _DAYS_AT_ONCE):
        days = slice(start, start + _DAYS_AT_ONCE)
        profits = np.zeros((len(counts[days]), WINDOW))
        for asset in range(exposures.shape[1]):
            factor = scales[days, asset, None] / divisors[asset, counts[days]]
            factor[np.isnan(factor)] = 1
            profits += exposures[days, asset, None] * np.maximum(factor * returns[asset, counts[days]], -1)
        # The padding is NaN, which sorts last.
        worst[days] = -np.sort(np.partition(profits, _DEEPEST - 1)[:, :_DEEPEST])
    return worst


def coverage_p_value(is_exceeded: NDArray[np.bool_]) -> float:
    """Kupiec's likelihood-ratio test that the share of exceedances is `TAIL`."""
    return _p_value(_best_log_likelihood(is_exceeded) - _log_likelihood(is_exceeded, TAIL))


def independence_p_value(is_exceeded: NDArray[np.bool_]) -> float:
    """Christoffersen's test that an exceedance is no likelier, or less likely, on the day after another."""
    before, after = is_exceeded[:-1], is_exceeded[1:]
    apart = _best_log_likelihood(after[before]) + _best_log_likelihood(after[~before])
    return _p_value(apart - _best_log_likelihood(after))


def _log_likelihood(events: NDArray[np.bool_], chance: float) -> float:
    hits = int(events.sum())
    return sum(n * math.log(p) for n, p in ((hits, chance), (len(events) - hits, 1 - chance)) if n)


def _best_log_likelihood(events: NDArray[np.bool_]) -> float:
    return _log_likelihood(events, float(events.mean())) if len(events) else 0.0


def _p_value(gain: float) -> float:
    """Twice the gain in log-likelihood is chi-squared with one degree of freedom."""
    return math.erfc(math.sqrt(max(gain, 0)))


def lowest_apart(values: Floats, count: int, distance: int) -> list[int]:
    """The places of the lowest negative values, each at least `distance` from every lower one chosen."""
    chosen: list[int] = []
    for place in np.argsort(values, kind="stable").tolist():
        if len(chosen) == count or not values[place] < 0:
            break
        if all(abs(place - other) >= distance for other in chosen):
            chosen.append(place)
    return chosen
