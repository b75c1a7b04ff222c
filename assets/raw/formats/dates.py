"""Dates and times in the spellings that vendors and spreadsheets use."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from importlib import import_module
from zoneinfo import ZoneInfo

from analytics.calendars import LAST_DAY, NEW_YORK

FIRST_YEAR = 1850
_EXCEL_EPOCH = datetime(1899, 12, 30)
_ENGLISH = "january february march april may june july august september october november december"
_LANGUAGES = ("de", "fr", "es", "it", "pt", "nl", "sv", "da", "nb", "tr", "ro", "ru")
_ZONE_NAMES = {
    abbreviation: name
    for name, abbreviations in {
        "UTC": "z utc gmt",
        "America/New_York": "et est edt us/eastern",
        "America/Chicago": "ct cst cdt us/central",
        "America/Los_Angeles": "pt pst pdt",
        "Europe/London": "bst",
        "Europe/Berlin": "cet cest mez mesz",
        "Europe/Athens": "eet eest",
        "Europe/Moscow": "msk",
        "Asia/Hong_Kong": "hkt sgt",
        "Asia/Tokyo": "jst kst",
        "Australia/Sydney": "aest aedt",
    }.items()
    for abbreviation in (*abbreviations.split(), name.lower())
}
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[\s,@]+(?:at |um |à |alle |às |a las )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:([ap])\.? ?m\b\.?)?\s*([a-z]*|[a-z]+/[a-z_]+)\s*(?:([+-])(\d\d?):?(\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. 年년] ?(\d\d?)[-/. 月월] ?(\d\d?)[.日일]?")
_PACKED = re.compile(r"((?:18|19|20)\d\d)(\d\d)(\d\d)(?:\.0+)?")
_PACKED_TIME = re.compile(r"^(20[0-4]\d[01]\d[0-3]\d)[ t_]?([0-2]\d)([0-5]\d)([0-5]\d)$")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)")
_YEAR_FIRST_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_YEAR_LAST_IN_NAME = re.compile(r"(?<!\d)(\d\d?)[-_.]?([A-Za-z]{3}|(?<!\d)\d\d?(?!\d))[-_.]?(20\d\d)(?!\d)")
_NUMBER = re.compile(r"\d{5,19}(?:\.\d+)?")
_TOKENS = re.compile(r"(\d+)(?:st|nd|rd|th|er)?|([^\W\d]+)")


@lru_cache(maxsize=1 << 14)
def read_stamp(text: str, order: str | None) -> datetime | None:
    """The date and time as written, with a zone if one is given; midnight if there is no time.

    `order` is dmy or mdy. Without it, dates that need it are unreadable.
    """
    day_text, clock = _split(text)
    try:
        stamp = _read_day(day_text, order)
        if stamp and clock:
            stamp = datetime.combine(stamp.date(), _read_clock(clock))
    except (ValueError, OverflowError, KeyError):
        return None
    return stamp if stamp and FIRST_YEAR <= stamp.year <= LAST_DAY.year else None


def read_day(text: str, order: str | None = None) -> date | None:
    stamp = read_stamp(text, order)
    return stamp.date() if stamp else None


def read_time(text: str) -> time | None:
    """A time of day that stands alone."""
    day_text, clock = _split(text)
    try:
        # Workbooks put a lone time on their day zero.
        return _read_clock(clock) if clock and day_text in ("", "1899-12-31", "1899-12-30") else None
    except (ValueError, KeyError):
        return None


def unordered_parts(text: str) -> tuple[str, ...] | None:
    """The three numbers of a date such as 01/02/2024, whose meaning depends on the order."""
    found = _YEAR_LAST.fullmatch(_split(text)[0])
    return found.groups() if found else None


def read_any_order(text: str, fallback: str | None = None) -> datetime | None:
    """A lone date. If day and month could be either way round, only `fallback` settles it."""
    readings = {read_stamp(text, order) for order in ("dmy", "mdy")} - {None}
    return readings.pop() if len(readings) == 1 else read_stamp(text, fallback)


def looks_like_date(text: str) -> bool:
    """Whether a cell is a date in some order."""
    return bool(read_stamp(text, "mdy") or read_stamp(text, "dmy"))


def in_new_york(stamp: datetime, zone: tzinfo = NEW_YORK) -> datetime:
    """New York's wall time. `zone` applies if the stamp has none of its own."""
    return stamp.replace(tzinfo=stamp.tzinfo or zone).astimezone(NEW_YORK).replace(tzinfo=None)


def zone_in_label(label: str) -> str | None:
    """The zone that a column's name gives, as in `Time (UTC)`. An offset after it makes it another."""
    words = [] if re.search(r"[+-]\d", label) else re.findall(r"[a-z]{2,}", label.lower())
    return next(filter(None, map(_ZONE_NAMES.get, words)), None)


def dates_in(name: str) -> list[date]:
    """The dates in a file's name that can be read in only one way."""
    days = [read_day("-".join(parts)) for parts in _YEAR_FIRST_IN_NAME.findall(name)]
    stamps = [] if days else [read_any_order("-".join(parts)) for parts in _YEAR_LAST_IN_NAME.findall(name)]
    return [day for day in (*days, *(stamp and stamp.date() for stamp in stamps)) if day]


def full_year(year: int) -> int:
    """Two-digit years run from 1961 to 2060."""
    if year >= 100:
        return year
    return year + (2000 if 2000 + year <= LAST_DAY.year else 1900)


def english_month(word: str) -> int | None:
    return _english_months().get(word)


def month_number(word: str) -> int | None:
    return english_month(word) or _foreign_months().get(word)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = text[:80].lower()
    if not text.isascii():
        text = " ".join(re.sub("[−–‑]", "-", text).split())
    text = text.strip(" \t'\"=")
    text = _PACKED_TIME.sub(r"\1 \2:\3:\4", text)
    clock = _CLOCK.search(text) if ":" in text else None
    return (text[: clock.start()] if clock else text), clock


def _read_day(text: str, order: str | None) -> datetime | None:
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, found.groups())
        month, day = (first, second) if order == "mdy" else (second, first)
        return datetime(full_year(year), month, day) if order else None
    if found := _YEAR_FIRST.fullmatch(text) or _PACKED.fullmatch(text):
        return datetime(int(found[1]), int(found[2]), int(found[3]))
    if _NUMBER.fullmatch(text):
        return _from_number(float(text))
    return _from_words(text)


def _from_number(number: float) -> datetime | None:
    """A spreadsheet's day count, or Unix time in seconds or in thousandths, millionths or billionths."""
    if number < 60_000:
        return _EXCEL_EPOCH + timedelta(seconds=round(number * 86_400))
    if number < 3e8:
        return None
    while number > 1e11:
        number /= 1000
    return datetime.fromtimestamp(number, UTC)


def _from_words(text: str) -> datetime | None:
    tokens = _TOKENS.findall(text)
    numbers = [number for number, _ in tokens if number]
    words = [word for _, word in tokens if word and word not in ("de", "of", "г")]
    # A weekday may come first; anything longer is a sentence, such as a footer.
    if len(numbers) != 2 or not 1 <= len(words) <= 2 or ":" in text:
        return None
    if len(words) == 2 and (tokens[0][0] or not _is_weekday(words[0])):
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    month = month_number(words[-1])
    return datetime(full_year(int(year)), month, int(day)) if month and len(year) in (2, 4) else None


def _is_weekday(word: str) -> bool:
    return word[:3] in ("mon", "tue", "wed", "thu", "fri", "sat", "sun") or word in _foreign_words("day")


def _read_clock(clock: re.Match[str]) -> time:
    hour, minute, second, half, zone_name, sign, offset_hours, offset_minutes = clock.groups()
    zone: tzinfo | None = ZoneInfo(_ZONE_NAMES[zone_name]) if zone_name else None
    if sign:
        offset = timedelta(hours=int(offset_hours), minutes=int(offset_minutes or 0))
        zone = timezone(offset if sign == "+" else -offset)
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    return time(hours, int(minute), int(second or 0), tzinfo=zone)


@cache
def _english_months() -> dict[str, int]:
    return {name[:n]: month for month, name in enumerate(_ENGLISH.split(), 1) for n in (3, 4, 9)}


@cache
def _foreign_months() -> dict[str, int]:
    months = {word: month for month, name in enumerate(_ENGLISH.split(), 1) for word in _foreign_words(name)}
    return {word: month for word, month in months.items() if len(word) > 2} | {"mrz": 3}


@cache
def _foreign_words(ending: str) -> frozenset[str]:
    """Other languages' words for the English words that end so, from dateparser's tables."""
    tables = (import_module(f"dateparser.data.date_translation_data.{code}").info for code in _LANGUAGES)
    return frozenset(w for table in tables for key in table if key.endswith(ending) for w in table[key])
