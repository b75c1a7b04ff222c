"""Workbooks, and Parquet, Arrow and Stata files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl

from assets.raw.formats.grid import Batch, Head, Selection, frame_batch
from assets.raw.formats.refusal import MAX_TITLE_ROWS, Refusal
from assets.raw.formats.stray_cells import without_stray_cells

_BATCH_CELLS = 2_000_000
_SAMPLE_ROWS = 20
_STATA_1970, _STATA_1985, _STATA_LAST_DAY = 3_653, 9_132, 36_890
_NOTES_SHEETS = ("readme", "notes", "about", "disclaimer")


class SheetGrid:
    def __init__(self, cells: pl.DataFrame, note: str | None) -> None:
        self._cells, self._note = cells, note

    def heads(self) -> Iterator[Head]:
        yield Head(_texts(self._cells.head(MAX_TITLE_ROWS + _SAMPLE_ROWS)))

    def batches(self, selection: Selection) -> Iterator[Batch]:
        step = _BATCH_CELLS // self._cells.width + 1
        for start in range(selection.skip, self._cells.height, step):
            yield replace(frame_batch(self._cells.slice(start, step), start + 1, selection), note=self._note)


def sheets(path: Path) -> Iterator[tuple[str, SheetGrid]]:
    """The sheets that hold data, by name."""
    import fastexcel

    with _refused_if_broken("workbook"):
        content, note = without_stray_cells(path.read_bytes())
        workbook = fastexcel.read_excel(content)
    for place, name in enumerate(workbook.sheet_names):
        if name.strip().lower() in _NOTES_SHEETS and len(workbook.sheet_names) > 1:
            continue
        with _refused_if_broken("workbook"):
            cells = workbook.load_sheet(place, header_row=None, skip_rows=0, dtypes="string").to_polars()
        if not cells.is_empty():
            yield name, SheetGrid(cells, note)


class ParquetGrid:
    """The column names are row 0, so that a record's `line` is its place from 1."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def heads(self) -> Iterator[Head]:
        sample = next(self._frames(_SAMPLE_ROWS), None)
        if sample is None:
            raise Refusal("the Parquet file has no rows.")
        yield Head([sample.columns, *_texts(sample)])

    def batches(self, selection: Selection) -> Iterator[Batch]:
        line = 1
        for cells in self._frames(_BATCH_CELLS // selection.width + 1):
            yield frame_batch(cells, line, selection)
            line += cells.height

    def _frames(self, rows: int) -> Iterator[pl.DataFrame]:
        import pyarrow.parquet as pq

        with (
            _refused_if_broken("Parquet file"),
            pq.ParquetFile(self._path, buffer_size=1 << 20, pre_buffer=False) as file,
        ):
            for records in file.iter_batches(rows, use_threads=False):
                yield _plain(pl.DataFrame(records))


class FrameGrid:
    """A table that is read whole. Like a Parquet file's, its column names are row 0."""

    def __init__(self, cells: pl.DataFrame) -> None:
        self._cells = _plain(cells)

    def heads(self) -> Iterator[Head]:
        yield Head([self._cells.columns, *_texts(self._cells.head(_SAMPLE_ROWS))])

    def batches(self, selection: Selection) -> Iterator[Batch]:
        step = _BATCH_CELLS // self._cells.width + 1
        for start in range(0, self._cells.height, step):
            yield frame_batch(self._cells.slice(start, step), start + 1, selection)


def arrow_grid(path: Path) -> FrameGrid:
    with _refused_if_broken("Arrow file"):
        return FrameGrid(pl.read_ipc(path.read_bytes()))


def stata_grid(path: Path) -> FrameGrid:
    import pandas as pd

    with _refused_if_broken("Stata file"):
        cells = pl.from_pandas(pd.read_stata(path))
    # A date without a format is a count of days from 1960, which would pass for a spreadsheet's from 1900.
    counts = [c for c in cells if c.dtype.is_numeric() and c.is_between(0, _STATA_LAST_DAY).all()]
    days = [c for c in counts if re.search(r"(?i)date|^(day|time|t)$", c.name) and (c > _STATA_1985).any()]
    return FrameGrid(cells.with_columns((c.cast(pl.Int32) - _STATA_1970).cast(pl.Date) for c in days))


def _plain(cells: pl.DataFrame) -> pl.DataFrame:
    return cells.select(c for c in cells if not (c.dtype.is_nested() or c.dtype == pl.Binary))


def _texts(cells: pl.DataFrame) -> list[list[str]]:
    return [
        list(row) for row in cells.select(pl.all().cast(pl.String).fill_null("").str.strip_chars()).rows()
    ]


@contextmanager
def _refused_if_broken(kind: str) -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except Exception as error:
        raise Refusal(f"the {kind} is broken, cut off or encrypted. Download or save it again.") from error
