"""Finds the expiry of VIX futures. Weekly contracts carry the monthly one's label, so a label is not enough."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from analytics import calendars
from assets.raw.formats import dates
from assets.raw.formats.refusal import Refusal, shown
from assets.raw.readers.contracts import vix_last_day

_MONTH_CODES = "FGHJKMNQUVXZ"
_CBOE_LABEL = re.compile(r"(?:VX ?)?([FGHJKMNQUVXZ]) ?\(\w+\.?[ -](\d{4}|\d\d)\)")
_SYMBOL = re.compile(r"[/@]?(?:VX|UX|VI)(\d\d)?[/ ]?([FGHJKMNQUVXZ])(\d{4}|\d\d?)(?: INDEX)?")
_OTHER_SYMBOL = re.compile(r"[/@]?[A-Z][A-Z0-9]{0,5}[/ ]?[FGHJKMNQUVXZ]\d{1,4}")
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_CBOE_NAME = re.compile(r"(?i)(?:vx_)?20\d\d-\d\d-\d\d")
# Weekly contracts are listed about six weeks ahead and stay small; monthly ones are listed six months or more.
_LONGEST_WEEKLY_LIFE = timedelta(days=100)
_LARGEST_WEEKLY_INTEREST = 20_000


@dataclass(frozen=True)
class Label:
    """A contract month, and the number of the week if the symbol has one."""

    month: int
    year_digits: str
    week: int | None = None

    def monthly_expiry(self, traded: date) -> date:
        year = int(self.year_digits)
        if len(self.year_digits) == 1:
            # A contract of December may still have a stray row in January.
            year = traded.year - 1 + (year - traded.year + 1) % 10
        return calendars.vix_monthly_expiry(min(max(dates.full_year(year), 2000), 2059), self.month)


@dataclass(frozen=True)
class History:
    """What a file shows of the rows under one label."""

    text: str
    first: date
    last: date
    most_open_interest: int
    ends_untraded: bool
    is_marked_weekly: bool


def read_label(text: str) -> Label | None:
    if found := _CBOE_LABEL.fullmatch(text.strip().upper()):
        return Label(_MONTH_CODES.index(found[1]) + 1, found[2])
    if found := _SYMBOL.fullmatch(text.strip().upper()):
        return Label(_MONTH_CODES.index(found[2]) + 1, found[3], int(found[1]) if found[1] else None)
    return None


def is_other_product(text: str) -> bool:
    text = text.strip().upper()
    return not read_label(text) and bool(_OTHER_SYMBOL.fullmatch(text))


def settlement_day(written: date) -> date | None:
    """The final settlement that a stated expiry means, or None if no VIX future settles then."""
    if not calendars.FUTURES_LAUNCH < written < calendars.LAST_DAY or written.weekday() not in (1, 2, 3):
        return None
    wednesday = calendars.wednesday_of_week(written)
    if written > wednesday:
        return None if calendars.is_options_day(wednesday) else written
    return vix_last_day(written)


def dates_in(name: str) -> list[date]:
    return [day for parts in _DATE_IN_NAME.findall(name) if (day := dates.read_day("-".join(parts)))]


def expiry_of(
    label: Label, history: History, names: tuple[str, ...], is_alone: bool
) -> tuple[date, str | None]:
    """The expiry of rows that state none, and a note if the user should know how it was found."""
    monthly = label.monthly_expiry(history.first)
    if label.week:
        return _weekly_expiry(monthly, label.week), None
    if monthly < calendars.WEEKLY_FUTURES_LAUNCH:
        return monthly, None
    is_long_lived = monthly - history.first > _LONGEST_WEEKLY_LIFE
    for name in names if is_alone else ():
        for day in dates_in(name):
            is_possible = _is_expiry_in_month(day, monthly) and (day >= history.last or day == monthly)
            if is_possible and (_CBOE_NAME.match(name) or not is_long_lived):
                return (
                    day,
                    None
                    if day == monthly
                    else f"A weekly contract that expires on {day}, by the file's name.",
                )
    if not history.is_marked_weekly:
        is_large = history.most_open_interest > _LARGEST_WEEKLY_INTEREST
        is_named_monthly = any(re.match(r"(?i)CFE_[A-Z]\d\d_VX", name) for name in names)
        if is_long_lived or is_large or is_named_monthly or _SYMBOL.fullmatch(history.text.strip().upper()):
            return monthly, None
        if history.last == monthly or (
            not is_alone and history.last < monthly and not _ends_weekly(history, monthly)
        ):
            return monthly, "Labels without an expiry are read as the monthly contracts."
    if _ends_weekly(history, monthly):
        return history.last, f"A weekly contract that expires on {history.last}, by its final row."
    raise Refusal(
        f"the label {shown(history.text)} fits the monthly contract ({monthly}) and that month's weekly ones, and "
        "nothing in the file tells which this is. Pass --expiry YYYY-MM-DD, or name the file VX_YYYY-MM-DD.csv."
    )


def _ends_weekly(history: History, monthly: date) -> bool:
    return history.ends_untraded and history.last != monthly and _is_expiry_in_month(history.last, monthly)


def _is_expiry_in_month(day: date, monthly: date) -> bool:
    months = {(d.year, d.month) for d in (day, calendars.wednesday_of_week(day))}
    return (monthly.year, monthly.month) in months and settlement_day(day) == day


def _weekly_expiry(monthly: date, week: int) -> date:
    """Week 1 is the first of the year with a Wednesday."""
    new_year = date(monthly.year, 1, 1)
    return calendars.vix_expiry(new_year + timedelta(days=(2 - new_year.weekday()) % 7, weeks=week - 1))
