"""When a gap between a future and an estimate says something, and how uncertain a modelled price is."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from analytics.calendars import scheduled_calendar

#: A gap counts only beyond this many standard errors.
ERRORS = 2
ABOVE, BELOW, IN_LINE = VERDICTS = "above", "below", "in line"
#: A convexity correction from a model, and not from the contract's own options, is uncertain by this share.
MODEL_ERROR = 0.5
_FULL_YEAR_DAYS = 230
SCORE_MEANS = "The score says what is unusual, and is no advice to trade."
FRONT_DRIFT = (
    "The front contract's score drifts upward as it nears expiry, since the bound closes in on the future."
)
NO_ADVICE = "Above is no advice to sell, since a method's price can lie under the futures for years."


def verdict(gap: float | None, error: float | None) -> str | None:
    if gap is None or error is None:
        return None
    return IN_LINE if abs(gap) <= ERRORS * error else ABOVE if gap > 0 else BELOW


def score_in_words(percentile: float, days: int) -> str:
    """From `gap_percentile` and `gap_score_days`. A share is rounded down, so it never says too much."""
    side, share = ("dearer", percentile) if percentile >= 50 else ("cheaper", 100 - percentile)
    period = "the past year's days" if days >= _FULL_YEAR_DAYS else f"{days} days of the past year"
    return f"{side} than on {'all' if share >= 100 else f'{int(share + 1e-9)}%'} of {period}"


def may_be_above_for_holidays(expiry: date) -> bool:
    """Two holidays in its 30 days lower a price from SPX options by more than they lower the future."""
    days = expiry, expiry + timedelta(days=30)
    holidays = np.busday_count(*days) - np.busday_count(*days, busdaycal=scheduled_calendar())
    return bool(holidays >= 2)


def modelled_price_error(price: Any, bound: Any, bound_error: Any, model_error: float = MODEL_ERROR) -> Any:
    """The standard error of √(bound² − correction). It takes numbers or Polars expressions."""
    return ((bound * bound_error) ** 2 + (model_error * (bound**2 - price**2) / 2) ** 2) ** 0.5 / price


def fair_value_error(value: Any, bound: Any, bound_error: Any, off_model_free: Any) -> Any:
    """A model fitted to the past is also wrong by its distance from what options imply today."""
    return (modelled_price_error(value, bound, bound_error) ** 2 + off_model_free**2) ** 0.5
