"""Finds the expiry of VIX futures. Weekly contracts carry the monthly label, so that is not enough."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from analytics import calendars
from assets.raw.formats import dates
from assets.raw.formats.refusal import Refusal, shown
from assets.raw.layouts.contract_names import Label, position, read_label
from assets.raw.readers.contracts import is_vix_monthly, vix_last_day

_OTHER_SYMBOL = re.compile(r"[/@]?[A-Z][A-Z0-9]{0,5}[/ ]?[FGHJKMNQUVXZ]\d{1,4}|[A-Z]{1,5}")
_CBOE_NAME = re.compile(r"(?i)(?:vx_)?20\d\d-\d\d-\d\d")
# Weekly contracts are listed about six weeks ahead and stay small; monthly ones, six months or more.
_LONGEST_WEEKLY_LIFE = timedelta(days=100)
_LARGEST_WEEKLY_INTEREST = 20_000
_WEEKLY_REACH = timedelta(days=35)
_SEVERAL_DAYS = 3


@dataclass(frozen=True)
class History:
    """What a file shows of the rows under one label."""

    text: str
    first: date
    last: date
    most_open_interest: int
    ends_untraded: bool
    is_marked_weekly: bool
    #: True if the rows run to the file's last day.
    is_live: bool
    #: The number of days with two different settlements.
    clashes: int


def is_other_product(text: str) -> bool:
    """Whether the text is the symbol of another future, such as VXM/F5 or ES."""
    text = text.strip().upper()
    is_ours = read_label(text) or position(text) or text in ("VX", "VIX", "UX")
    return not is_ours and bool(_OTHER_SYMBOL.fullmatch(text))


def settlement_day(written: date) -> date | None:
    """The final settlement that a stated expiry means, or None if no VIX future settles then."""
    if not calendars.FUTURES_LAUNCH < written < calendars.LAST_DAY or written.weekday() not in (1, 2, 3):
        return None
    wednesday = calendars.wednesday_of_week(written)
    if written > wednesday:
        return None if calendars.is_options_day(wednesday) else written
    return vix_last_day(written)


def fits(expiry: date, monthly: date) -> bool:
    """Whether a contract that settles on `expiry` can carry the label of that monthly contract."""
    return expiry == monthly or (not is_vix_monthly(expiry) and abs(expiry - monthly) < _WEEKLY_REACH)


def expiry_of(
    label: Label, history: History, names: tuple[str, ...], is_alone: bool
) -> tuple[date, str | None]:
    """The expiry of rows that state none, and a note if the user should know how it was found."""
    monthly = label.monthly_expiry(history.first)
    if label.week:
        return _weekly_expiry(monthly, label.week), None
    if monthly < calendars.WEEKLY_FUTURES_LAUNCH:
        return monthly, None
    if history.clashes >= _SEVERAL_DAYS:
        raise Refusal(
            f"several contracts share the label {shown(history.text)}, and no column gives their expiries. "
            "Load each contract's own file."
        )
    if is_alone and (named := _named_expiry(names, history, monthly)):
        return (
            named,
            None if named == monthly else f"A weekly contract that expires on {named}, by the file's name.",
        )
    if not history.is_marked_weekly and (
        not label.may_be_weekly or _is_surely_monthly(names, history, monthly)
    ):
        return monthly, None
    if history.ends_untraded and history.last != monthly and _is_expiry_in_month(history.last, monthly):
        return history.last, f"A weekly contract that expires on {history.last}, by its final row."
    is_in_curve = not is_alone and history.is_live and history.last < monthly
    if not history.is_marked_weekly and (history.last == monthly or is_in_curve):
        return monthly, "Labels without an expiry are read as the monthly contracts."
    raise Refusal(
        f"the label {shown(history.text)} fits the monthly contract ({monthly}) and that month's weekly "
        "ones, and nothing in the file tells which this is. Pass --expiry YYYY-MM-DD, or name the file "
        "VX_YYYY-MM-DD.csv after its expiry."
    )


def _named_expiry(names: tuple[str, ...], history: History, monthly: date) -> date | None:
    """A date in a name may be the day of the download, so only Cboe's form is taken at its word."""
    is_short_lived = monthly - history.first <= _LONGEST_WEEKLY_LIFE
    is_small = history.most_open_interest <= _LARGEST_WEEKLY_INTEREST
    for name in names:
        for day in dates.dates_in(name):
            is_possible = settlement_day(day) == day and day >= history.last and fits(day, monthly)
            is_in_month = _is_expiry_in_month(day, monthly)
            is_trusted = (
                (is_in_month or is_short_lived) if _CBOE_NAME.match(name) else (is_short_lived and is_small)
            )
            if day == monthly or (is_possible and is_trusted):
                return day
    return None


def is_too_big_for_weekly(history: History, monthly: date) -> bool:
    return (
        monthly - history.first > _LONGEST_WEEKLY_LIFE
        or history.most_open_interest > _LARGEST_WEEKLY_INTEREST
    )


def _is_surely_monthly(names: tuple[str, ...], history: History, monthly: date) -> bool:
    return is_too_big_for_weekly(history, monthly) or any(
        re.match(r"(?i)CFE_[A-Z]\d\d_VX", name) for name in names
    )


def _is_expiry_in_month(day: date, monthly: date) -> bool:
    months = {(d.year, d.month) for d in (day, calendars.wednesday_of_week(day))}
    return (monthly.year, monthly.month) in months and settlement_day(day) == day


def _weekly_expiry(monthly: date, week: int) -> date:
    """Week 1 is the first of the year with a Wednesday."""
    new_year = date(monthly.year, 1, 1)
    return calendars.vix_expiry(new_year + timedelta(days=(2 - new_year.weekday()) % 7, weeks=week - 1))
