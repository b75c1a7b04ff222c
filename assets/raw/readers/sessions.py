"""Which trading day a set of quotes shows, and which of a day's snapshots is kept."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

from analytics import calendars

_DAY = timedelta(days=1)
_EVENING_OPEN, _NIGHT_OPEN = time(20, 15), time(3)
_FIRST_NIGHT_SESSION, _FIRST_EVENING_SESSION = date(2015, 3, 2), date(2021, 11, 22)
_FIRST_HOLIDAY_SESSION = date(2022, 5, 30)
_WEBSITE_DELAY, _LAST_MINUTE = timedelta(minutes=15), timedelta(minutes=1)
_LONGEST_STALL = timedelta(days=14)


@dataclass(frozen=True)
class Timing:
    trade_date: date
    snapshot: str
    quote_time: datetime
    is_time_stated: bool


def timing(day: date | None, moment: datetime | None, last_trade: datetime | None) -> Timing | None:
    """From what a file gives: the day, the time of the quotes, and its latest trade. Any may be missing."""
    if moment:
        stated = _at(moment)
        if last_trade and _shows_earlier_day(stated.trade_date, last_trade):
            return replace(_at(last_trade), snapshot="overnight", quote_time=moment, is_time_stated=True)
        return stated
    if day is None:
        return _by_last_trade(last_trade) if last_trade else None
    if not calendars.is_options_day(day):
        return replace(_at(datetime.combine(day, time(12))), is_time_stated=False)
    if last_trade and last_trade.date() >= day:
        return _by_last_trade(last_trade)
    if last_trade and _shows_earlier_day(day, last_trade):
        return Timing(last_trade.date(), "overnight", datetime.combine(day, time()), False)
    return end_of_day(day)


def end_of_day(day: date) -> Timing:
    return Timing(day, "close", calendars.options_close(day), False)


def quoted_at(download: datetime) -> datetime:
    """Cboe's website shows quotes 15 minutes late, which matters until the options close."""
    day = download.date()
    is_trading = download.time() >= calendars.OPTIONS_OPEN and download < calendars.options_close(day)
    return download - _WEBSITE_DELAY if is_trading else download


def preference(when: Timing, moment: datetime | None) -> tuple[int, float]:
    """Higher is better: the last snapshot up to the options close, else the nearest to it."""
    lateness = ((moment or when.quote_time) - calendars.options_close(when.trade_date)).total_seconds()
    rank = {"close": 3 if lateness <= 0 else 2, "intraday": 1, "overnight": 0}[when.snapshot]
    return rank, -abs(lateness)


def _by_last_trade(last_trade: datetime) -> Timing:
    is_bare_date = last_trade.time() == time()
    when = _at(datetime.combine(last_trade.date(), time(17)) if is_bare_date else last_trade)
    return end_of_day(when.trade_date) if when.snapshot == "close" else replace(when, is_time_stated=False)


def _shows_earlier_day(day: date, last_trade: datetime) -> bool:
    """Trades right up to an earlier close and none since: saved before `day` opened, or stalled.

    A few illiquid options show old trades on any day, but hardly ever one in a session's last minute.
    """
    traded = last_trade.date()
    is_recent = day - _LONGEST_STALL <= traded < day and calendars.is_options_day(traded)
    return is_recent and last_trade >= calendars.stock_close(traded) - _LAST_MINUTE


def _at(moment: datetime) -> Timing:
    today = moment.date()
    day = calendars.options_day_on_or_before(
        today if moment.time() >= calendars.OPTIONS_OPEN else today - _DAY
    )
    if moment < calendars.stock_close(day) - _LAST_MINUTE:
        return Timing(day, "intraday", moment, True)
    if moment >= _next_session(day):
        return Timing(day, "overnight", moment, True)
    return Timing(day, "close", min(moment, calendars.options_close(day)), True)


def _next_session(day: date) -> datetime:
    """When quotes first move after the day's close."""
    following = day + _DAY
    while not (calendars.is_options_day(following) or _has_holiday_session(following)):
        following += _DAY
    if following >= _FIRST_EVENING_SESSION:
        return datetime.combine(following - _DAY, _EVENING_OPEN)
    return datetime.combine(
        following, _NIGHT_OPEN if following >= _FIRST_NIGHT_SESSION else calendars.OPTIONS_OPEN
    )


def _has_holiday_session(day: date) -> bool:
    """Overnight trading runs into every holiday but New Year's Day, Good Friday and Christmas."""
    is_shut = day.month in (3, 4, 12) or (day.month == 1 and day.day <= 2)
    return day >= _FIRST_HOLIDAY_SESSION and day.weekday() < 5 and not is_shut
