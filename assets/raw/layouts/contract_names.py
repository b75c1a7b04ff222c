"""What VIX futures and options are called in cells, headers and file names."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from analytics import calendars
from assets.raw.formats import dates

_MONTH_CODES = "FGHJKMNQUVXZ"
_CBOE_LABEL = re.compile(r"(?:VX ?)?([FGHJKMNQUVXZ]) ?\(\w+\.?[ -](\d{4}|\d\d)\)")
# VX is Cboe's symbol, UX Bloomberg's and VI Barchart's. Refinitiv adds the decade, as in ^1.
_SYMBOL = re.compile(
    r"(?:[/@]|CBOE[/:_]|CFE[/:_])?(?:VX(?:\+VXT)?|UX|VI)(\d\d)?[/ _]?([FGHJKMNQUVXZ])(\d{4}|\d\d?)"
    r"(?: INDEX|\.CBF|\^\d)?"
)
# A month written as a day 00 is pysystemtrade's way.
_MONTH = re.compile(
    r"(?:(?:VI?X|UX)[ _-]?)?(?:(?P<year>20\d\d)[-_/. ]?(?P<month>0[1-9]|1[0-2])(?:00)?(?:\.0+)?"
    r"|(?P<name>[A-Z]{3,9})(?:[ _'-]*(?=20\d\d)|[_'-]?| ')(?P<after>(?:20)?\d\d)"
    r"|(?P<code>[FGHJKMNQUVXZ])(?P<digits>20\d\d|1[3-9]|[2-5]\d))"
)
_SYMBOL_IN_NAME = re.compile(r"(?<![A-Z])(?:VX|UX|VI(?!X))_?([FGHJKMNQUVXZ](?:20)?\d\d)(?![\dA-Z])")
_MONTH_IN_NAME = re.compile(
    r"(?<![A-Z])(VI?X)[ _-]?(20\d\d[-_]?(?:0[1-9]|1[0-2])|[A-Z]{3,9}[ _-]?20\d\d)(00)?(?![-_]?\d)"
)
_EXPIRY_IN_NAME = re.compile(r"(?<![A-Z])VX[ _-]?(20\d\d)-?(0[1-9]|1[0-2])-?(\d\d)(?!\d)")
# VXX2018 is a November future, or a year of the note VXX.
_ALSO_A_TICKER = re.compile(r"VX[XZNV]_?20\d\d|VX[XZNV]_\d\d")
_POSITION = re.compile(r"(?:.*[/:_])?(?:VXC?|UX|VIC?|F|M)[ _]?(\d\d?)(?:!|[ _]INDEX)?")
# An OCC symbol, Bloomberg's VIX US 03/20/24 C12 Index, or a side and a strike alone.
_OPTIONS = (
    r"(?:O:)?(?P<root>[A-Z]+) *(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)(?P<side>[CP])(?P<mills>\d{8})",
    r"(?P<root>[A-Z]+)(?: U[SO])? (?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d\d) "
    r"(?P<side>[CP])(?P<strike>\d+(?:\.\d+)?)(?: INDEX)?",
    r"(?:(?P<root>VIX|SPX)[ _]?)?(?P<side>C|P|CALL|PUT)[ _]?(?P<strike>\d+(?:\.\d+)?)",
    r"(?:(?P<root>VIX|SPX)[ _]?)?(?P<strike>\d+(?:\.\d+)?)[ _]?(?P<side>C|P|CALL|PUT)",
)


@dataclass(frozen=True)
class Label:
    """A contract month, and the number of the week if the symbol has one."""

    month: int
    year_digits: str
    week: int | None = None
    #: Cboe's files label a weekly contract as that month's monthly one.
    may_be_weekly: bool = False

    def monthly_expiry(self, traded: date) -> date:
        year = int(self.year_digits)
        if len(self.year_digits) == 1:
            # A contract of December may still have a stray row in January.
            year = traded.year - 1 + (year - traded.year + 1) % 10
        return calendars.vix_monthly_expiry(min(max(dates.full_year(year), 2000), 2059), self.month)


@lru_cache(maxsize=1 << 12)
def read_label(text: str) -> Label | None:
    text = text.strip().upper()
    if found := _CBOE_LABEL.fullmatch(text):
        return Label(_MONTH_CODES.index(found[1]) + 1, found[2], may_be_weekly=True)
    if found := _SYMBOL.fullmatch(text):
        return Label(_MONTH_CODES.index(found[2]) + 1, found[3], int(found[1]) if found[1] else None)
    if not (found := _MONTH.fullmatch(text)):
        return None
    if found["code"]:
        return Label(_MONTH_CODES.index(found["code"]) + 1, found["digits"])
    month = int(found["month"]) if found["month"] else dates.english_month(found["name"].lower())
    return Label(month, found["year"] or found["after"]) if month else None


def as_symbol(text: str) -> str | None:
    """One spelling for a label, such as VXZ18. VIX3 and VIX30 are no November futures."""
    label = None if re.fullmatch(r"(?i)VIX\d{1,4}", text) else read_label(text)
    if label is None:
        return None
    week = f"{label.week:02d}" if label.week else ""
    return f"VX{week}{_MONTH_CODES[label.month - 1]}{label.year_digits[-2:]}"


def is_symbol(text: str) -> bool:
    """Whether the text names the product too, and not a month alone."""
    return bool(as_symbol(text) and re.search(r"(?i)VX|UX|VI", text))


def position(text: str) -> int | None:
    """The place on the curve that a name such as VX1, UX2 Index or F3 stands for."""
    found = _POSITION.fullmatch(text.strip().upper())
    return int(found[1]) if found else None


@lru_cache(maxsize=1 << 12)
def read_option(text: str) -> dict[str, str]:
    """The fields of a chain that a name such as C12 gives. Empty if it names no option."""
    found = next(filter(None, (re.fullmatch(form, text.strip().upper()) for form in _OPTIONS)), None)
    if not found:
        return {}
    parts = found.groupdict()
    fields = {
        "option_type": parts["side"][0],
        "strike": parts.get("strike") or str(int(parts["mills"]) / 1000),
    }
    if parts["root"]:
        fields["underlying"] = parts["root"]
    if "year" in parts:
        fields["expiry_date"] = "20{year}-{month:0>2}-{day:0>2}".format(**parts)
    return fields


def in_file_names(names: tuple[str, ...]) -> tuple[str | None, bool]:
    """The monthly contract that the sheet or file is named for, and whether that is beyond doubt."""
    for name in map(str.upper, names[:2]):
        if len(symbols := _SYMBOL_IN_NAME.findall(name)) == 1:
            return as_symbol(f"VX{symbols[0]}"), not _ALSO_A_TICKER.search(name)
        for year, month, day in _EXPIRY_IN_NAME.findall(name):
            if int(year) < calendars.LAST_DAY.year and calendars.vix_monthly_expiry(
                int(year), int(month)
            ).day == int(day):
                return as_symbol(year + month), True
        if len(months := _MONTH_IN_NAME.findall(name)) == 1 and as_symbol(months[0][1]):
            product, month, day = months[0]
            return as_symbol(month), product == "VX" or bool(day)
    return None, False
