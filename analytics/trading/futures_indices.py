"""S&P's VIX futures indices: the contracts that each holds, and what they return.

Arrays have a row for each day. Column n of a curve is the n-th monthly expiry after the day, and column 0
the one before those, which has a price only on the day of its final settlement.
"""

import numpy as np
from numpy.typing import NDArray

from analytics.calendars import options_calendar, scheduled_calendar
from analytics.futures_curve import Days, Floats, interpolate_curves

#: The month that each index sells, and the one that it buys. It holds the months between them whole.
INDEX_MONTHS = {
    "short_term": (1, 2),
    "two_month": (2, 3),
    "three_month": (3, 4),
    "four_month": (4, 5),
    "mid_term": (4, 7),
    "six_month": (5, 8),
}
#: What follows an index's name in that of each daily multiple.
LEVERAGES = {"": 1.0, "_minus_1x": -1.0, "_minus_0.5x": -0.5, "_1.5x": 1.5, "_2x": 2.0}
#: Before this day some months were never listed. From it on, a month without a row is missing data.
EVERY_MONTH_LISTED = np.datetime64("2008-04-21")

# S&P's history starts here. Before, too few contracts were listed to estimate the others.
_FIRST_ESTIMATE = np.datetime64("2005-12-20")
# Until this day the eighth month was often listed only some days after the index first needed it.
_EIGHTH_MONTH_LISTED = np.datetime64("2011-08-22")
_BILL_DAYS = 91
_MOST_MONTHS_SKIPPED = 2
_LAST_MONTH = max(last for _, last in INDEX_MONTHS.values())


def contract_weights(front_weight: Floats, first_month: int, last_month: int) -> Floats:
    """Each month's share of the contracts that an index holds, from the first month to the last."""
    whole = np.ones((len(front_weight), last_month - first_month - 1))
    return np.column_stack([front_weight, whole, 1 - front_weight]) / (last_month - first_month)


def excess_returns(
    day: Days, front_month: NDArray[np.intp], curves: Floats, weights: Floats, first_month: int
) -> Floats:
    """The return of the contracts held at the previous close. NaN if that close or a price is missing.

    `day` holds days on which stocks trade, and `front_month` numbers each day's front contract.
    """
    months = first_month + np.arange(weights.shape[1])
    # After a final settlement every contract has moved one column forward.
    months_today = months - np.diff(front_month).clip(max=1)[:, None]
    prices = np.take_along_axis(curves[1:], months_today, axis=1), curves[:-1, months]
    now, before = (np.where(weights[:-1] > 0, weights[:-1] * price, 0).sum(axis=1) for price in prices)
    returns = np.full(len(day), np.nan)
    is_next_day = np.busday_count(day[:-1], day[1:], busdaycal=options_calendar()) == 1
    returns[1:] = np.where(is_next_day, now / before - 1, np.nan)
    return returns


def with_estimates(day: Days, expiries: Days, curves: Floats) -> Floats:
    """Only where Cboe is known to have left months out. Elsewhere a month without a price is missing data."""
    when, month = day[:, None], np.arange(curves.shape[1])
    may_be_unlisted = (when < EVERY_MONTH_LISTED) | ((when < _EIGHTH_MONTH_LISTED) & (month == 8))
    may_be_unlisted &= when >= _FIRST_ESTIMATE
    rows, estimates = may_be_unlisted.any(axis=1), curves.copy()
    estimates[rows] = _estimate_unlisted(day[rows], expiries[rows], curves[rows])
    return np.where(may_be_unlisted, estimates, curves)


def _estimate_unlisted(day: Days, expiries: Days, curves: Floats) -> Floats:
    """Fill months without a price as S&P did for its history: the squared price is linear in business days.

    A hole of one or two months is bridged. Any other month continues the line of the two before it.
    """
    days = np.busday_count(day[:, None], expiries, busdaycal=scheduled_calendar()).astype(float)
    squares = np.full_like(curves, np.nan)
    squares[:, 1:] = interpolate_curves(days[:, 1:], curves[:, 1:] ** 2, days[:, 1:], _MOST_MONTHS_SKIPPED)
    for month in range(3, _LAST_MONTH + 1):
        # S&P's published levels of 2009 continue to month 8 by the factor of month 7.
        n = min(month, 7)
        factor = (days[:, n] - days[:, n - 1]) / (days[:, n - 1] - days[:, n - 2])
        continued = squares[:, month - 1] + factor * (squares[:, month - 1] - squares[:, month - 2])
        squares[:, month] = np.where(np.isnan(squares[:, month]), continued, squares[:, month])
    estimates = np.sqrt(np.where(squares > 0, squares, np.nan))
    return np.where(np.isnan(curves), estimates, curves)


def bill_return(percent_yield: Floats, calendar_days: Floats) -> Floats:
    """What 91-day Treasury bills earn in that many days, from their bond-equivalent yield."""
    return (1 + percent_yield / 100 * _BILL_DAYS / 365) ** (calendar_days / _BILL_DAYS) - 1
