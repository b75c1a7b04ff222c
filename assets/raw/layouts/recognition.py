"""Finds the header among a table's first rows, and the layout that it belongs to."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

from assets.raw.formats.dates import looks_like_date
from assets.raw.formats.grid import Grid, Head
from assets.raw.formats.numbers import looks_numeric
from assets.raw.formats.refusal import MAX_COLUMNS, MAX_TITLE_ROWS, Refusal, shown
from assets.raw.layouts import chains, futures, series
from assets.raw.layouts.layout import Header, Layout, Places
from assets.raw.layouts.mapping import ColumnMapping

_LAYOUTS = (*chains.LAYOUTS, *futures.LAYOUTS, *series.LAYOUTS)
_SAMPLE_ROWS = 20


@dataclass(frozen=True)
class Match:
    layout: Layout
    header: Header
    places: Places
    delimiter: str | None
    #: The number of rows before the first data row.
    skip: int


def recognise(grid: Grid, mapping: ColumnMapping | None) -> Match:
    """The mapping wins where it fits. Other tables are still read by their known layout."""
    if mapping and (match := next(filter(None, (_mapped(head, mapping) for head in grid.heads())), None)):
        return match
    heads = []
    for head in grid.heads():
        if match := _known(head):
            # A table that the mapping was meant for must not pass for a set of series.
            if mapping and match.layout is series.SERIES_TABLE and _is_meant(mapping, match.header):
                raise _unknown(head, mapping)
            return match
        heads.append(head)
    raise _unknown(heads[0], mapping)


def _header(head: Head, row: int) -> Header:
    cells = list(head.rows[row])
    below = list(islice(filter(any, head.rows[row + 1 :]), _SAMPLE_ROWS))
    # A last column without a name is a column only if the rows fill it.
    while cells and not cells[-1] and not (below and all(any(r[len(cells) - 1 :]) for r in below[:3])):
        cells.pop()
    if len(cells) > MAX_COLUMNS and head.delimiter != " ":
        raise Refusal(f"line {row + 1} has more than {MAX_COLUMNS:,} columns, which is the limit.")
    return Header(cells, head.rows[:row], below, head.facts)


def _candidates(head: Head) -> Iterator[Header]:
    """Rows of two or more cells, of which most are words."""
    for row, cells in enumerate(head.rows[: MAX_TITLE_ROWS + 1]):
        words = sum(1 for cell in cells if cell and (cell[0].isalpha() or not cell[-1].isdigit()))
        if words and 2 * words > sum(map(bool, cells)) and len(cells) > 1:
            yield _header(head, row)


def _known(head: Head) -> Match | None:
    for header in _candidates(head):
        for layout in (*_LAYOUTS, series.SERIES_TABLE):
            places = layout.match(header)
            if places is not None and (layout is not series.SERIES_TABLE or _heads_data(header, places)):
                return _match(layout, header, places, head)
    return None


def _heads_data(header: Header, places: Places) -> bool:
    """Whether the row is no title: the next row with several cells starts the dates, or gives units."""
    place = places["trade_date"]
    for row in islice((row for row in header.below if len(row) > max(place, 1)), 2):
        if looks_like_date(row[place]):
            return True
        if series.SERIES_TABLE.match(Header(row, [], header.below, {})) is not None:
            return False
    return not header.below or len(header.below) < 3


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
    return 2 * len(mapping.missing(header)) <= len(mapping.columns)


def _unknown(head: Head, mapping: ColumnMapping | None) -> Refusal:
    filled = [row for row, cells in enumerate(head.rows) if any(cells)]
    if not filled:
        return Refusal("the table is empty. Download it again.")
    widest = max(sum(map(bool, head.rows[row])) for row in filled)
    first = next(row for row in filled if 2 * sum(map(bool, head.rows[row])) > widest)
    header = max(islice(_candidates(head), 10), key=lambda h: _nearest(h)[0], default=None)
    if header is None or not _nearest(header)[0]:
        header = _header(head, first)
    found = f"line {len(header.above) + 1} has the header {shown(', '.join(header.cells), 400)}"
    if mapping:
        absent = ", ".join(map(shown, mapping.missing(header)))
        return Refusal(
            f"{found}, which lacks these columns of the mapping: {absent}. Correct the --mapping file."
        )
    if 2 * sum(looks_numeric(cell) for cell in header.cells) > len(header.cells) > 4:
        return Refusal(
            f"unknown layout: the table has no header, and starts {shown(', '.join(header.cells), 200)}. Add "
            "one, or give the columns by number in a TOML file and pass --mapping FILE. See docs/layouts.md."
        )
    _, layout, absent_names = _nearest(header)
    lack = (
        f"it would need {', '.join(absent_names)}" if absent_names else "but its cells or their order differ"
    )
    return Refusal(
        f"unknown layout: {found}. The nearest known layout is {layout.name}; {lack}. To load it, name its "
        'columns in a TOML file (kind = "chain", "futures" or "series"; then under [columns] lines such as '
        'trade_date = "Day") and pass --mapping FILE. See docs/layouts.md.'
    )


def _nearest(header: Header) -> tuple[float, Layout, list[str]]:
    """The layout that the header comes closest to, with its score and the columns that are absent."""

    def resemblance(names: str) -> float:
        if header.find(names) is not None:
            return 1
        return 0.6 * any(get_close_matches(name, header.keys[:100], 1, 0.7) for name in names.split()[:2])

    def likeness(layout: Layout) -> tuple[float, Layout, list[str]]:
        absent = [names.split()[0] for names in layout.required.values() if header.find(names) is None]
        if layout is chains.OCC_TABLE:
            absent.append("a column of OCC symbols such as SPX240119C04700000")
        extras = sum(header.find(names) is not None for names in layout.optional.values())
        return sum(map(resemblance, layout.required.values())) + extras / 2, layout, absent

    options = (likeness(layout) for layout in _LAYOUTS if layout.required and layout.optional)
    return max(options, key=lambda option: option[0] - len(option[2]) / 5)
