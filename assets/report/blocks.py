"""What a page is made of. The templates draw these, and escape every string in them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from assets.report.words import fixed


@dataclass(frozen=True)
class Cell:
    """`tone` is a class of the style sheet, `hint` shows on hover, and `link` is a page of the site."""

    text: str = ""
    tone: str = ""
    hint: str = ""
    link: str = ""
    #: From 0 to 100, drawn as a mark on a small scale.
    gauge: float | None = None


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell]
    #: "under" belongs to the row above it, and "rule" has a line over it.
    kind: str = ""


@dataclass(frozen=True)
class Grid:
    """A table. Columns hold numbers, except the first and those that `text_columns` names."""

    columns: Sequence[str]
    rows: Sequence[Row]
    title: str = ""
    notes: Sequence[str] = ()
    text_columns: Sequence[str] = ()


@dataclass(frozen=True)
class Chart:
    title: str
    #: Plotly's data and layout.
    figure: Mapping[str, Any]
    note: str = ""


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Missing:
    """Stands where data would, and says which files would fill the place."""

    text: str


@dataclass(frozen=True)
class Link:
    """A warning that sends the reader on: to a page of the site or, in a terminal, to a command."""

    text: str
    page: str
    label: str
    command: str


@dataclass(frozen=True)
class Tabs:
    views: Mapping[str, Sequence["Block"]]


@dataclass(frozen=True)
class Fold:
    """Closed until the reader opens it."""

    summary: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Part:
    """A numbered table or figure of a paper."""

    label: str
    title: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Widget:
    """A template of its own, which a script brings to life."""

    template: str
    data: Mapping[str, Any] | None = None


Block = Widget | Grid | Chart | Tiles | Note | Missing | Link | Tabs | Fold | Part
Columns = Mapping[str, Iterable[Cell | str]]


@dataclass(frozen=True)
class Section:
    title: str
    #: Answers the title in a sentence or two.
    lead: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    name: str
    menu_label: str
    title: str
    lead: str
    sections: Sequence[Section]
    opening: Sequence[Block] = ()
    scripts: Sequence[str] = ("plotly.min.js", "site.js")
    #: Once this day is over in New York, the page tells its reader that it is old.
    fresh_until: date | None = None


def tabs(views: Mapping[str, Sequence[Block]]) -> list[Block]:
    """Tabs only where there is a choice."""
    filled = {label: blocks for label, blocks in views.items() if blocks}
    return [Tabs(filled)] if len(filled) > 1 else [block for blocks in filled.values() for block in blocks]


def numbers(
    values: Iterable[float | None], decimals: int = 2, tone: str = "", *, signed: bool = False
) -> list[Cell]:
    return [Cell(fixed(value, decimals, signed=signed), tone) for value in values]


def grid(
    columns: Columns, title: str = "", notes: Sequence[str] = (), text_columns: Sequence[str] = ()
) -> Grid:
    """A table from its columns, less those that are empty throughout."""
    cells = {name: [Cell(v) if isinstance(v, str) else v for v in values] for name, values in columns.items()}
    kept = {name: values for name, values in cells.items() if any(cell.text for cell in values)}
    rows = [Row(line) for line in zip(*kept.values(), strict=True)]
    return Grid(list(kept), rows, title, notes, text_columns)
