"""What a column of an unknown name is, where its cells leave no doubt."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import takewhile
from typing import TYPE_CHECKING

from assets.raw.formats import dates
from assets.raw.layouts import contract_names, series_names
from assets.raw.layouts.layout import key
from assets.raw.layouts.vocabulary import OCC_SYMBOL, TERMS

if TYPE_CHECKING:
    from assets.raw.layouts.columns import Column

_CANDLE = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
_OF_EXPIRY = re.compile(r"exp(?!ort)|matur|deliver|settle")
_OF_ANOTHER_EVENT = re.compile(
    r"last|prev|next|first|list|updat|releas|publi|realtime|load|fetch|retriev|export"
)
_OF_ANOTHER_THING = re.compile(r"bench|ref|base|hedge|source|target|signal|proxy|member|universe|^index$")
_OF_A_CONTRACT = re.compile(r"contract|code|deliver|expir|matur")
#: What R, pandas and forecasting programs call a column that they know no name for.
_PLACEHOLDERS = ("x", "y", "0", "v1", "v2", "values", "prices")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_FEWEST_DAY_COUNTS, _SATURDAY = 6, 5


def words_of(free: Sequence["Column"], named: Sequence["Column"]) -> dict[int, str]:
    """Words of the vocabulary for the `free` columns, by place. What the `named` ones say is left to them."""
    letters = {key(column.label): column.place for column in free if key(column.label) in _CANDLE}
    words = {place: _CANDLE[letter] for letter, place in letters.items() if letters.keys() >= set("ohlc")}

    def only(fits: Callable[["Column"], object]) -> "Column | None":
        found = [] if any(map(fits, named)) else list(filter(fits, free))
        return found[0] if found and all(other.cells == found[0].cells for other in found) else None

    if sides := only(lambda column: column.cells and all(map(TERMS["option_type"].cells.fits, column.cells))):
        words[sides.place] = "optiontype"
    if not any(column.word in TERMS["series"].keys for column in named) and (symbols := only(_holds_symbols)):
        is_own = len(set(symbols.cells)) > 1 or not _OF_ANOTHER_THING.search(key(symbols.label))
        words[symbols.place] = (
            "symbol" if is_own and not key(symbols.label).startswith("und") else "underlying"
        )
    dated = [column for column in free if _holds_dates(column.cells)]
    numbers = [
        column for column in (*free, *named) if column.cells and column.is_numeric and column not in dated
    ]
    numbers = [column for column in numbers if not column.is_unnamed and column.rank("trade_date") is None]
    if len(numbers) == 1 and key(numbers[0].label) in _PLACEHOLDERS:
        words[numbers[0].place] = "value"
    return words | _dates(dated, free, named)


def _holds_symbols(column: "Column") -> bool:
    """Known series and VX futures, which may stand among other tickers."""
    cells = set(column.cells)
    if _OF_A_CONTRACT.search(key(column.label)) and cells and all(map(contract_names.as_symbol, cells)):
        return True
    ours = {c for c in cells if series_names.is_known(c) or contract_names.is_symbol(c) or c == "SPXW"}
    return bool(ours) and all(map(TERMS["underlying"].cells.fits, cells - ours))


def _holds_dates(cells: list[str]) -> bool:
    """A price or a volume may read as a day count or as Unix time, but does not run in order."""
    if not all(map(_NUMBER.fullmatch, cells)):
        return 2 * sum(not _NUMBER.fullmatch(c) and dates.looks_like_date(c) for c in cells) > len(cells)
    stamps = list(filter(None, takewhile(bool, map(_stamp, cells))))
    if len(stamps) < len(cells) or (all(len(cell) == 8 for cell in cells) and "." not in "".join(cells)):
        return len(stamps) == len(cells)
    if float(cells[0]) < 1e5 and (
        len(set(stamps)) < _FEWEST_DAY_COUNTS or any(stamp.weekday() >= _SATURDAY for stamp in stamps)
    ):
        return False
    return len(set(stamps)) > 1 and sorted(stamps) in (stamps, stamps[::-1])


def _stamp(cell: str) -> datetime | None:
    stamp = dates.read_stamp(cell, "mdy") or dates.read_stamp(cell, "dmy")
    return stamp and stamp.replace(tzinfo=None)


def _dates(dated: list["Column"], free: Sequence["Column"], named: Sequence["Column"]) -> dict[int, str]:
    """The only column of dates is the date. Of two in a table of options, the later is the expiry."""
    if not dated:
        return {}
    symbol = next((c.cells[0] for c in (*named, *free) if c.cells and OCC_SYMBOL.fullmatch(c.cells[0])), "")
    days = [c for c in named if c.rank("trade_date") is not None or c.rank("quote_time") is not None]
    days = [c for c in days if any(map(dates.looks_like_date, c.cells))]
    has_expiry = any(column.word in TERMS["expiry_date"].keys for column in named)
    expiries = [c for c in dated if _OF_EXPIRY.search(key(c.label)) or _is_in_symbol(c.cells[0], symbol)]
    others = [column for column in dated if column not in expiries]
    if len(others) > 1 or has_expiry or expiries or days or symbol:
        others = [column for column in others if not _OF_ANOTHER_EVENT.search(key(column.label))]
    is_of_options = any(column.rank("strike") is not None for column in named)
    if is_of_options and not (has_expiry or expiries) and len(pair := [*days[:1], *others]) == 2:
        expiries = [late for late, early in (pair, pair[::-1]) if late in others and _is_later(late, early)]
        others = [column for column in others if expiries and column not in expiries]
    words = {expiries[0].place: "expiry"} if len(expiries) == 1 and not has_expiry else {}
    if not days and others and all(_same_days(others[0], other) for other in others):
        has_time = is_of_options and any(":" in cell for cell in others[0].cells)
        words[others[0].place] = "timestamp" if has_time else "date"
    return words


def _is_in_symbol(cell: str, symbol: str) -> bool:
    return bool((stamp := _stamp(cell)) and f"{stamp:%y%m%d}" in symbol)


def _is_later(one: "Column", other: "Column") -> bool:
    pairs = zip(map(_stamp, one.cells), map(_stamp, other.cells), strict=False)
    gaps = [(late.date() - early.date()).days for late, early in pairs if late and early]
    return bool(gaps) and min(gaps) >= 0 < max(gaps)


def _same_days(one: "Column", other: "Column") -> bool:
    first, second = ([stamp and stamp.date() for stamp in map(_stamp, c.cells)] for c in (one, other))
    return first == second
