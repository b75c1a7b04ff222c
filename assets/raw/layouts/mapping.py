"""The user's own layout, from a TOML file."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from typing import Any

from assets.raw.formats.refusal import shown
from assets.raw.layouts.chain_columns import SIDED
from assets.raw.layouts.layout import Header, Kind, Layout, Places, key, terms
from assets.raw.layouts.series_names import canonical
from assets.raw.layouts.vocabulary import OF_VOLATILITIES
from assets.raw.parsed import ReadOptions

HOW_TO_MAP = (
    "To say what the columns are, run vixhouse build on the file with --write-mapping my.toml, edit that, "
    "and run it again with --mapping my.toml."
)
FIELDS: dict[Kind, tuple[str, ...]] = {
    "chain": (
        *("trade_date", "quote_time", "ms_of_day", "update_time", "last_trade_time"),
        *("underlying", "underlying_price", "root"),
        *("am_settlement", "expiry_date", "strike", "option_type", *SIDED),
        *OF_VOLATILITIES,
        *(f"{side}_{field}" for side in ("call", "put") for field in SIDED),
    ),
    "futures": (
        *("trade_date", "contract", "expiry_date", "product", "open", "high", "low", "close", "settle"),
        *("bid", "ask", "volume", "open_interest", "is_weekly", "year", "month"),
    ),
    "series": ("trade_date", "year", "month", "time", "series", "value", "open", "high", "low"),
}
_SETTINGS = tuple(field.name for field in fields(ReadOptions) if field.name != "mapping")


@dataclass(frozen=True)
class ColumnMapping:
    layout: Layout
    #: Each field's column, by name or by number from 1.
    columns: dict[str, str | int]
    settings: dict[str, Any]

    def applied_to(self, options: ReadOptions) -> ReadOptions:
        """The options, with the mapping's settings where no flag is given."""
        return replace(options, **{k: v for k, v in self.settings.items() if getattr(options, k) is None})

    def missing(self, header: Header) -> list[str | int]:
        return [column for column in self.columns.values() if _place(column, header) is None]

    def match(self, header: Header) -> Places | None:
        if self.missing(header):
            return None
        places = {field: _place(column, header) or 0 for field, column in self.columns.items()}
        header.check_distinct({f: p for f, p in places.items() if isinstance(self.columns[f], str)})
        return places


def read_mapping(text: str) -> ColumnMapping:
    """Raises ValueError, with the cause, if the mapping is not sound."""
    try:
        document = tomllib.loads(text.removeprefix("\ufeff"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"the mapping is not valid TOML: {error}") from error
    _check_names(document, ("kind", "columns", "values", "option_types", *_SETTINGS), "setting")
    kind = document.get("kind")
    if not isinstance(kind, str) or kind not in FIELDS:
        raise ValueError('the mapping needs kind = "chain", "futures" or "series"')
    columns, values = _table(document, "columns"), _table(document, "values")
    _check_names(columns if kind == "chain" else terms(columns), FIELDS[kind], "field")
    if kind == "series":
        columns = {_with_known_owner(field): column for field, column in columns.items()}
    if values and kind != "series":
        raise ValueError('[values] belongs only in a mapping of kind = "series"')
    columns |= {f"value:{canonical(name)}": column for name, column in values.items()}
    if need := unmet_need(kind, terms(columns)):
        raise ValueError(f"the mapping's [columns] table needs {need}")
    if len({key(str(column)) for column in columns.values()}) < len(columns):
        raise ValueError("the mapping gives one column to two fields")
    words = document.get("option_types", {})
    if not isinstance(words, dict) or set(words) not in (set(), {"call", "put"}):
        raise ValueError("the mapping's [option_types] table needs call and put, and nothing else")
    types = {str(word).upper(): side[0].upper() for side, word in words.items()}
    settings = {
        k: v if k in ("strike_scale", "shift_days") else str(v) for k, v in document.items() if k in _SETTINGS
    }
    return ColumnMapping(Layout(f"mapped_{kind}", kind, {}, option_types=types), columns, settings)


def _with_known_owner(field: str) -> str:
    term, _, owner = field.partition(":")
    return f"{term}:{canonical(owner)}" if owner else term


def _place(column: str | int, header: Header) -> int | None:
    if isinstance(column, int):
        return column - 1 if column <= len(header.cells) else None
    if column in header.cells:
        return header.cells.index(column)
    return header.find(key(column))


def _table(document: dict[str, Any], name: str) -> dict[str, str | int]:
    table = document.get(name, {})
    if not isinstance(table, dict):
        raise ValueError(f"{name} must be a table in the mapping: [{name}]")
    for field, column in table.items():
        if not (isinstance(column, str) and column.strip()) and not (type(column) is int and column > 0):
            raise ValueError(f"in the mapping, {shown(field)} must be a column's name, or its number from 1")
    return dict(table)


def _check_names(table: Iterable[str], allowed: tuple[str, ...], what: str) -> None:
    for name in table:
        if name not in allowed:
            hint = "".join(f" Did you mean {close}?" for close in get_close_matches(name, allowed, 1))
            raise ValueError(f"the mapping has no {what} {shown(name)}.{hint} It takes: {', '.join(allowed)}")


def unmet_need(kind: str, given: set[str]) -> str | None:
    if len(given & {"year", "month"}) == 1 or ("year" in given and "trade_date" not in given):
        return "year, month and trade_date together, the last for the day of the month"
    if kind == "futures":
        return (
            None
            if given & {"settle", "close"} or {"bid", "ask"} <= given
            else "settle, close, or bid and ask"
        )
    if kind == "series":
        has_value = any(field.startswith("value") for field in given)
        return None if has_value and "trade_date" in given else "trade_date, and value or a [values] table"
    if given & {"bid_iv", "ask_iv"}:
        return " and ".join(sorted({"bid_iv", "ask_iv", "forward"} - given) or {"strike"} - given) or None
    is_wide = any(field.startswith(("call_", "put_")) for field in given)
    quotes = {"call_bid", "call_ask", "put_bid", "put_ask"} if is_wide else {"bid", "ask"}
    if not quotes <= given:
        return " and ".join(sorted(quotes - given))
    if ({"call_symbol", "put_symbol"} if is_wide else {"symbol"}) <= given:
        return None
    lacking = ({"strike"} if is_wide else {"strike", "option_type"}) - given
    return " and ".join(sorted(lacking)) + ", or else an OCC symbol" if lacking else None
