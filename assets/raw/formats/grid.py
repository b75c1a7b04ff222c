"""The one shape in which text, workbooks, Parquet and JSON offer their cells."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import polars as pl

#: Starts the name of a column that repeats what a JSON document says around its records.
OUTER = "outer "
#: The key under which a record's table stands, by what that key looks like.
OUTER_DATE, OUTER_NUMBER, OUTER_NAME = (f"{OUTER}key ({kind})" for kind in ("date", "number", "name"))


@dataclass(frozen=True)
class Head:
    """A table's first rows, split one way."""

    rows: list[list[str]]
    #: None outside text files; a space stands for any run of blanks.
    delimiter: str | None = None
    #: What the file says outside its rows.
    facts: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Selection:
    """Which cells to read."""

    delimiter: str | None
    #: The number of rows before the first data row.
    skip: int
    #: The number of cells in the header.
    width: int
    #: The place of each wanted column, by the name that it is to have.
    columns: Mapping[str, int]
    #: Columns that may come back as numbers if they are written plainly. All others come back as text.
    numeric: Collection[str] = ()


@dataclass(frozen=True)
class Batch:
    """Some rows, without the blank ones."""

    #: `line`, and the selected columns.
    frame: pl.DataFrame
    #: The rows' own text, given their `line`.
    content: Callable[[pl.Series], pl.Series]
    #: `line` and `reason` of rows that could not be split into the header's columns.
    malformed: pl.DataFrame | None = None
    note: str | None = None


class Grid(Protocol):
    def heads(self) -> Iterator[Head]:
        """The ways to split the first rows, likeliest first."""

    def batches(self, selection: Selection) -> Iterator[Batch]:
        """Every data row. May be called more than once."""


def distinct(texts: pl.Series) -> pl.Series:
    """In the order of the rows. Many a column has one text throughout, which is quicker to see."""
    is_constant = len(texts) and not texts.has_nulls() and (texts == texts[0]).all()
    return texts.head(1) if is_constant else texts.unique(maintain_order=True)


def frame_batch(cells: pl.DataFrame, first_line: int, selection: Selection) -> Batch:
    """A batch from cells that are in columns already."""

    def selected(name: str, place: int) -> pl.Series:
        column = cells.to_series(place)
        is_plain = name in selection.numeric and (column.dtype == pl.Float64 or column.dtype.is_integer())
        return column.cast(pl.Float64 if is_plain else pl.String).alias(name)

    def content(lines: pl.Series) -> pl.Series:
        texts = pl.all().cast(pl.String).fill_null("")
        return cells[lines - first_line].select(pl.concat_str(texts, separator=",")).to_series()

    lines = pl.int_range(first_line, first_line + cells.height, eager=True).alias("line")
    frame = pl.DataFrame([lines, *(selected(name, place) for name, place in selection.columns.items())])
    filled = (
        pl.nth(i).str.strip_chars() != "" if dtype == pl.String else pl.nth(i).is_not_null()
        for i, dtype in enumerate(cells.dtypes)
    )
    return Batch(frame.filter(cells.select(pl.any_horizontal(filled)).to_series()), content)
