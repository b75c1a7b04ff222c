"""When a day's files and chains can be had. Times without a zone are New York's."""

from datetime import date, datetime, timedelta

from analytics import calendars
from assets.raw.readers.sessions import Timing, timing

# Cboe's free quotes are 15 minutes late.
_QUOTE_DELAY = timedelta(minutes=15)


def new_york_now() -> datetime:
    return datetime.now(calendars.NEW_YORK).replace(tzinfo=None)


def session_at(now: datetime) -> Timing:
    """The latest trading day that has opened, and whether quotes are now intraday, close or overnight."""
    session = timing(None, now, None)
    assert session is not None
    return session


def closing_quotes_from(day: date) -> datetime:
    return calendars.options_close(day) + _QUOTE_DELAY


def day_to_capture(now: datetime) -> date | None:
    """The day whose closing chains are on show: from just after its close to the next overnight open."""
    session = session_at(now)
    is_on_show = session.snapshot == "close" and now >= closing_quotes_from(session.trade_date)
    return session.trade_date if is_on_show else None


def last_closed_day(now: datetime) -> date:
    has_closed = now >= closing_quotes_from(now.date())
    return calendars.options_day_on_or_before(now.date() - timedelta(days=0 if has_closed else 1))
