"""Reads whole columns of dates, and settles from the file's own dates whether day or month comes first."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import polars as pl

from analytics.calendars import LAST_DAY, NEW_YORK, options_days
from assets.raw.formats import dates
from assets.raw.formats.grid import distinct
from assets.raw.formats.refusal import Refusal, shown

_ORDERS = ("dmy", "mdy")
_MIN_RUN = 3
_SATURDAY = 5
_CENTURY_APART = 90
# Below this many distinct texts, reading each in Python beats a call into Polars.
_FEW = 40
_ISO = re.compile(r"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d|$)")
_ISO_DAY = pl.first().str.slice(0, 10).str.to_date("%Y-%m-%d", strict=False)


class DateReader:
    """`evidence` yields the file's date texts some at a time. It is called only if the order matters.

    `fallback` is the user's order, for a file whose dates fit both. `usual` is the publisher's, which counts
    last, since a spreadsheet may have changed it.
    """

    def __init__(
        self,
        fallback: str | None,
        evidence: Callable[[], Iterable[list[str]]],
        is_daily: bool,
        usual: str | None = None,
    ) -> None:
        self._fallback, self._evidence, self._is_daily = fallback, evidence, is_daily
        self._usual = usual
        #: None while no date has needed one.
        self.order: str | None = None
        self.has_used_zone = False
        self.note: str | None = None

    def day(self, text: str | None) -> date | None:
        stamp = self._stamp(text)
        return stamp.date() if stamp else None

    def days(self, column: pl.Series) -> pl.Series:
        """The dates as written, whatever time and zone follow them."""
        column = _with_early_unix_times(column)
        texts = distinct(column)
        if len(texts) > _FEW and _ISO.match(texts[0] or "") and texts.str.contains(_ISO.pattern).all():
            return _in_range(column.to_frame().select(_ISO_DAY).to_series())
        days = [self.day(text) for text in texts]
        _check_century(texts, days)
        return _mapped(column, texts, pl.Series(days, dtype=pl.Date))

    def moments(self, column: pl.Series, zone: ZoneInfo, *, are_bars: bool = False) -> pl.Series:
        """New York wall times. Except in bars, midnight stands for a bare date and is not converted."""
        column = _with_early_unix_times(column)
        first = self._stamp(next(iter(column.drop_nulls().head(1)), None))
        self.has_used_zone |= first is not None and first.tzinfo is None
        if (moments := _iso_moments(column, zone, are_bars)) is not None:
            return moments
        texts = distinct(column)
        stamps = (self._stamp(text) for text in texts)
        converted = [stamp and _converted(stamp, zone, are_bars) for stamp in stamps]
        return _mapped(column, texts, pl.Series(converted, dtype=pl.Datetime("us")))

    def _stamp(self, text: str | None) -> datetime | None:
        if not text:
            return None
        stamp = dates.read_stamp(text, self.order)
        if stamp or not dates.unordered_parts(text) or not dates.looks_like_date(text):
            return stamp
        if self.order:
            raise Refusal(
                f"the date {shown(text)} is not in the order {self.order}, as the file's other dates are. "
                "A spreadsheet may have swapped day and month in some rows: load the original file."
            )
        self.order = self._settled_order(text)
        return self._stamp(text)

    def _settled_order(self, example: str) -> str:
        seen: set[str] = set()
        for texts in self._evidence():
            fresh = [text for text in texts if text not in seen and dates.unordered_parts(text)]
            seen.update(fresh)
            _check_unswapped(texts, fresh)
            for text in fresh:
                fitting = [order for order in _ORDERS if dates.read_stamp(text, order)]
                if len(fitting) == 1:
                    if not self._fallback:
                        _check_year_last(seen, fitting[0])
                    return fitting[0]
        if self._fallback:
            return self._fallback
        readings = {order: {dates.read_day(text, order) for text in seen} - {None} for order in _ORDERS}
        if all(dates.read_day(text, "dmy") == dates.read_day(text, "mdy") for text in seen):
            return "mdy"
        runs = [order for order in _ORDERS if _is_run(sorted(filter(None, readings[order])))]
        if self._is_daily and len(runs) == 1:
            self.note = f"Dates are read as {runs[0]}, the only order that gives consecutive trading days."
            return runs[0]
        if self._usual and all(day and day.weekday() < _SATURDAY for day in readings[self._usual]):
            self.note = f"Dates are read as {self._usual}, as the publisher writes them."
            return self._usual
        raise Refusal(
            f"the date {shown(example)} could have the day or the month first, and no date in the file "
            "settles it. Pass --date-order dmy or --date-order mdy."
        )


def _with_early_unix_times(column: pl.Series) -> pl.Series:
    """Before 1980, Unix times look like other numbers. Only the whole column shows what they are."""
    first = column.first()
    if not isinstance(first, str) or not first.lstrip("-").isdigit():
        return column
    seconds = column.cast(pl.Int64, strict=False)
    is_plain = seconds.is_between(0, 60_000) | seconds.is_between(18_500_101, 20_601_231)
    is_early = (seconds.abs() < 4e9) & (seconds < 3e8) & ~is_plain
    if (
        not is_early.any()
        or 2 * is_plain.sum() > len(column)
        or not ((seconds < -60_000) | (seconds > 1e8)).any()
    ):
        return column
    return pl.from_epoch(seconds, "s").dt.to_string("%Y-%m-%dT%H:%M:%SZ")


def _is_run(days: list[date]) -> bool:
    """Whether the days follow each other. The bond market has a few holidays, and open days, of its own."""
    if len(days) < _MIN_RUN or any(day.weekday() >= _SATURDAY for day in days):
        return False
    return len(set(days) ^ set(options_days(days[0], days[-1]))) <= (len(days) > _MIN_RUN)


def _check_unswapped(texts: list[str], unordered: list[str]) -> None:
    """A spreadsheet of another country makes dates of days 1 to 12, swapped, and leaves the rest as text."""
    converted = [day for text in texts if text.endswith(" 00:00:00") and (day := dates.read_day(text))]
    if not any(day.day != day.month for day in converted) or any(day.day > 12 for day in converted):
        return
    if unordered and not any(all(dates.read_stamp(text, order) for order in _ORDERS) for text in unordered):
        raise Refusal(
            f"dates such as {shown(unordered[0])} are text, while those up to the 12th are date cells: the "
            "spreadsheet has swapped their day and month. Load the original file."
        )


def _check_year_last(texts: set[str], order: str) -> None:
    """24-01-15 reads as day 24 too. The wrong reading scatters a file's dates over weekends and years."""
    parts = [part for text in sorted(texts) if (part := dates.unordered_parts(text))]
    if order != "dmy" or any(len(year) > 2 or len(first) < 2 for first, _, year in parts):
        return
    year_first = [dates.read_day(f"{dates.full_year(int(y))}-{m}-{d}") for y, m, d in parts]
    year_last = [dates.read_day("/".join(part), order) for part in parts]
    if all(year_first) and _scatter(year_first) <= _scatter(year_last):
        raise Refusal(
            f"the date {shown('-'.join(parts[0]))} could have the year first or last. Save the file with "
            "four-digit years, or pass --date-order dmy if the day is first."
        )


def _scatter(days: list[date | None]) -> tuple[int, int]:
    known = [day for day in days if day]
    return sum(day.weekday() == 6 for day in known), (max(known) - min(known)).days


def _check_century(texts: pl.Series, days: list[date | None]) -> None:
    """A history that starts before 1961 and has two-digit years runs on to 2060, and again from 1961."""
    years = {day.year: text for text, day in zip(texts, days, strict=True) if day}
    if years and max(years) - min(years) > _CENTURY_APART:
        ends = (min(years), max(years))
        if not any(str(year) in years[year] or years[year].isdigit() for year in ends):
            raise Refusal(
                f"the century of {shown(years[max(years)])} cannot be told: two-digit years are read as 1961 "
                "to 2060, and this file starts earlier. Save it with four-digit years."
            )


def _converted(stamp: datetime, zone: ZoneInfo, are_bars: bool) -> datetime:
    is_bare = stamp.time() == time() and not are_bars
    return stamp.replace(tzinfo=None) if is_bare else dates.in_new_york(stamp, zone)


def _iso_moments(column: pl.Series, zone: ZoneInfo, are_bars: bool) -> pl.Series | None:
    """The whole column at once, if it is all in one ISO form."""
    first = column.drop_nulls().first()
    if not isinstance(first, str) or len(first) < 19 or first[4] != "-" or first[10] not in "T ":
        return None
    has_offset = first.endswith("Z") or first[-6] in "+-" or first[-5] in "+-"
    form = f"%Y-%m-%d{first[10]}%H:%M:%S" + "%.f" * ("." in first) + "%#z" * has_offset
    stamps = column.str.to_datetime(form, time_unit="us", strict=False, cache=False)
    if stamps.null_count() > column.null_count():
        return None
    if has_offset or zone != NEW_YORK:
        if not has_offset:
            stamps = stamps.dt.replace_time_zone(zone.key, ambiguous="earliest", non_existent="null")
        stamps = stamps.dt.convert_time_zone(NEW_YORK.key).dt.replace_time_zone(None)
        if not are_bars and (is_bare := column.str.slice(11, 8) == "00:00:00").any():
            bare = column.str.slice(0, 10).str.to_datetime("%Y-%m-%d", time_unit="us", strict=False)
            stamps = bare.zip_with(is_bare, stamps)
    return _in_range(stamps)


def _in_range(values: pl.Series) -> pl.Series:
    ends = (values.min(), values.max())
    if all(isinstance(end, date) and dates.FIRST_YEAR <= end.year <= LAST_DAY.year for end in ends):
        return values
    return values.set(~values.dt.year().is_between(dates.FIRST_YEAR, LAST_DAY.year).fill_null(True), None)


def _mapped(column: pl.Series, texts: pl.Series, values: pl.Series) -> pl.Series:
    if len(texts) == len(column):
        return values.alias(column.name)
    if len(texts) == 1:
        return values.new_from_index(0, len(column)).alias(column.name)
    return column.replace_strict(texts, values, return_dtype=values.dtype)
