"""A recognised table as the readers see it: fields by name, numbers read, and every row accounted for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from assets.raw.formats import dates, numbers
from assets.raw.formats.date_columns import DateReader
from assets.raw.formats.grid import Batch, Grid, Selection, distinct
from assets.raw.formats.json_records import JsonGrid
from assets.raw.formats.refusal import Refusal, shown
from assets.raw.formats.text import TextGrid, split, split_together
from assets.raw.layouts.layout import key, terms
from assets.raw.layouts.recognition import Match
from assets.raw.layouts.series_names import is_known
from assets.raw.parsed import ReadOptions
from assets.raw.readers.output import PartOutput

TRUE_WORDS = ("true", "1", "1.0", "yes", "t", "y", "wahr", "vrai", "verdadero")
_DATE_ENDINGS = ("_date", "_time", "contract")
_CLOCKS = ("trade_date", "time", "quote_time")
_NUMBER_ENDINGS = ("bid", "ask", "volume", "open_interest", "strike", "price", "settle", "_iv")
_NUMBER_FIELDS = ("open", "high", "low", "close", "value", "ms_of_day", "forward", "years")
# A stray cell or two with the other decimal mark is set aside; more is a reason to stop.
_CLEAR_MAJORITY = 10
_MAX_COUNT = 1e9


class Source:
    def __init__(
        self, grid: Grid, match: Match, names: tuple[str, ...], options: ReadOptions, output: PartOutput
    ) -> None:
        self.layout, self.header, self.options, self.output = match.layout, match.header, options, output
        self.fields = [field for field in match.places if field not in ("other_date", "simulated")]
        self.terms = terms(self.fields)
        self.places = match.places
        #: The options that have had an effect, or that the file agrees with.
        self.obeyed: set[str] = set()
        #: The names of the sheet, the file and the archives around it, from the inside out.
        self.names = names
        labels = (self.header.cells[place] for field, place in self.places.items() if field in _CLOCKS)
        #: The zone that the user or a column's name gives.
        self.stated_zone = options.time_zone or next(filter(None, map(dates.zone_in_label, labels)), None)
        self.zone = ZoneInfo(self.stated_zone or match.layout.time_zone)
        is_familiar = any(is_known(field.removeprefix("value:")) for field in self.fields)
        is_daily = match.layout.kind != "series" or "open" in self.terms or is_familiar
        # Not a method: a cycle through self would keep the file's bytes in memory until the next collection.
        self.dates = DateReader(
            options.date_order, partial(_date_texts, grid, match), is_daily, self.layout.date_order
        )
        self.rows_read = 0
        self.is_simulated = False
        self.notes: list[str] = []
        self._grid, self._match = grid, match
        self._numeric = [field for field in self.fields if _is_numeric(field) or field in self.layout.numbers]
        self._mark: str | None = None
        delimiter, given = match.delimiter, options.decimal_mark
        self._has_points = delimiter is None or given == "." or (given is None and delimiter in (",", " "))
        wanted = [field for field in match.places if field != "other_date"]
        self._selection = _selection(match, wanted, self._numeric if self._has_points else [])

    @staticmethod
    def batches_of_all(sources: Sequence["Source"]) -> list[Iterator[Batch]]:
        """Each source's batches. The tables must have the same delimiter and columns."""
        grids = [
            source._grid for source in sources if isinstance(source._grid, TextGrid) and source._has_points
        ]
        if len(grids) < len(sources):
            return [source.batches() for source in sources]
        ready = split_together(grids, [source._selection for source in sources])
        return [source.batches(only) for source, only in zip(sources, ready, strict=True)]

    def batches(self, only: Batch | None = None) -> Iterator[Batch]:
        """Number fields are floats, with NaN for an unreadable cell. Other fields are text."""
        for batch in [only] if only else self._grid.batches(self._selection):
            frame = batch.frame
            self.rows_read += frame.height
            if "year" in frame.columns:
                parts = pl.col("year", "month", "trade_date").str.strip_chars().str.strip_suffix(".0")
                frame = frame.with_columns(trade_date=pl.concat_str(parts, separator="-"))
            if batch.note:
                self.note(batch.note)
            if batch.malformed is not None:
                self.rows_read += batch.malformed.height
                self.set_aside(batch, batch.malformed)
            if "simulated" in frame.columns and not self.is_simulated:
                words = filter(None, distinct(frame["simulated"]))
                self.is_simulated = any(word.strip().lower() in TRUE_WORDS for word in words)
            if frame.height:
                yield replace(batch, frame=self._with_numbers(frame))

    def set_aside(self, batch: Batch, rows: pl.DataFrame) -> None:
        """Keep these rows of the batch, given with `line` and `reason`, with their own text."""
        if rows.height:
            rows = rows.select("line", "reason", content=batch.content(rows["line"]))
            self._check_one_table(rows)
            self.output.set_aside(rows)

    def obey(self, name: str) -> Any:
        """An option's value, which the caller is to act on."""
        self.obeyed.add(name)
        return getattr(self.options, name)

    def day_in_names(self) -> date | None:
        """The day by the innermost file name that has dates, if it has only one. The user is told."""
        days = next(filter(None, map(dates.dates_in, self.names)), [])
        if len(set(days)) != 1:
            return None
        self.note(f"Dated {days[0]} by the file's name.")
        return days[0]

    def unused_options(self) -> list[str]:
        is_obeyed = {
            "date_order": self.dates.order == self.options.date_order,
            "decimal_mark": (self._mark or ".") == self.options.decimal_mark,
            "time_zone": self.dates.has_used_zone,
            "encoding": isinstance(self._grid, TextGrid | JsonGrid),
            "mapping": True,
        }
        given = (name for name, value in vars(self.options).items() if value is not None)
        return [name for name in given if name not in self.obeyed and not is_obeyed.get(name)]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _check_one_table(self, rejected: pl.DataFrame) -> None:
        """Files joined end to end repeat their header. That is harmless only if it stays the same."""
        names = [cell for cell in self.header.cells if cell[:1].isalpha() or cell.startswith("[")]
        found = pl.col("content").str.extract_many(
            names or ["\n"], ascii_case_insensitive=True, overlapping=True
        )
        suspects = rejected.filter(2 * found.list.n_unique() > len(set(names))).unique(
            "content", keep="first", maintain_order=True
        )
        own = [name for name in self.header.keys if name]
        for line, content in suspects.select("line", "content").head(100).iter_rows():
            keys = [name for cell in split(content, self._match.delimiter or ",") if (name := key(cell))]
            if 2 * len(set(keys) & set(own)) > len(set(own)) and (keys != own or self.layout.is_download):
                raise Refusal(f"line {line} starts another table. Save each table as a file of its own.")

    def _with_numbers(self, frame: pl.DataFrame) -> pl.DataFrame:
        columns = [frame[field] for field in self._numeric]
        if self._mark is None:
            self._mark = self._decimal_mark(columns)
        return pl.DataFrame(
            [numbers.read_numbers(c, self._mark or ".") if c.name in self._numeric else c for c in frame]
        )

    def _decimal_mark(self, columns: list[pl.Series]) -> str | None:
        """The mark that the numbers show, or None while it makes no difference."""
        evidence = numbers.mark_evidence(columns)
        doubtful = evidence.doubtful
        if doubtful and not (evidence.points or evidence.commas):
            batches = self._grid.batches(_selection(self._match, self._numeric, []))
            later = (numbers.mark_evidence(batch.frame[self._numeric]) for batch in batches)
            evidence = next((found for found in later if found.points or found.commas), evidence)
        if evidence.points > _CLEAR_MAJORITY * evidence.commas:
            return "."
        if evidence.commas > _CLEAR_MAJORITY * evidence.points:
            return ","
        if not (evidence.points or doubtful):
            return None
        if self.options.decimal_mark:
            return self.options.decimal_mark
        if evidence.points:
            cause = "some numbers have a decimal point and others a decimal comma"
        elif doubtful and not (self._has_points and "." in doubtful):
            cause = f"the number {shown(doubtful)} could have a decimal mark or a thousands separator"
        else:
            return None
        raise Refusal(f"{cause}. Pass --decimal-mark . or --decimal-mark ,")


def _is_numeric(field: str) -> bool:
    term = field.partition(":")[0]
    return term in _NUMBER_FIELDS or term.endswith(_NUMBER_ENDINGS)


def first_reason(*checks: tuple[pl.Expr, str]) -> pl.Expr:
    """The reason of the first check that is true for a row, or NULL."""
    return pl.coalesce(pl.when(is_faulty).then(pl.lit(reason)) for is_faulty, reason in checks)


def whole_count(name: str) -> pl.Expr:
    """A volume or open interest, or NULL if it is impossible or unreadable."""
    count = pl.col(name)
    return (
        pl.when(count.is_between(0, _MAX_COUNT)).then(count.round().cast(pl.Int64, strict=False)).alias(name)
    )


def _selection(match: Match, fields: list[str], numeric: list[str]) -> Selection:
    columns = {field: match.places[field] for field in fields}
    return Selection(match.delimiter, match.skip, len(match.header.cells), columns, numeric)


def _date_texts(grid: Grid, match: Match) -> Iterator[list[str]]:
    fields = [field for field in match.places if field.partition(":")[0].endswith(_DATE_ENDINGS)]
    sample = [text for field in fields for text in match.header.sample(match.places[field])]
    # Two-digit years, and a workbook's date cells, need more than the first rows to be judged.
    if match.delimiter and all(len(text) > 8 for text in sample):
        yield sample
    for batch in grid.batches(_selection(match, fields, [])):
        yield pl.concat(batch.frame[f] for f in fields).drop_nulls().unique(maintain_order=True).to_list()
