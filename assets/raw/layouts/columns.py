"""Gives columns their meanings: by the vocabulary, and only where the cells agree."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from assets.raw.formats.grid import OUTER, OUTER_DATE, OUTER_NAME, OUTER_NUMBER
from assets.raw.formats.numbers import MISSING, looks_numeric
from assets.raw.formats.refusal import shown
from assets.raw.layouts import by_cells, contract_names, series_names
from assets.raw.layouts.layout import Header, Places, key
from assets.raw.layouts.vocabulary import TERMS, WORDS

PRICES = ("open", "high", "low", "close", "value", "adjusted_close", "settle", "bid", "ask")
#: The fields of a date that stands in three columns, and their names.
DATE_PARTS = {"year": "year", "month": "month", "trade_date": "day"}
COUNTS = ("volume", "open_interest")
_OWNED = (*PRICES, *COUNTS, "expiry_date", "contract")
_OWNED_WORDS = frozenset(word for field in _OWNED for word in TERMS[field].keys)
_NAMING = frozenset((*TERMS["expiry_date"].keys, *TERMS["contract"].keys))
# What stands around a JSON table may describe its rows, but is none of their prices.
_DESCRIBING = (
    *("trade_date", "quote_time", "expiry_date", "strike", "option_type", "root", "underlying"),
    *("underlying_price", "contract", "series"),
)
_OF_KEYS = {
    OUTER_DATE: ("expiry_date", "trade_date"),
    OUTER_NUMBER: ("strike",),
    OUTER_NAME: ("option_type", "contract", "series"),
}
_UNNAMED = re.compile(r"(unnamed\d*|index|indexlevel0|simulated|id|row|)")
_WORD_START = re.compile(r"(?<=[\W_])(?=[^\W_])|(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[A-Za-z])")
_TITLE_WORDS = ("seriesid", "security", "ticker", "symbol", "ric", "instrument")
_TICKER = re.compile(r"[\^.$]?[A-Z][A-Z\d.=!-]*(?: \w+)?(?: (?i:index|equity|comdty|curncy))?")
_AROUND_A_WORD = re.compile(
    r"(?i)^\d\. |[ _(\[]+(?:USD|\$|points|pts|E[SD]?T|UTC|GMT)[)\]]?$|"
    r"(?:adjusted )?close price adjusted for .*"
)
_BESIDE_A_PRICE = ("price", "px", "prc", "value", "level", "eod", "daily", "usd", "option", "opt", "m")
_PRICE_WORDS = ("open", "high", "low", "close", "settle", "settlement", "bid", "ask", "strike")
_ROWS_OF_A_HEADER = 3


class RepeatedColumn(Exception):
    def __init__(self, label: str) -> None:
        super().__init__(
            f"the header has two columns named {shown(label)}, and nothing says what each is of. Rename "
            "them, as in 'VIX Close' or 'call bid'"
        )


@dataclass(frozen=True)
class Column:
    place: int
    label: str
    #: The label as a key of the vocabulary, or empty.
    word: str
    #: The first cells that hold something.
    cells: list[str]

    @property
    def is_outer(self) -> bool:
        return self.label.startswith(OUTER)

    @property
    def is_unnamed(self) -> bool:
        return bool(_UNNAMED.fullmatch(key(self.label)))

    @cached_property
    def is_numeric(self) -> bool:
        return 2 * sum(map(looks_numeric, self.cells)) >= len(self.cells)

    def rank(self, field: str) -> int | None:
        """How well the column fits the field, lowest best; None if it does not."""
        term = TERMS[field]
        if field in _OF_KEYS.get(self.label, ()):
            rank = 2 * len(WORDS)
        elif self.word in term.keys and (field in _DESCRIBING or not self.is_outer):
            rank = term.keys.index(self.word) + len(WORDS) * self.is_outer
        else:
            return None
        return rank if term.cells.are_in(self.cells) else None


def columns_of(header: Header) -> list[Column]:
    """Each column with the word that its name gives, or else its cells."""
    columns = [
        Column(place, label, word_of(label), [c for c in header.sample(place) if c.lower() not in MISSING])
        for place, label in enumerate(header.cells)
    ]
    free = [c for c in columns if c.cells and not (c.word or c.is_outer or _has_owner(c.label, header))]
    words = by_cells.words_of(free, [column for column in columns if column.word or column.is_outer])
    return [replace(c, word=words[c.place]) if c.place in words else c for c in columns]


@lru_cache(maxsize=1 << 12)
def word_of(label: str) -> str:
    """`4. close`, `Close (USD)` and `close_price_eod` are closes; `Close %` is none."""
    if "%" in (label := label.removeprefix(OUTER)):
        return ""
    if word := next((word for word in map(key, (label, _AROUND_A_WORD.sub("", label))) if word in WORDS), ""):
        return word
    telling = "".join(word for word in map(key, _WORD_START.split(label)) if word not in _BESIDE_A_PRICE)
    return telling if telling in _PRICE_WORDS else ""


def _has_owner(label: str, header: Header) -> bool:
    owner = (_owner_and_word(label) or ("", ""))[0]
    has_siblings = bool(owner) and sum(name.startswith(key(owner)) for name in header.keys) > 1
    return has_siblings or owner.isdigit() or is_subject(owner)


def assigned(columns: Iterable[Column], fields: Iterable[str]) -> dict[str, Column]:
    """Each field's best column. A column serves the first field that it fits."""
    free, found = [column for column in columns if column.word or column.is_outer], {}
    for field in fields:
        ranks = {n: rank for n, column in enumerate(free) if (rank := column.rank(field)) is not None}
        if not ranks:
            continue
        best = [free[n] for n, rank in ranks.items() if rank == min(ranks.values())]
        if not field.endswith("_time") and any(other.cells != best[0].cells for other in best):
            raise RepeatedColumn(best[0].label)
        found[field] = best[0]
        free = [column for column in free if column not in best]
    return found


def places_of(found: dict[str, Column], owner: str = "") -> Places:
    return {f"{field}:{owner}" if owner else field: column.place for field, column in found.items()}


def dated(header: Header, columns: Sequence[Column]) -> dict[str, Column]:
    """The `trade_date` of daily rows, and their `time` if that has a column of its own."""
    found = assigned(columns, ("trade_date", "quote_time"))
    days = [column for column in found.values() if _holds_days(column)]
    if not days and {"year", "month", "day"} <= set(header.keys):
        parts = {field: header.keys.index(name) for field, name in DATE_PARTS.items()}
        return {field: columns_of(header)[place] for field, place in parts.items()}
    first = columns_of(header)[0]
    is_spelled = not all(re.fullmatch(r"-?[\d.]{1,7}|\d{9,}", cell) for cell in first.cells)
    # yfinance heads its dates with Price, the name of the header's row.
    if not days and first.word in ("", "price") and (first.is_unnamed or is_spelled) and _holds_days(first):
        days = [first]
    clocks = [column for column in found.values() if not _holds_days(column)]
    return dict(zip(("trade_date", "time"), days[:1] + clocks, strict=False)) if days else {}


def _holds_days(column: Column) -> bool:
    cells = [cell for cell in column.cells if not cell.startswith("1899-12-3")]
    return not column.cells or any(map(TERMS["trade_date"].cells.fits, cells))


def by_owner(header: Header) -> dict[str, list[Column]]:
    """The columns of each thing that a table has prices of; the table's own stand under the empty name.

    An owner is named in the label (`VIX Close`), or in a row above or below it. A column that has only
    a name (`VVIX`) is its owner's `value`.
    """
    columns, tickers = columns_of(header), _ticker_row(header)
    are_dates = [column for column in columns if column.rank("trade_date") is not None]
    groups: dict[str, list[Column]] = defaultdict(list, {"": []})
    split = {column.place: _owner_and_word(column.label) for column in columns if not column.word}
    words_by_owner = defaultdict(set)
    for owner, word in filter(None, split.values()):
        words_by_owner[owner].add(word)
    # As PRICE beside PRICE_CONTRACT.
    paired = {
        key(owner): owner
        for owner, words in words_by_owner.items()
        if words & _NAMING and key(owner) in header.keys and not is_subject(owner)
    }
    for column in columns:
        owner, word = split.get(column.place) or ("", "")
        if key(column.label) in paired:
            groups[paired[key(column.label)]].append(replace(column, word="value"))
        elif column.word or column.is_outer or column.is_unnamed:
            is_owned = column.word in _OWNED_WORDS or (len(are_dates) > 1 and column in are_dates)
            groups[tickers[column.place] if is_owned and tickers else ""].append(column)
        elif owner and (
            is_subject(owner) or key(owner) in paired or _belong_together(owner, words_by_owner[owner])
        ):
            groups[owner].append(replace(column, word=word))
        else:
            groups[column.label].append(replace(column, word="value"))
    return groups


def is_subject(text: str) -> bool:
    """Whether the text names a known series, a VX future, a place on the curve or one certain option."""
    is_future = contract_names.as_symbol(text) or contract_names.position(text)
    return bool(series_names.is_known(text) or is_future or "expiry_date" in contract_names.read_option(text))


def repeats_days(header: Header, places: Places) -> bool:
    """Whether the first rows have several of one day or time."""
    stamps = list(
        zip(*(header.sample(places[f]) for f in ("trade_date", "time") if f in places), strict=False)
    )
    return len(stamps) > 1.2 * len(set(stamps))


def shows_trading(counts: list[str]) -> bool:
    filled = [cell for cell in counts if cell]
    return 2 * sum(cell[0] in "123456789" for cell in filled) > len(counts)


def titled(header: Header) -> str | None:
    """The series or contract that a line above the header names."""
    for row in header.above:
        text = " ".join(filter(None, row))
        label, name = re.split(r":|(?<!Series) |$", text, maxsplit=1)
        if key(label) in _TITLE_WORDS and _TICKER.fullmatch(name.strip()):
            return name.strip()
        if series_names.is_known(text) or contract_names.is_symbol(text):
            return text
    return None


@lru_cache(maxsize=1 << 12)
def _owner_and_word(label: str) -> tuple[str, str] | None:
    if "%" in label:
        return None
    cuts = [found.start() for found in _WORD_START.finditer(label)][:12]
    halves = [(label[:cut], label[cut:]) for cut in cuts] + [(label[cut:], label[:cut]) for cut in cuts[::-1]]
    return next(((o.strip(" _.-:,()'"), key(w)) for o, w in halves if key(w) in _OWNED_WORDS), None)


def _belong_together(owner: str, words: set[str]) -> bool:
    """A bar's columns do, an option's bid and ask, and a price and its contract, as settle1 and expiry1."""
    if contract_names.read_option(owner) and not words.isdisjoint(TERMS["bid"].keys):
        return True
    if words & _NAMING and (owner.isdigit() or words - _NAMING):
        return True
    return not owner.isdigit() and "close" in words and not words.isdisjoint(("open", "high", "low"))


def _ticker_row(header: Header) -> list[str]:
    """Each column's ticker, from another row of the header. A ticker also covers the blanks after it."""
    for row in (*header.subheads, *reversed(header.above[-_ROWS_OF_A_HEADER:])):
        is_labelled = bool(row) and key(row[0]) in _TITLE_WORDS
        cells = ["", *row[1:]] if is_labelled else row
        names = [cell for cell in cells if cell]
        is_aligned = len(row) >= len(header.cells) > 1 and any(cells[1:])
        are_tickers = all(_TICKER.fullmatch(name) and not word_of(name) for name in names)
        is_clear = is_labelled or row in header.subheads or any(map(is_subject, names))
        if is_aligned and is_clear and (are_tickers or all(map(is_subject, names))):
            tickers = [""]
            for cell in cells:
                tickers.append(cell or tickers[-1])
            return tickers[1:]
    return []
