"""A layout says which of a file's columns holds which field."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import time
from functools import cached_property, lru_cache
from unicodedata import normalize

from assets.raw.formats.refusal import Refusal, shown

#: "chain", "futures", "series", or the name of a kind in assets/raw/sources.
Kind = str
#: The place of each field's column. Where each series or contract has its own, they are named as `value:VIX`.
Places = dict[str, int]


def terms(fields: Iterable[str]) -> set[str]:
    """The fields without their owners."""
    return {field.partition(":")[0] for field in fields}


@lru_cache(maxsize=1 << 12)
def key(name: str) -> str:
    """A column's name without case, accents, spaces and punctuation."""
    return normalize("NFC", re.sub(r"[\W_]+", "", normalize("NFKD", name.casefold())))


@dataclass(frozen=True)
class Header:
    """A row that may be the header, with what stands around it."""

    cells: list[str]
    above: list[list[str]]
    #: The first rows below that are not blank.
    below: list[list[str]]
    facts: Mapping[str, str]
    #: Rows between the header and the data, such as tickers or units.
    subheads: list[list[str]] = field(default_factory=list)
    #: The names of the sheet, the file and the archives around it, from the inside out.
    names: tuple[str, ...] = ()

    @cached_property
    def keys(self) -> list[str]:
        return [key(cell) for cell in self.cells]

    @cached_property
    def memo(self) -> dict[str, Places]:
        """What several layouts ask of it."""
        return {}

    def find(self, names: str) -> int | None:
        """The place of the first of these space-separated keys that the header has."""
        return next((self.keys.index(name) for name in names.split() if name in self.keys), None)

    def sample(self, place: int) -> list[str]:
        return [row[place] for row in self.below if place < len(row) and row[place]]

    def check_distinct(self, places: Places) -> None:
        for place in places.values():
            if self.keys[place] and self.keys.count(self.keys[place]) > 1:
                raise Refusal(
                    f"the header has two columns named {shown(self.cells[place])}. Remove one, or choose it "
                    "by its number with --mapping FILE."
                )


@dataclass(frozen=True)
class Layout:
    """Fields map to the keys that their column may have, space-separated, the preferred one first."""

    name: str
    kind: Kind
    required: Mapping[str, str]
    optional: Mapping[str, str] = field(default_factory=dict)
    #: Finds the columns that no fixed name gives. It returns None if the table is not of this layout.
    locate: Callable[[Header], Places | None] | None = None
    #: The file's strikes are this many times the true ones.
    strike_scale: float = 1.0
    #: The zone of times that name none.
    time_zone: str = "America/New_York"
    #: When the vendor takes its quotes, if that is not the close.
    quote_time: time | None = None
    #: True if the file's only date is the time of its download, outside its rows.
    is_download: bool = False
    #: True if each snapshot has the volume since the one before, and not the day's so far.
    has_interval_volume: bool = False
    #: The file's words for call and put, if they are unusual.
    option_types: Mapping[str, str] = field(default_factory=dict)
    #: Who writes such files, and what is peculiar to them, for the docs.
    source: str = ""
    #: What the user should know of each such file.
    caveat: str = ""
    #: The fields that hold numbers, if their names do not show it.
    numbers: tuple[str, ...] = ()
    #: How the publisher writes dates, for a file whose own dates do not show it.
    date_order: str | None = None

    def match(self, header: Header) -> Places | None:
        if any(header.find(names) is None for names in self.required.values()):
            return None
        located = self.locate(header) if self.locate else {}
        if located is None:
            return None
        found = {name: header.find(names) for name, names in {**self.optional, **self.required}.items()}
        named = {name: place for name, place in found.items() if place is not None and name not in located}
        header.check_distinct(named)
        return named | located
