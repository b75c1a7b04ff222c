"""Gives every vendor's description of an option the same root and expiry date."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache

from analytics import calendars

#: In alphabetical order, so that a root's place sorts as its name and its underlying do.
ROOTS = ("SPX", "SPXO", "SPXPM", "SPXQ", "SPXW", "VIX", "VIXW")
OTHER_UNDERLYING = "not an SPX or VIX option"
NO_UNDERLYING = "nothing says whether the option is on SPX or VIX (pass --underlying)"
_SECIDS = {"108105": "SPX", "117801": "VIX"}
_TYPES = {"C": "C", "CALL": "C", "CALLS": "C", "P": "P", "PUT": "P", "PUTS": "P"}
# Binary, range and mini options and variance strips, which vendors file under the same index.
_OTHER_PRODUCTS = ("BSF", "BSK", "BSZ", "BVZ", "SRO", "XSP", "SPY", "VSTRP")
# The many old roots ended in 2010; the longest options listed under them ran to this day.
_LAST_LEGACY_EXPIRY = date(2012, 12, 31)
_LAST_AM_WEEKLY = date(2010, 12, 3)
_FIRST_WEDNESDAY_WEEKLY, _FIRST_THURSDAY_WEEKLY = date(2016, 2, 23), date(2022, 5, 11)
_DAY = timedelta(days=1)
_MONDAY, _TUESDAY, _THURSDAY, _SATURDAY = 0, 1, 3, 5
_STEM = re.compile(r"(?:O:|\.)?([A-Z][A-Z0-9]{0,5})\s*(\d\d)(\d\d)(\d\d)([CP])")


class Unusable(Exception):
    """The option is set aside; the message is the reason."""


@lru_cache(maxsize=1 << 12)
def index_of(name: str) -> str | None:
    """SPX or VIX for a ticker such as ^SPX, _VIX, $SPX.X or SPXW; None for any other."""
    name = re.sub(r"^[\W_]+|\.(X|XO|IND)$| INDEX$", "", name.strip().upper())
    return name[:3] if name in ROOTS else "SPX" if name == "GSPC" else None


def index_in_names(names: tuple[str, ...]) -> str | None:
    """SPX or VIX, by the innermost file name that names a ticker."""
    for name in (re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=SPX|VIX)(?=[a-z]{2})", "_", n).upper() for n in names):
        found = set(re.findall(r"(?<![A-Z])(SPX|VIX)W?(?:VOLS?|OPTIONS?|CHAINS?|DATA)?(?![A-Z])", name))
        if found or re.match(r"[A-Z]+_EOD", name):
            return found.pop() if len(found) == 1 else None
    return None


@lru_cache(maxsize=1 << 14)
def read_stem(stem: str) -> tuple[str, date, str]:
    """The root, expiry and type in an OCC symbol without its strike."""
    if found := _STEM.fullmatch(stem):
        try:
            return found[1], date(2000 + int(found[2]), int(found[3]), int(found[4])), found[5]
        except ValueError:
            pass
    raise Unusable("unreadable option symbol")


def option_type(word: str, own_words: Mapping[str, str]) -> str:
    if found := (own_words or _TYPES).get(word.upper()):
        return found
    raise Unusable("neither a call nor a put")


def is_legacy(written: date) -> bool:
    return written <= _LAST_LEGACY_EXPIRY


def underlying_of(ticker: str, secid: str, root: str, fallback: str | None) -> str:
    if ticker:
        found = index_of(ticker)
    elif secid:
        found = _SECIDS.get(secid.removesuffix(".0")) or index_of(root)
    elif not (found := index_of(root) or fallback) and not root:
        raise Unusable(NO_UNDERLYING)
    if not found:
        raise Unusable(OTHER_UNDERLYING)
    return found


@lru_cache(maxsize=1 << 16)
def normalised(underlying: str, root: str, written: date, is_am: bool | None) -> tuple[str, date]:
    """The root, one of ROOTS, and the last day of an option on SPX or VIX."""
    if not calendars.FIRST_DAY < written < calendars.LAST_DAY:
        raise Unusable("unreadable expiry")
    is_own = root in ROOTS and root.startswith(underlying)
    if root and not is_own and (not is_legacy(written) or root in _OTHER_PRODUCTS or root in ROOTS):
        raise Unusable(f"another product on {underlying}, by its root")
    if underlying == "VIX":
        expiry = vix_last_day(written)
        return ("VIX" if is_vix_monthly(expiry) else "VIXW"), expiry
    # An option of a day that was shut at short notice must not merge with the day before's.
    expiry = written if written.weekday() <= _THURSDAY else calendars.options_day_on_or_before(written)
    if is_own and root != "SPX":
        return root, expiry
    if is_am is not False:
        expiry = _spx_settlement_day(expiry, is_standard=is_own or bool(is_am))
    if is_am is None:
        is_am = is_own or _settles_at_open(expiry)
    return ("SPX" if is_am else "SPXW"), expiry


def is_vix_monthly(expiry: date) -> bool:
    return expiry == calendars.vix_monthly_expiry(expiry.year, expiry.month)


def vix_last_day(written: date) -> date:
    """Some vendors write the last trading day, or the stock options' Saturday, for the settlement day."""
    if written.weekday() == _SATURDAY:
        if written - _DAY == calendars.third_friday(written.year, written.month):
            return calendars.vix_monthly_expiry(written.year, written.month)
    elif written.weekday() in (_MONDAY, _TUESDAY):
        return calendars.vix_expiry(calendars.wednesday_of_week(written))
    elif written == calendars.vix_expiry(calendars.wednesday_of_week(written)):
        return written
    return calendars.options_day_on_or_before(written)


def _spx_settlement_day(day: date, *, is_standard: bool) -> date:
    """OptionsDX until 2016, and some brokers, date an AM-settled option by its last trading day.

    That shows only where no option can have expired on the day as written.
    """
    following = day + _DAY
    is_thursday = day.weekday() == _THURSDAY
    has_weeklies = day >= (_FIRST_THURSDAY_WEEKLY if is_thursday else _FIRST_WEDNESDAY_WEEKLY)
    if following == calendars.spx_monthly_expiry(day.year, day.month):
        return following if is_standard or not has_weeklies else day
    is_early = is_thursday and following <= _LAST_AM_WEEKLY and calendars.is_options_day(following)
    return following if is_early and not _is_quarter_end(day) else day


def _settles_at_open(expiry: date) -> bool:
    if expiry == calendars.spx_monthly_expiry(expiry.year, expiry.month):
        return True
    return expiry <= _LAST_AM_WEEKLY and not _is_quarter_end(expiry)


def _is_quarter_end(day: date) -> bool:
    next_month = date(*calendars.add_months(day.year, day.month, 1), 1)
    return day.month % 3 == 0 and day == calendars.options_day_on_or_before(next_month - _DAY)
