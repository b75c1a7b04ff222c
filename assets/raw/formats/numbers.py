"""Numbers as people and spreadsheets write them. An empty cell becomes NULL, an unreadable one NaN."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

MISSING = (
    *("", ".", "-", "--", "—", "–"),
    *("na", "n/a", "n.a.", "nd", "nan", "null", "none", "#n/a", "<na>", "nat"),
)
# Cboe stars a settlement price that it set at its discretion.
_DECORATION = r"""^(?:'|=")|["*]$|US\$|USD|[$%]"""
_GROUPING = "[ '’\u00a0\u202f\u2009]"
# 1.234 and 1,234 could be either a fraction or a thousand.
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


@dataclass(frozen=True)
class MarkEvidence:
    """How many cells can be read only with a decimal point, and only with a comma."""

    points: int
    commas: int
    #: A cell that reads either way, as different numbers.
    doubtful: str | None


def mark_evidence(columns: Iterable[pl.Series]) -> MarkEvidence:
    texts = [column for column in columns if column.dtype == pl.String]
    if not texts:
        return MarkEvidence(0, 0, None)
    cells = _cleaned(pl.concat(texts).unique(maintain_order=True).drop_nulls())
    cells = cells.filter(cells.str.contains("[.,]"))
    either = cells.str.contains(_EITHER)
    points, commas = (int((cells.str.contains(_pattern(mark)) & ~either).sum()) for mark in ".,")
    return MarkEvidence(points, commas, cells.filter(either)[0] if either.any() else None)


def read_numbers(column: pl.Series, mark: str) -> pl.Series:
    if column.dtype == pl.String:
        plain = column.str.strip_chars().cast(pl.Float64, strict=False)
        if mark == "," or plain.null_count() > (column.fill_null("").str.strip_chars() == "").sum():
            return _read_spelled(column, mark)
        column = plain
    if math.isfinite(column.sum()):
        return column
    return column.fill_nan(None).replace([float("inf"), float("-inf")], float("nan"))


@lru_cache(maxsize=1 << 12)
def looks_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"""[-+−($'="]*\s*\.?\d[\d.,'’\s]*([eE][-+]?\d+)?[\s%$)"*-]*""", cell))


def _pattern(mark: str) -> str:
    point, group = (r"\.", ",") if mark == "." else (",", r"\.")
    # The second form of grouping is the Indian one: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return rf"^[+-]?(?:(?:\d+|{grouped})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?$"


def _cleaned(cells: pl.Series) -> pl.Series:
    cells = cells.str.strip_chars().str.replace_all(_DECORATION, "").str.strip_chars()
    cells = cells.str.replace("^[−–](.)", "-$1").str.replace(r"^\((.+)\)$", "-$1")
    return cells.str.replace_all(rf"{_GROUPING}(\d{{3}})", "$1")


def _read_spelled(column: pl.Series, mark: str) -> pl.Series:
    cells = pl.col("cell")
    digits = cells.str.replace_all("," if mark == "." else ".", "", literal=True).str.replace(",", ".")
    value = digits.cast(pl.Float64, strict=False)
    number = (
        pl.when(cells.is_null() | cells.str.to_lowercase().is_in(MISSING))
        .then(None)
        .when(cells.str.contains(_pattern(mark)) & value.is_finite())
        .then(value)
        .otherwise(float("nan"))
    )
    return _cleaned(column).to_frame("cell").select(number.alias(column.name)).to_series()
