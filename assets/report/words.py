"""Numbers and dates as a reader wants them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from itertools import pairwise

import polars as pl

_MINUS = "−"
_DAY = re.compile(r"\b\d{1,2} [A-Z][a-z]+ \d{4}\b")
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-5, 1e9


def fixed(value: float | None, decimals: int = 2, *, signed: bool = False) -> str:
    if value is None:
        return ""
    sign = "+" if signed and round(value, decimals) else ""
    return f"{value:{sign}z,.{decimals}f}".replace("-", _MINUS)


def significant(value: float) -> str:
    """Three or four significant digits."""
    size = abs(value)
    if size and not _SMALLEST_PLAIN <= size < _LARGEST_PLAIN:
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.2e}").replace("-", _MINUS)
    magnitude = math.floor(math.log10(size)) if size else 0
    return fixed(value, max(0, 3 - magnitude) if magnitude >= 0 else 2 - magnitude)


def dollars(value: float | None, *, signed: bool = True) -> str:
    return re.sub(r"(?=\d)", "$", fixed(value, 0, signed=signed), count=1)


def percent(share: float | None, decimals: int = 0) -> str:
    return "" if share is None else f"{fixed(100 * share, decimals)}%"


def share_of(flags: pl.Series) -> str:
    """Never rounded to all or none."""
    share = sum(flags) / len(flags)
    return percent(share if share in (0, 1) else min(max(share, 0.01), 0.99))


def day_name(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def short_day(day: date | None) -> str:
    return f"{day.day} {day:%b %Y}" if day else ""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def sentences(*parts: str) -> str:
    """Joins those that are not empty. A date that was the last one named becomes "that day"."""
    text = " ".join(part for part in parts if part)
    days = list(_DAY.finditer(text))
    for earlier, later in reversed(list(pairwise(days))):
        if earlier[0] == later[0]:
            text = f"{text[: later.start()]}that day{text[later.end() :]}"
    return text


def slug(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower()).strip("-")
