"""Finds the columns of any option chain, whether it has a row an option or a row a strike."""

import re
from dataclasses import replace
from itertools import pairwise

from assets.raw.formats import dates
from assets.raw.formats.numbers import looks_numeric
from assets.raw.formats.refusal import Refusal
from assets.raw.layouts import contract_names
from assets.raw.layouts.columns import (
    Column,
    RepeatedColumn,
    assigned,
    by_owner,
    columns_of,
    places_of,
    word_of,
)
from assets.raw.layouts.layout import Header, Places, key
from assets.raw.layouts.vocabulary import OCC_SYMBOL, TERMS

SIDED = ("symbol", "bid", "ask", "volume", "open_interest")
_SHARED = (
    *("expiry_date", "strike", "option_type", "trade_date", "quote_time", "update_time", "last_trade_time"),
    *("root", "underlying", "underlying_price", "am_settlement"),
)
_SIDED_WORDS = frozenset(word for field in SIDED for word in TERMS[field].keys)
_SIDE_FIRST, _SIDE_LAST = re.compile(r"(calls?|puts?|c|p)(.*)"), re.compile(r"(.*?)(calls?|puts?|c|p)")
# What pandas and spreadsheets add to a name that stands twice.
_COPY = re.compile(r"(?<=[A-Za-z]{2})(?:[._ ][xyXY]|[._ ]*\d{1,2})$")
_SIDES = {"c": "call", "p": "put"}


def chain_places(header: Header) -> Places:
    """Whatever the header has of a chain's fields, be that enough or not."""
    # A quote table's title has a Bid and an Ask too, followed by numbers.
    if any(map(looks_numeric, header.cells[1:])):
        return {}
    labelled = [_with_side(column) for column in columns_of(header)]
    columns = [column for side, column in labelled if not side]
    sides = {side: [column for own, column in labelled if own == side] for side in _SIDES.values()}
    if not all(any(column.rank("bid") is not None for column in own) for own in sides.values()):
        sides = _halves(header, [column for _, column in labelled])
    found: dict[str, Column] = {}
    for side, own in sides.items():
        found |= {f"{side}_{field}": column for field, column in _quote(own).items()}
    found = found or _quote([column for _, column in labelled if column in columns or _occ_sides(column)])
    taken = {column.place for column in found.values()}
    found |= assigned((column for column in columns if column.place not in taken), _SHARED)
    if sides:
        _check_sides(found)
        found.pop("option_type", None)
    else:
        found = _with_volatilities(found, [column for column in columns if column not in found.values()])
    return places_of(_with_dates_checked(_with_one_description(found)))


def option_places(header: Header) -> Places:
    """The fields of a table that has columns for each option, named as `bid:C12`."""
    groups = by_owner(header)
    places: Places = {}
    for owner, group in groups.items():
        option = contract_names.read_option(owner)
        found = assigned(group, ("trade_date", *SIDED[1:], "close", "value")) if option else {}
        if "bid" in found or "expiry_date" in option:
            places |= places_of(found, owner)
    return places and places | places_of(assigned(groups[""], ("trade_date", "quote_time", "expiry_date")))


def _with_volatilities(found: dict[str, Column], others: list[Column]) -> dict[str, Column]:
    """Implied volatilities count where there are no prices. Some tables call them plainly Bid and Ask."""
    if "strike" not in found and "symbol" not in found:
        return found
    others = [replace(column, word=key(column.label)) for column in others]
    if "bid" not in found and "ask" not in found:
        volatilities = assigned(others, ("bid_iv", "ask_iv"))
        return found | (volatilities and volatilities | assigned(others, ("forward", "years")))
    if found.keys() & {"option_type", "symbol"} or not found.keys() >= {"bid", "ask"}:
        return found
    terms = assigned(others, ("forward", "years"))
    cents = [100 * ask for (ask,) in _numbers([[cell] for cell in found["ask"].cells], [0])]
    is_off_ticks = 2 * sum(abs(cent - round(cent)) > 0.005 for cent in cents) > len(cents)
    if "forward" not in terms or not (is_off_ticks or any(c.word == "texp" for c in terms.values())):
        return found
    return {f"{f}_iv" if f in ("bid", "ask") else f: column for f, column in found.items()} | terms


def side_in_names(names: tuple[str, ...]) -> str | None:
    """C or P, for calls and puts that are saved apart, by the name of the sheet or file."""
    sides = set(re.findall(r"(?<![A-Z])(CALL|PUT)S?(?![A-Z])", names[0].upper()))
    return sides.pop()[0] if len(sides) == 1 else None


def _with_side(column: Column) -> tuple[str | None, Column]:
    """The side that the label names, and the column under the rest of its label."""
    if column.word or column.is_outer:
        return None, column
    name = key(column.label)
    first, last = _SIDE_FIRST.fullmatch(name), _SIDE_LAST.fullmatch(name)
    for side, word in filter(None, (first and first.groups(), last and last.groups()[::-1])):
        if word in _SIDED_WORDS or (not word and len(side) > 1):
            return _SIDES[side[0]], replace(column, word=word or "symbol")
    # The last part of a path such as last_quote.bid, unless it is the underlying's.
    inner = "" if "underlying" in name else column.label.rpartition(".")[2]
    return None, replace(column, word=word_of(_COPY.sub("", column.label)) or word_of(inner))


def _quote(columns: list[Column]) -> dict[str, Column]:
    """A column of OCC symbols needs no name."""
    found = assigned(columns, SIDED[1:])
    symbols = [column for column in columns if _occ_sides(column)]
    # With a call and a put in each row, one bid and one ask could be either's.
    if len({_occ_sides(column)[0] for column in symbols}) > 1:
        return {}
    return found | ({"symbol": symbols[0]} if symbols else assigned(columns, ["symbol"]))


def _occ_sides(column: Column) -> list[str]:
    # A row with a cell too many may have pushed its symbol into a column of prices.
    cells = [] if column.is_numeric else column.cells
    symbols = filter(None, (OCC_SYMBOL.fullmatch(cell.upper()) for cell in cells))
    return [_SIDES[(found[1] or found[2]).lower()] for found in symbols]


def _halves(header: Header, columns: list[Column]) -> dict[str, list[Column]]:
    """The columns of each side, in a table that names them twice."""
    bids = [column for column in columns if column.rank("bid") is not None]
    bids = [column for column in bids if column.word == bids[0].word]
    if len(bids) != 2:
        return {}
    pairs = [[c for c in columns if c.word == word] for word in _SIDED_WORDS - set(TERMS["symbol"].keys)]
    pairs.append(
        [column for column in columns if _occ_sides(column) or key(column.label) in ("calls", "puts")]
    )
    first, second = ([pair[half] for pair in pairs if len(pair) == 2] for half in (0, 1))
    # Once columns have been moved, nothing says which side a Bid belongs to.
    if max(column.place for column in first) > min(column.place for column in second):
        raise RepeatedColumn(bids[0].label)
    side = _named_side(header, first) or _side_by_prices(header, columns, first, second)
    if side is None:
        raise RepeatedColumn(bids[0].label)
    return {side: first, "put" if side == "call" else "call": second}


def _named_side(header: Header, first: list[Column]) -> str | None:
    titles = [
        cell for row in header.above[-1:] for cell in map(key, row) if re.fullmatch("calls?|puts?", cell)
    ]
    named = [side for column in first for side in _occ_sides(column)]
    named += [_SIDES[name[0]] for column in first if (name := key(column.label)) in ("calls", "puts")]
    named += [_SIDES[titles[0][0]]] if len(set(titles)) == 2 else []
    return named[0] if named else None


def _side_by_prices(header: Header, columns: list[Column], *halves: list[Column]) -> str | None:
    """As the strike rises, calls get cheaper beside puts."""
    wanted = [assigned(columns, ["strike"]), *(assigned(half, ["ask"]) for half in halves)]
    places = [column.place for found in wanted for column in found.values()]
    rows = _numbers(header.below, places) if len(places) == 3 else []
    # The difference between the first half's price and the second's, from each row to the next.
    steps = [round((b[1] - b[2] - a[1] + a[2]) * (b[0] - a[0]), 6) for a, b in pairwise(rows) if b[0] != a[0]]
    falling, rising = sum(step < 0 for step in steps), sum(step > 0 for step in steps)
    return "call" if 3 * falling > 2 * len(steps) else "put" if 3 * rising > 2 * len(steps) else None


def _numbers(rows: list[list[str]], places: list[int]) -> list[list[float]]:
    """The rows with plain numbers in all these places. Enough to compare them, whatever the decimal mark."""
    cells = ([row[place] for place in places] for row in rows if len(row) > max(places))
    plain = ([re.sub(r"[.,](?=\d{3}[.,])", "", cell).replace(",", ".") for cell in row] for row in cells)
    return [[*map(float, row)] for row in plain if all(re.fullmatch(r"\d+(\.\d+)?", cell) for cell in row)]


def _check_sides(found: dict[str, Column]) -> None:
    """Where one side has its bid first and the other its ask, the cells must agree."""
    quotes = {side: (found.get(f"{side}_bid"), found.get(f"{side}_ask")) for side in _SIDES.values()}
    whole = {side: (bid, ask) for side, (bid, ask) in quotes.items() if bid and ask}
    if len({bid.place < ask.place for bid, ask in whole.values()}) < 2:
        return
    for side, (bid, ask) in whole.items():
        prices = _numbers([*map(list, zip(bid.cells, ask.cells, strict=False))], [0, 1])
        if 2 * sum(bid > ask > 0 for bid, ask in prices) > len(prices):
            raise Refusal(f"the {side}s' bids are above their asks, so columns seem to have been moved.")


def _with_one_description(found: dict[str, Column]) -> dict[str, Column]:
    """OCC symbols say all about an option, and columns may say it in other units."""
    symbols = [found.get(field) for field in ("call_symbol", "put_symbol")]
    symbols = symbols if "call_bid" in found else [found.get("symbol")]
    if not all(column and _occ_sides(column) for column in symbols):
        return found
    said = ("strike", "option_type", "root", "underlying")
    return {"other_date" if f == "expiry_date" else f: column for f, column in found.items() if f not in said}


def _with_dates_checked(found: dict[str, Column]) -> dict[str, Column]:
    """Some brokers call the time of an option's last trade its trade date."""
    day, expiry = found.get("trade_date"), found.get("expiry_date") or found.get("other_date")
    if (
        day
        and day.is_outer
        and expiry
        and {cell[:10] for cell in day.cells} == {c[:10] for c in expiry.cells}
    ):
        del found["trade_date"]
    elif day and day.word == "tradedate" and "update_time" in found and any(map(_has_time, day.cells)):
        found["last_trade_time"] = found.pop("trade_date")
    # Barchart's Time is a time of day for an option that has traded today, and a date for any other.
    if (clock := found.get("quote_time")) and _mixes_days_and_times(clock.cells):
        del found["quote_time"]
    if "quote_time" in found:
        found.pop("update_time", None)
    return found


def _mixes_days_and_times(cells: list[str]) -> bool:
    return any(map(dates.read_time, cells)) and any(map(dates.looks_like_date, cells))


def _has_time(cell: str) -> bool:
    return bool(re.search(r"^\d{10}|^0$|\d:\d\d", cell)) and "00:00:00" not in cell
