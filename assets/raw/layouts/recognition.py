"""Finds the header among a table's first rows, and what its columns mean."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from assets.raw.formats.dates import looks_like_date
from assets.raw.formats.grid import Grid, Head
from assets.raw.formats.numbers import looks_numeric
from assets.raw.formats.refusal import MAX_COLUMNS, MAX_TITLE_ROWS, Refusal, shown
from assets.raw.layouts import chains, futures, series
from assets.raw.layouts.columns import (
    RepeatedColumn,
    assigned,
    columns_of,
    dated,
    is_subject,
    places_of,
    word_of,
)
from assets.raw.layouts.guessing import Guess, guess, without_header
from assets.raw.layouts.layout import Header, Kind, Layout, Places, key
from assets.raw.layouts.mapping import HOW_TO_MAP, ColumnMapping
from assets.raw.layouts.vocabulary import TERMS
from assets.raw.parsed import ReadOptions
from assets.raw.source_kind import SourceKind
from assets.raw.sources import SOURCE_KINDS


def _layout_of(kind: SourceKind) -> Layout:
    keys = {column.name: " ".join(map(key, names.split(","))) for column, names in kind.fields.items()}
    numbers = tuple(column.name for column in kind.fields if column.dtype.is_numeric())
    return Layout(kind.layout, kind.name, keys, source=kind.publisher, numbers=numbers)


#: In the order in which they are tried.
DECLARED = (*map(_layout_of, SOURCE_KINDS), *chains.LAYOUTS, *futures.LAYOUTS, *series.LAYOUTS)
_SAMPLE_ROWS = 20


@dataclass(frozen=True)
class Match:
    layout: Layout
    header: Header
    places: Places
    delimiter: str | None
    #: The number of rows before the first data row.
    skip: int


class Unrecognised(Refusal):
    """Carries what could be made of the header, as the start of a mapping."""

    def __init__(self, nearest: Guess) -> None:
        header = nearest.header
        super().__init__(
            f"{nearest.obstacle}. Line {len(header.above) + 1} reads {shown(', '.join(header.cells), 400)}. "
            + HOW_TO_MAP
            + " If it is no market data, save it as HOME/seeds/NAME.csv, which takes any table."
        )
        self.nearest = nearest


def recognise(
    grid: Grid, mapping: ColumnMapping | None, names: tuple[str, ...], options: ReadOptions
) -> Match:
    """The mapping wins where it fits; then a declared layout; then a guess from the columns' meanings."""
    if mapping and (match := next(filter(None, (_mapped(head, mapping) for head in grid.heads())), None)):
        return match
    misses: list[Guess] = []
    for head in grid.heads():
        for header in (replace(row, names=names) for row in _candidates(head)):
            for layout in DECLARED:
                if (places := layout.match(header)) is not None:
                    return _match(layout, header, places, head)
        for header in _candidates(head):
            # Reading from a header's second appearance would lose the rows above it.
            found = None if header.cells in header.above else guess(header, names, options)
            is_loose = (
                not found or found.obstacle or found.layout in (chains.GUESSED_CHAIN, series.SERIES_TABLE)
            )
            if mapping and is_loose and _is_meant(mapping, header):
                raise _misfit(mapping, header)
            if found and not found.obstacle:
                return _match(found.layout, found.header, found.places, head)
            if found:
                # Split at its blanks, a header with commas tells nothing of what the table lacks.
                if head.delimiter != " " or not any("," in cell for cell in header.cells):
                    misses.append(found)
                break
        if (first := _first_row(head)) and (found := without_header(_data_row(head, len(first.above)))):
            return Match(found.layout, found.header, found.places, head.delimiter, len(first.above))
    raise _unknown(next(grid.heads()), misses, mapping)


def _header(head: Head, row: int) -> Header:
    cells = list(head.rows[row])
    below = list(islice(filter(any, head.rows[row + 1 :]), _SAMPLE_ROWS))
    # A last column without a name is a column only if the rows fill it.
    while cells and not cells[-1] and not (below and all(any(r[len(cells) - 1 :]) for r in below[:3])):
        cells.pop()
    if len(cells) > MAX_COLUMNS and head.delimiter != " ":
        raise Refusal(f"line {row + 1} has more than {MAX_COLUMNS:,} columns, which is the limit.")
    return Header(cells, head.rows[:row], below, head.facts)


def _data_row(head: Head, row: int) -> Header:
    """A first row of data, in the place of a header."""
    below = list(islice(filter(any, head.rows[row:]), _SAMPLE_ROWS))
    return Header(_header(head, row).cells, head.rows[:row], below, head.facts)


def _first_row(head: Head) -> Header | None:
    """The first row that is about as wide as the table."""
    widths = [sum(map(bool, cells)) for cells in head.rows]
    rows = (row for row, width in enumerate(widths) if 2 * width > max(widths))
    return next((_header(head, row) for row in rows), None)


def _candidates(head: Head) -> Iterator[Header]:
    """Rows of two or more cells, mostly words, or with a column's name, or with a blank first cell."""
    for row, cells in enumerate(head.rows[: MAX_TITLE_ROWS + 1]):
        words = [cell for cell in cells if cell and (cell[0].isalpha() or not cell[-1].isdigit())]
        is_wordy = any(map(word_of, words)) or (
            2 * len(words) > sum(map(bool, cells)) and not _is_data(cells)
        )
        if len(cells) > 1 and any(cells) and (is_wordy or not cells[0]):
            yield _header(head, row)


def _is_data(cells: list[str]) -> bool:
    return any(map(looks_numeric, cells)) and any(map(looks_like_date, cells)) and not is_subject(cells[-1])


def _match(layout: Layout, header: Header, places: Places, head: Head) -> Match:
    if (marker := header.find("simulated")) is not None:
        places = places | {"simulated": marker}
    return Match(layout, header, places, head.delimiter, len(header.above) + 1)


def _mapped(head: Head, mapping: ColumnMapping) -> Match | None:
    if all(isinstance(column, int) for column in mapping.columns.values()):
        return _numbered(head, mapping)
    for row in range(min(len(head.rows), MAX_TITLE_ROWS + 1)):
        header = _header(head, row)
        if (places := mapping.match(header)) is not None:
            return _match(mapping.layout, header, places, head)
    return None


def _numbered(head: Head, mapping: ColumnMapping) -> Match | None:
    """With columns given by number there may be no header: data starts at the first row with a price."""
    for row, cells in enumerate(head.rows):
        header = Header(cells, head.rows[:row], head.rows[row : row + _SAMPLE_ROWS], head.facts)
        places = mapping.match(header)
        if places is not None and any(looks_numeric(cells[place]) for place in places.values()):
            return Match(mapping.layout, header, places, head.delimiter, row)
    return None


def _is_meant(mapping: ColumnMapping, header: Header) -> bool:
    """Whether most of the mapping's columns are there. Nearly every table has one named Date."""
    names = [column for column in mapping.columns.values() if isinstance(column, str)]
    return 2 * len(set(names) - set(mapping.missing(header))) > len(names)


def _misfit(mapping: ColumnMapping, header: Header) -> Refusal:
    absent = ", ".join(map(shown, mapping.missing(header)))
    return Refusal(
        f"line {len(header.above) + 1} has the header {shown(', '.join(header.cells), 400)}, which lacks "
        f"these columns of the mapping: {absent}. Correct the --mapping file."
    )


def _unknown(head: Head, misses: list[Guess], mapping: ColumnMapping | None) -> Refusal:
    nearest = max(misses, key=lambda miss: len(miss.places), default=None)
    header = nearest.header if nearest else _first_row(head)
    if header is None:
        return Refusal("the table is empty. Download it again.")
    if mapping:
        return _misfit(mapping, header)
    if nearest:
        return Unrecognised(nearest)
    if 2 * sum(map(looks_numeric, header.cells)) > len(header.cells) or _is_data(header.cells):
        return Unrecognised(
            Guess("series", header, {}, "the table has no header that says what its columns are")
        )
    columns = columns_of(header)
    try:
        places = places_of(dated(header, columns) | assigned(columns, ("expiry_date", "bid", "ask")))
    except RepeatedColumn as repeated:
        return Unrecognised(Guess("series", header, {}, str(repeated)))
    unknown = ", ".join(
        shown(cell, 30) for cell in [c for c in header.cells if c and not (word_of(c) or is_subject(c))][:8]
    )
    misfits = [
        c
        for c in columns
        if c.word and c.cells and not c.is_outer and all(c.rank(field) is None for field in TERMS)
    ]
    if misfits:
        cause = (
            f"{shown(misfits[0].cells[0], 30)} is not what a column named {shown(misfits[0].label)} must hold"
        )
    elif "trade_date" not in places:
        cause = "no column holds dates, or several do and no name says which is the day"
    elif "value" in (told := series.series_places(header, is_told=True)) and (
        marks := series.about_contracts(header, told)
    ):
        cause = (
            f"{shown(header.cells[marks[0]], 30)} shows that its prices are of contracts, but not of "
            "which. Pass --series NAME to keep them as a series"
        )
    elif {"bid", "ask"} <= set(places) and not unknown:
        cause = "nothing says what the bids and asks are of. If of one VIX future, pass --expiry YYYY-MM-DD"
    else:
        cause = (
            f"these columns have no known meaning: {unknown}"
            if unknown
            else "no column is a close or a settlement"
        )
    kind: Kind = "chain" if {"expiry_date", "bid"} & set(places) else "series"
    return Unrecognised(Guess(kind, header, places, f"unknown layout: {cause}"))
