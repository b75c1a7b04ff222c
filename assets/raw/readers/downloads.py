"""What a download from Cboe's website says outside its rows: when it was made, and the index level."""

import re
import threading
from dataclasses import dataclass
from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

from assets.raw.formats import dates
from assets.raw.layouts.layout import Header

_DATEPARSER = threading.Lock()
_OFFSET = re.compile(r"(?:UTC|GMT)\s*[+−-]\d\d?(?::\d\d)?|\b(?:E[DS]?T|UTC|GMT)\b", re.IGNORECASE)
_LEVEL = re.compile(r"(?:last:\s*)?(\d+(?:[.,]\d+)?)", re.IGNORECASE)


@dataclass(frozen=True)
class Download:
    #: New York time; midnight if only the date is known.
    moment: datetime | None
    price: float | None
    title: str = ""


def read_download(header: Header, date_order: str | None, zone: ZoneInfo) -> Download:
    if "timestamp" in header.facts:
        stamp = dates.read_any_order(header.facts["timestamp"], date_order)
        level = _level([header.facts.get("current_price", "")])
        return Download(stamp and dates.in_new_york(stamp, UTC), level, header.facts["timestamp"])
    levels = (_level(row[1:2]) for row in header.above if row and re.search(r"(?i)index|spx|vix", row[0]))
    level = next(filter(None, levels), None)
    titles = [title for row in reversed(header.above) if (title := _date_title(row))]
    # Cboe's own line has a time of day; a title that the user added above it may have another date.
    for title in sorted(titles, key=lambda text: not re.search(r"\d:\d\d", text))[:1]:
        stamp = dates.read_any_order(title, date_order) or _in_any_language(title)
        is_bare = stamp is None or stamp.time() == time()
        return Download(stamp if is_bare or not stamp else dates.in_new_york(stamp, zone), level, title)
    return Download(None, level)


def _level(cells: list[str]) -> float | None:
    found = _LEVEL.fullmatch(cells[0]) if cells else None
    return float(found[1].replace(",", ".")) or None if found else None


def _date_title(row: list[str]) -> str | None:
    """The date is often not quoted, so that its commas split it over several cells."""
    text = re.split(r"(?i),?\s*\bbid\b", ", ".join(filter(None, row)))[0][:120]
    if not re.match(r"(?i)date:", text) and "@" not in text:
        return None
    # A spreadsheet garbles the browser's minus sign and its narrow space.
    text = re.sub(r"(?i)(UTC|GMT)(?:\?|âˆ’|\ufffd+)(?=\d)", r"\1-", text)
    text = re.sub(r"(?i)(?<=\d)(?:\?|â€¯|\ufffd+)(?=[AP]M)", " ", text)
    return re.sub(r"(?i)^date:\s*", "", text)


def _in_any_language(title: str) -> datetime | None:
    """The browser writes the date in its own language. A date in numbers alone is never left to a guess."""
    if re.search(r"(?<![\d./-])\d\d?[/.-]\d\d?[/.-]\d\d", title):
        return None
    import dateparser

    offset = _OFFSET.search(title)
    clock = dates.read_time(f"0:00 {offset[0]}") if offset else None
    with _DATEPARSER:
        settings = {"STRICT_PARSING": True, "PARSERS": ["absolute-time"]}
        stamp = dateparser.parse(_OFFSET.sub(" ", title), settings=settings)
    if stamp is None or not re.search(rf"(?<!\d){stamp.year}(?!\d)", title):
        return None
    return stamp.replace(tzinfo=clock.tzinfo) if clock else stamp
