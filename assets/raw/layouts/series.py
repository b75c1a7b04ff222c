"""Finds the columns of daily and intraday series."""

import re

from assets.raw.formats.numbers import looks_numeric
from assets.raw.layouts import contract_names, series_names
from assets.raw.layouts.columns import (
    PRICES,
    Column,
    RepeatedColumn,
    assigned,
    by_owner,
    dated,
    is_subject,
    places_of,
    repeats_days,
    word_of,
)
from assets.raw.layouts.layout import Header, Layout, Places, key
from assets.raw.layouts.vocabulary import TERMS, spelled

_BAR = ("open", "high", "low")
_FEWEST_DAYS = 5
_TICKER = re.compile(r"(?!USD$)[\^.$]?[A-Z][A-Z\d_.=-]+")
_OF_A_CONTRACT = re.compile(
    r"strike|expir|exdate|maturity|settle|contract|^(exp|dte|cp|calls?|puts?|futures?)$"
)
_OF_A_PRICE = re.compile(r"settle|^futures?$|^(c|p|call|put|best)?(bid|ask|offer)|(bid|ask|offer)$")
_OF_CONTRACTS = re.compile(f"{_OF_A_CONTRACT.pattern}|{_OF_A_PRICE.pattern}|openinterest|^(days|k|oi)$")


def _treasury_columns(header: Header) -> Places | None:
    names = ((series_names.treasury_series(cell), place) for place, cell in enumerate(header.cells))
    places = {f"value:{name}": place for name, place in names if name}
    # With any column but the date beside the terms, it is someone's own table.
    is_whole = len(places) == len(header.cells) - 1
    is_theirs = all(series_names.are_treasury_terms(header.cells, names) for names in ((), header.names))
    return places if is_whole and is_theirs else None


LAYOUTS = (
    Layout(
        "treasury_yields",
        "series",
        spelled("trade_date"),
        locate=_treasury_columns,
        date_order="mdy",
        source="the Treasury's yield curve, with columns from `1 Mo` to `30 Yr`",
    ),
)
PRICE_HISTORY = Layout(
    "price_history", "series", {}, source="any table of one price a row, with or without bars"
)
SERIES_TABLE = Layout("series_table", "series", {}, source="any table of dates with columns for each series")


def series_places(header: Header, *, is_told: bool = False) -> Places:
    """The fields of a table of series, if it is one. A series' own are named as `value:VIX`.

    `is_told` if the user has called it a series.
    """
    groups = by_owner(header)
    shared = groups.pop("")
    own = dated(header, shared)
    own |= _bar([column for column in shared if column not in own.values()], ("tenor", "series"))
    if "tenor" in own:
        own["series"] = own.pop("tenor")
    if "value" not in own and not own.keys().isdisjoint(_BAR):
        return {}
    has_own_form = not own.keys().isdisjoint((*_BAR, "series"))
    places = places_of(own)
    others = [column for column in shared if "value" not in own or not column.is_numeric]
    # Where a series stands under its old name too, the old one keeps that name.
    for owner in sorted(groups, key=lambda name: name.upper() != series_names.canonical(name)):
        found = _bar(groups[owner], ("trade_date",))
        if "value" in found and found["value"].is_numeric and found["value"].place not in places.values():
            places |= _owned(owner, found, places, is_extra=has_own_form)
        # Without a bar around it, a column such as SPX Volume is a series too.
        if "value" not in found or found.keys().isdisjoint(_BAR):
            others += (column for column in groups[owner] if not word_of(column.label))
    others = [c for c in others if c.place not in places.values() and not (c.is_unnamed or c.is_outer)]
    if not has_own_form:
        for column in others:
            if column.is_numeric:
                places |= _owned(column.label, {"value": column}, places, is_extra=False)
    places = _without_contracts(header, places, is_told)
    return places if _are_series(header, places, [] if is_told else others) else {}


def about_contracts(header: Header, places: Places) -> list[int]:
    """The columns that tell of contracts, other than the prices of the table or of a place on the curve."""
    named = [p for f, p in places.items() if f in ("value", "series") or contract_names.position(f[6:])]
    marks = _OF_A_CONTRACT if "value" in places else _OF_CONTRACTS
    others = ((place, name) for place, name in enumerate(header.keys) if place not in named)
    return [place for place, name in others if marks.search(name) and not name.startswith("is")]


def _without_contracts(header: Header, places: Places, is_told: bool) -> Places:
    """Beside such columns a price is a contract's, unless its name or the user says otherwise."""
    marks = about_contracts(header, places)
    symbols = header.sample(places["series"]) if "series" in places else []
    if not marks or (symbols and all(map(contract_names.is_symbol, symbols))):
        return places
    kept = {f: p for f, p in places.items() if p not in marks or f.startswith("trade_date")}
    if is_told and "value" in kept and "series" not in kept:
        return kept
    # SPX beside SPX_expiry is a future.
    marked = {header.keys[mark] for mark in marks}
    prices = {f.partition(":")[2]: header.keys[p] for f, p in kept.items() if f.startswith("value")}
    traded = [
        o
        for o, name in prices.items()
        if series_names.is_known(o) and any(m.startswith(name) for m in marked)
    ]
    kept = {field: place for field, place in kept.items() if field.partition(":")[2] not in traded}
    owners = [owner for owner in prices if not (owner in traded or word_of(owner))]
    is_sole_price = len(owners) == 1 and not any(_OF_A_PRICE.search(header.keys[place]) for place in marks)
    is_safe = any(map(contract_names.position, owners)) or (
        any(map(is_subject, owners)) and not is_sole_price
    )
    if not is_safe or repeats_days(header, places):
        return {}
    return {field: place for field, place in kept.items() if field not in ("value", "series", *_BAR)}


def _bar(columns: list[Column], fields: tuple[str, ...]) -> dict[str, Column]:
    found = assigned(columns, (*fields, *PRICES))
    closes = [found[field] for field in ("settle", "close", "value", "adjusted_close") if field in found]
    bar = {field: column for field, column in found.items() if field in (*fields, *_BAR)}
    return bar | {"value": closes[0]} if closes else bar


def _owned(owner: str, found: dict[str, Column], taken: Places, is_extra: bool) -> Places:
    """Beside a table's own bars, only a known series is more than a figure worked out from them."""
    name = series_names.canonical(owner)
    if is_extra and not series_names.is_known(name):
        return {}
    if f"value:{name}" in taken:
        name = key(owner).upper()
    if f"value:{name}" in taken:
        if is_subject(owner) or not any(is_subject(field.partition(":")[2]) for field in taken):
            raise RepeatedColumn(owner)
        return {}
    return places_of(found, name)


def _are_series(header: Header, places: Places, others: list[Column]) -> bool:
    owners = [field.partition(":")[2] for field in places if field.startswith("value")]
    is_dated = all("trade_date" in places or f"trade_date:{owner}" in places for owner in owners)
    if not (owners and is_dated) or any(looks_numeric(cell) and cell != "0" for cell in header.cells):
        return False
    # Beside a mere Value, a column of text may say what each row is of.
    has_close = "value" in places and word_of(header.cells[places["value"]]) not in TERMS["value"].keys
    is_familiar = (
        has_close
        or not places.keys().isdisjoint((*_BAR, "series"))
        or any(map(series_names.is_known, owners))
    )
    texts = [
        column for column in others if not (column.is_numeric or key(column.label).startswith("realtime"))
    ]
    are_tickers = any(_TICKER.fullmatch(cell) for column in texts for cell in column.cells)
    is_one_series = len(header.below) >= _FEWEST_DAYS and not (are_tickers or repeats_days(header, places))
    return is_familiar or not texts or is_one_series
