"""Forward variance from a smooth curve through Cboe's published volatility indices.

An index is total variance on the straight line between two SPX expiries. The curve is the smoothest one that
gives every index back in that way. It is the mean of a Gaussian process in which the rate of variance wanders
with the logarithm of trading time, so it comes with an error that grows away from the indices.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from analytics import calendars
from analytics.surface.trading_clock import Spans
from analytics.vol_index import VOL_INDICES, VolIndex

_VIX1Y = VolIndex("VIX1Y", "SPX", 366, roll_days=5, widest_gap_days=190, weeklies="none")
INDICES = tuple(
    sorted((i for i in (*VOL_INDICES, _VIX1Y) if i.underlying == "SPX"), key=lambda i: i.horizon_days)
)

_TENOR_DAYS = 30
_VIX = [index.name for index in INDICES].index("VIX")
_DAY = np.timedelta64(1, "D")
_OPEN, _PM_EXPIRY, _CLOSE = (np.timedelta64(minutes, "m") for minutes in (570, 960, 975))
#: The rate wanders as log(1 + trading days / this): fast at the short end, and slowly further out.
_SHORT_END_DAYS = 7.0
#: Large, so that the indices alone set the curve's level.
_LEVEL_VARIANCE = 100.0
#: What a weekend day or a holiday counts for, in trading days.
_CLOSED_DAY_WEIGHT = 0.3
# The parts of the error; see docs/indices.md. The rate wanders by a share of the squared VIX for each trading
# day ahead, and by a share of what the day's own indices show. Each index is also a little off.
_USUAL_WANDERING, _DAYS_WANDERING, _INDEX_ERROR = 0.005, 0.5, 0.02

_Floats = NDArray[np.float64]
_Days = NDArray[np.datetime64]


def forward_variances(days: _Days, closes: _Floats, day_of: NDArray[np.intp], expiries: _Days) -> _Floats:
    """Two rows: the variance over the 30 days after each expiry's open, and its standard error.

    `closes` has a row for each of `days` and a column for each of INDICES, in index points or NaN. A day
    needs the VIX and one more. `day_of` is the row of each expiry's trade date. The result is NaN past
    the day's longest index.
    """
    start = expiries + _OPEN
    times = _clock(days[day_of], np.column_stack([start, start + _TENOR_DAYS * _DAY]))
    estimate = _estimate(days, closes, day_of, times, np.array([-1.0, 1.0]) / _TENOR_DAYS)
    reach = np.where(np.isfinite(closes), [index.horizon_days for index in INDICES], 0).max(axis=1)
    return np.where((expiries - days[day_of]) / _DAY + _TENOR_DAYS <= reach[day_of], estimate, np.nan)


def index_levels(days: _Days, closes: _Floats, index: VolIndex) -> _Floats:
    """What the curve says that an index closed at, whether or not Cboe publishes one of that horizon."""
    variance, _ = _estimate(days, closes, np.arange(len(days)), *_terms(days, index))
    return 100 * np.sqrt(np.where(variance > 0, variance, np.nan))


def _estimate(
    days: _Days, closes: _Floats, day_of: NDArray[np.intp], times: _Floats, weights: _Floats
) -> _Floats:
    """The mean and the error, given the indices, of a weighted sum of the total variances at two times."""
    own_times, own_weights = (
        np.stack(part, 1) for part in zip(*(_terms(days, i) for i in INDICES), strict=True)
    )
    is_known = np.isfinite(closes)
    own_weights = own_weights * is_known[..., None]
    among = _covariance(
        own_times[:, :, None], own_weights[:, :, None], own_times[:, None], own_weights[:, None]
    )
    inverse = np.linalg.inv(among + np.eye(len(INDICES)) * ~is_known[..., None])
    weights = np.broadcast_to(weights, times.shape)
    across = _covariance(own_times[day_of], own_weights[day_of], times[:, None], weights[:, None])
    shares = np.einsum("nij,nj->ni", inverse[day_of], across)
    left = _covariance(times, weights, times, weights) - (shares * across).sum(axis=1)
    squares = np.nan_to_num(closes / 100) ** 2
    roughness = np.einsum("ni,nij,nj->n", squares, inverse, squares) / (is_known.sum(axis=1) - 1)
    usual = _USUAL_WANDERING * times.mean(axis=1) * squares[day_of, _VIX]
    wandering = left.clip(0) * (usual**2 + _DAYS_WANDERING**2 * roughness[day_of])
    parts = shares * squares[day_of]
    return np.array([parts.sum(axis=1), np.sqrt(wandering + _INDEX_ERROR**2 * (parts**2).sum(axis=1))])


def _covariance(times: _Floats, weights: _Floats, other_times: _Floats, other_weights: _Floats) -> _Floats:
    """Of two weighted sums over the last axis. For times a and b it is c a b + ∫ (a − s)(b − s) du(s)."""
    a, b = times[..., :, None], other_times[..., None, :]
    shared, shift = np.minimum(a, b), _SHORT_END_DAYS
    wandering = (a + shift) * (b + shift) * np.log1p(shared / shift) - (a + b + shift - shared / 2) * shared
    return np.einsum("...i,...ij,...j->...", weights, _LEVEL_VARIANCE * a * b + wandering, other_weights)


def _terms(days: _Days, index: VolIndex) -> tuple[_Floats, _Floats]:
    """The clock at the index's two expiries, and the weights of their total variances in its square."""
    target = days + _CLOSE + index.horizon_days * _DAY

    def around(expiries: _Days) -> _Days:
        first = np.searchsorted(expiries, days + index.roll_days * _DAY)
        within = np.searchsorted(expiries, target) - 1 if index.terms == "bracket" else first
        near = np.maximum(within, first).clip(0, len(expiries) - 2)
        return expiries[near[:, None] + [0, 1]]

    has_weeklies = days >= np.datetime64(index.weeklies_from)
    pairs = np.where(has_weeklies[:, None], around(_expiries(index.weeklies)), around(_expiries("none")))
    share = (target - pairs[:, 0]) / (pairs[:, 1] - pairs[:, 0])
    return _clock(days, pairs), np.column_stack([1 - share, share]) / index.horizon_days


@cache
def _expiries(weeklies: str) -> _Days:
    """When SPX options expire: the monthly ones at the open, and the others at the close."""
    days = np.arange(np.datetime64(calendars.FIRST_DAY), np.datetime64(calendars.LAST_DAY))
    fridays = days[np.is_busday(days, "Fri")]
    third = fridays[(fridays - fridays.astype("datetime64[M]")) // (7 * _DAY) == 2]
    month_ends = days[days.astype("datetime64[M]") != (days + _DAY).astype("datetime64[M]")]
    choices = {"none": third, "fridays": fridays, "month_ends": np.union1d(third, month_ends), "all": days}
    monthly, listed = (
        np.unique(np.busday_offset(dates, 0, "backward", busdaycal=calendars.options_calendar()))
        for dates in (third, choices[weeklies])
    )
    return listed + np.where(np.isin(listed, monthly), _OPEN, _PM_EXPIRY)


def _clock(days: _Days, moments: _Days) -> _Floats:
    spans = Spans.between((days + _CLOSE)[:, None], moments)
    return spans.trading_days + _CLOSED_DAY_WEIGHT * spans.closed_days
