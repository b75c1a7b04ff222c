"""Trading days, closing times and expiries of the options and futures markets. Times are New York's."""

from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import holidays
import numpy as np

NEW_YORK = ZoneInfo("America/New_York")
FIRST_DAY = date(1985, 1, 1)
LAST_DAY = date(2060, 12, 31)
FUTURES_LAUNCH = date(2004, 3, 26)
WEEKLY_FUTURES_LAUNCH = date(2015, 7, 23)
OPTIONS_OPEN = time(9, 30)

_YEARS = range(FIRST_DAY.year, LAST_DAY.year + 1)
_WEDNESDAY, _FRIDAY = 2, 4
# In this many years each yearly holiday falls on every weekday, and so shows under each of its names.
_YEARS_OF_ALL_WEEKDAYS = 28
_FUTURES_OPEN_WHILE_STOCKS_SHUT = frozenset({date(2015, 4, 3), date(2018, 12, 5), date(2025, 1, 9)})
# Stocks were shut at short notice, and the weekly future of that morning settled all the same.
_SETTLED_WHILE_STOCKS_SHUT = frozenset({date(2018, 12, 5)})
# These two contracts settled a week before the date that the later rule gives.
_EARLY_SETTLEMENTS = {(2004, 7): date(2004, 7, 14), (2004, 10): date(2004, 10, 13)}


@cache
def _closures(category: str) -> dict[date, str]:
    return dict(holidays.financial_holidays("NYSE", years=_YEARS, categories=(category,)))


@cache
def options_calendar() -> np.busdaycalendar:
    """The days on which SPX and VIX options trade, for NumPy's business-day functions."""
    return np.busdaycalendar(holidays=sorted(_closures("public")))


@cache
def futures_calendar() -> np.busdaycalendar:
    """The days on which VIX futures settle, for NumPy's business-day functions."""
    return np.busdaycalendar(holidays=sorted(_closures("public").keys() - _FUTURES_OPEN_WHILE_STOCKS_SHUT))


@cache
def scheduled_calendar() -> np.busdaycalendar:
    """The days on which stocks were meant to trade: a closure for a storm or a funeral counts as open."""
    names = _closures("public")
    recurring = {name for day, name in names.items() if day.year > LAST_DAY.year - _YEARS_OF_ALL_WEEKDAYS}
    return np.busdaycalendar(holidays=sorted(day for day, name in names.items() if name in recurring))


def is_options_day(day: date) -> bool:
    return day.weekday() <= _FRIDAY and day not in _closures("public")


def is_futures_day(day: date) -> bool:
    return is_options_day(day) or day in _FUTURES_OPEN_WHILE_STOCKS_SHUT


def is_early_close(day: date) -> bool:
    return day in _closures("half_day")


def options_days(first: date, last: date) -> list[date]:
    """Options trading days, both ends included."""
    return _open_days(first, last, options_calendar())


def futures_days(first: date, last: date) -> list[date]:
    """Futures trading days, both ends included."""
    return _open_days(first, last, futures_calendar())


def _open_days(first: date, last: date, calendar: np.busdaycalendar) -> list[date]:
    days = np.arange(np.datetime64(first), np.datetime64(last + timedelta(days=1)))
    return days[np.is_busday(days, busdaycal=calendar)].tolist()


def options_day_on_or_before(day: date) -> date:
    while not is_options_day(day):
        day -= timedelta(days=1)
    return day


def stock_close(day: date) -> datetime:
    """When stocks close, and PM-settled options expire."""
    return datetime.combine(day, time(13) if is_early_close(day) else time(16))


def options_close(day: date) -> datetime:
    """When index options and the VIX close."""
    return stock_close(day) + timedelta(minutes=15)


def third_friday(year: int, month: int) -> date:
    fifteenth = date(year, month, 15)
    return fifteenth + timedelta(days=(_FRIDAY - fifteenth.weekday()) % 7)


def add_months(year: int, month: int, months: int) -> tuple[int, int]:
    years, month_index = divmod(month - 1 + months, 12)
    return year + years, month_index + 1


def spx_monthly_expiry(year: int, month: int) -> date:
    """The third Friday, or the trading day before it on a holiday."""
    return options_day_on_or_before(third_friday(year, month))


def vix_expiry(wednesday: date) -> date:
    """Final settlement of the VIX contract of that week: a day early if it, or 30 days on, is a holiday."""
    is_open = is_options_day(wednesday) or wednesday in _SETTLED_WHILE_STOCKS_SHUT
    if is_open and is_options_day(wednesday + timedelta(days=30)):
        return wednesday
    return options_day_on_or_before(wednesday - timedelta(days=1))


def vix_monthly_expiry(year: int, month: int) -> date:
    """Final settlement of the monthly VIX future and options, 30 days before next month's third Friday."""
    if (year, month) in _EARLY_SETTLEMENTS:
        return _EARLY_SETTLEMENTS[year, month]
    return vix_expiry(third_friday(*add_months(year, month, 1)) - timedelta(days=30))


def vix_monthly_expiries(first: date, last: date) -> list[date]:
    """Monthly VIX settlement dates by the rule, listed or not, both ends included."""
    months = (last.year - first.year) * 12 + last.month - first.month
    expiries = (vix_monthly_expiry(*add_months(first.year, first.month, n)) for n in range(months + 1))
    return [expiry for expiry in expiries if first <= expiry <= last]


def wednesday_of_week(day: date) -> date:
    return day + timedelta(days=_WEDNESDAY - day.weekday())


def is_weekly_sample_day(day: date) -> bool:
    """Whether the weekly marts take this day: a Wednesday, or the trading day before a Wednesday holiday."""
    coming_wednesday = day + timedelta(days=(_WEDNESDAY - day.weekday()) % 7)
    return day == options_day_on_or_before(coming_wednesday)
