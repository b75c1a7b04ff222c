"""Gives a seed's columns their types. A column gets one only if no cell loses anything by it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from analytics.calendars import NEW_YORK
from assets.raw.formats import dates, numbers
from assets.raw.formats.date_columns import DateReader
from assets.raw.formats.refusal import Refusal, shown
from assets.schema import Column
from orchestration.loader.seed_cells import Cells

_MOMENT = pl.Datetime("us")
_TRUTHS = {"true": True, "false": False}
_DECLARED_TRUTHS = _TRUTHS | {"yes": True, "no": False, "y": True, "n": False, "1": True, "0": False}
_DAY_NAME = re.compile(r"(?i:(^|[\W_])(date|datum|day|dt))$|[a-z]Date$")
# 20240102, or a spreadsheet's count of days.
_DAY_NUMBERS = (r"^(19|20)\d\d[01]\d[0-3]\d$", r"^[3-5]\d{4}$")
_NO_VALUE = (*numbers.MISSING, "inf", "-inf", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!")
# Leading zeros, a spreadsheet's mark of text, a footnote's star, too many digits, and telephone numbers.
_CODE = r"""^[+-]?0\d|^'|^="|\*$|^[+-]?\d{19,}$|^\+\d{9,}$|\d (\d\d?|\d{4,})$"""
_LIKE_A_POWER = r"^\d+[eE]\d+$"
_UNITS = {"%": "percent", "$": "dollars"}
_ZONED = r"(?i):\d\d(?:[.,]\d+)?\s*(?:z|utc|gmt|[ecp][sd]?t|[+-]\d\d:?\d*)$"


@dataclass(frozen=True)
class Typer:
    cells: Cells
    #: By column.
    declared: Mapping[str, pl.DataType]
    date_order: str | None
    decimal_mark: str | None

    def typed(self, name: str) -> tuple[Column, pl.Series]:
        column, wanted = self.cells.columns[name], self.declared.get(name)
        if column.dtype in (pl.Categorical, pl.Enum, pl.Null):
            column = column.cast(pl.String)
        if column.dtype != pl.String:
            column = _stored(column)
            if wanted in (None, column.dtype):
                return Column(name, column.dtype, ""), column
            column = column.cast(pl.String)
        present = _present(column)
        if wanted is None:
            return self._inferred(column, present)
        values = column if wanted == pl.String else self._read(present, wanted)
        if (lost := self._first_lost(present, values)) is not None:
            raise Refusal(f"{lost}, which is no {Column(name, wanted, '').sql_type}.")
        return Column(name, wanted, "", _unit(present, wanted)), values

    def _inferred(self, column: pl.Series, present: pl.Series) -> tuple[Column, pl.Series]:
        note = ""
        for dtype in self._candidates(present):
            values = self._read(present, dtype)
            lost = self._first_lost(present, values)
            if lost is None:
                return Column(column.name, dtype, "", _unit(present, dtype)), values
            if 2 * values.count() > present.count():
                note = f"Kept as text, since {lost}."
        return Column(column.name, pl.String(), note), column

    def _candidates(self, present: pl.Series) -> list[pl.DataType]:
        texts = present.drop_nulls().unique(maintain_order=True)
        if texts.is_empty():
            return []
        sample = texts.head(50).to_list()
        is_packed = bool(_DAY_NAME.search(texts.name)) and any(
            texts.str.contains(n).all() for n in _DAY_NUMBERS
        )
        is_dated = 2 * sum(dates.looks_like_date(text) and not _is_bare_number(text) for text in sample)
        if is_packed or is_dated > len(sample) or texts.str.contains(r"^\d{4}-\d\d-\d\d$").all():
            has_times = texts.str.contains(r"\d:\d") & ~texts.str.contains(
                r"[ T]0?0:00(:00(\.0+)?)?([Z +-]|$)"
            )
            return [_MOMENT if has_times.any() else pl.Date()]
        if self.cells.is_typed:
            return []
        if texts.str.to_lowercase().is_in(_TRUTHS).all():
            return [pl.Boolean()]
        signs = [texts.str.contains(sign, literal=True) for sign in _UNITS]
        is_power = texts.str.contains(_LIKE_A_POWER).any() and not texts.str.contains("[.,]").any()
        if texts.str.contains(_CODE).any() or is_power or (signs[0].any() and not signs[0].all()):
            return []
        if 2 * sum(map(_is_number, sample)) <= len(sample):
            return []
        has_fractions = texts.str.contains(f"[{self._mark}eE]").any()
        return [pl.Float64() if has_fractions else pl.Int64()]

    def _read(self, texts: pl.Series, dtype: pl.DataType) -> pl.Series:
        """NULL where a cell is not of the type."""
        if dtype == pl.Boolean:
            return texts.str.to_lowercase().replace_strict(_DECLARED_TRUTHS, default=None, return_dtype=dtype)
        if dtype == pl.Time:
            return pl.Series(texts.name, [text and dates.read_time(text) for text in texts], dtype)
        if dtype.is_temporal():
            return self._dates(texts, dtype)
        values = numbers.read_numbers(texts, self._mark).fill_nan(None)
        if dtype == pl.Float64:
            return values
        # A float holds only fifteen digits.
        whole = values.set((values != values.round()) | (values.abs() > 2**53), None).cast(pl.Int64)
        return texts.cast(pl.Int64, strict=False).fill_null(whole)

    def _dates(self, texts: pl.Series, dtype: pl.DataType) -> pl.Series:
        written = texts.drop_nulls().unique(maintain_order=True).to_list()
        reader = DateReader(self.date_order, lambda: [written], is_daily=False)
        try:
            values = (
                reader.days(texts) if dtype == pl.Date else reader.moments(texts, NEW_YORK, are_bars=True)
            )
        except Refusal as refusal:
            cause = re.split(r"(?:, or pass| Pass) --date-order", str(refusal))
            remedy = _setting("date_order: dmy", "date_order: mdy") if len(cause) > 1 else ""
            raise Refusal(f"in the column {texts.name}, {cause[0].rstrip('.')}.{remedy}") from None
        # A plain date is one in any year, such as 9999-12-31.
        return values.fill_null(texts.str.to_date("%Y-%m-%d", strict=False).cast(dtype))

    @cached_property
    def _mark(self) -> str:
        """The decimal mark, which one file has only one of."""
        if self.decimal_mark:
            return self.decimal_mark
        columns = [
            column
            for column in self.cells.columns
            if column.dtype == pl.String and self.declared.get(column.name, pl.Float64()).is_numeric()
            if all(map(_is_number, _present(column).drop_nulls().head(20)))
        ]
        found = numbers.mark_evidence(column.str.replace(r"[eE][+-]?\d+$", "") for column in columns)
        if bool(found.points) != bool(found.commas):
            return "." if found.points else ","
        is_plain = self.cells.delimiter in (None, ",") or (
            self.cells.delimiter != ";" and "," not in (found.doubtful or "")
        )
        if not found.points and (is_plain or not found.doubtful):
            return "."
        cause = (
            "some numbers have a decimal point and others a decimal comma."
            if found.points
            else f"the number {shown(found.doubtful)} could have a decimal mark or a thousands separator."
        )
        raise Refusal(cause + _setting('decimal_mark: "."', 'decimal_mark: ","'))

    def _first_lost(self, texts: pl.Series, values: pl.Series) -> str | None:
        places = (texts.is_not_null() & values.is_null()).arg_true()
        if places.is_empty():
            return None
        return f"line {self.cells.lines[places[0]]} has {shown(texts[places[0]])} in the column {texts.name}"


def _stored(column: pl.Series) -> pl.Series:
    """A column that has a type already, in the nearest that a table holds."""
    dtype = column.dtype
    if isinstance(dtype, pl.Datetime):
        local = column.dt.replace_time_zone(None)
        # pandas has no type for a day.
        if (local == local.dt.truncate("1d")).all():
            return local.cast(pl.Date)
        if dtype.time_zone:
            local = column.dt.convert_time_zone(NEW_YORK.key).dt.replace_time_zone(None)
        return local.cast(_MOMENT)
    if dtype.is_integer():
        fitting = column.cast(pl.Int64, strict=False)
        return fitting if fitting.count() == column.count() else column.cast(pl.String)
    if dtype.is_numeric():
        return column.cast(pl.String).cast(pl.Float64) if dtype == pl.Float32 else column.cast(pl.Float64)
    if dtype in (pl.Date, pl.Time, pl.Boolean):
        return column
    raise Refusal(f"the column {column.name} has the type {dtype}, which no table holds.")


def _present(column: pl.Series) -> pl.Series:
    """Without the words for a missing value. In a column of text they stay: NA may be a name."""
    return column.set(column.str.to_lowercase().is_in(_NO_VALUE).fill_null(False), None)


def _is_bare_number(text: str) -> bool:
    return bool(re.fullmatch(r"\d+(\.\d+)?|\d{1,3}([. ]\d{3})+", text))


def _is_number(text: str) -> bool:
    return numbers.looks_numeric(text.removeprefix("+"))


def _unit(texts: pl.Series, dtype: pl.DataType) -> str:
    """What reading took off the cells."""
    if dtype == _MOMENT:
        return "New York time" if texts.str.contains(_ZONED).any() else ""
    signs = _UNITS.items() if dtype.is_numeric() else ()
    return next((unit for sign, unit in signs if texts.str.contains(sign, literal=True).any()), "")


def _setting(one: str, other: str) -> str:
    return f" Say which in a .yml file, with config: {{{one}}} or {{{other}}}."
