"""Decides what a table of no declared layout is, from the meanings of its columns."""

import re
from dataclasses import dataclass, replace

from analytics.calendars import FUTURES_LAUNCH
from assets.raw.formats import dates
from assets.raw.formats.numbers import looks_numeric
from assets.raw.formats.refusal import Refusal, shown
from assets.raw.layouts import contract_names, series_names
from assets.raw.layouts.chain_columns import chain_places, option_places, side_in_names
from assets.raw.layouts.chains import GUESSED_CHAIN, IMPLIED_VOLATILITIES
from assets.raw.layouts.columns import (
    COUNTS,
    RepeatedColumn,
    columns_of,
    is_subject,
    shows_trading,
    titled,
    word_of,
)
from assets.raw.layouts.futures import FUTURES_QUOTES, FUTURES_TABLE, futures_places
from assets.raw.layouts.layout import Header, Kind, Layout, Places, key, terms
from assets.raw.layouts.mapping import unmet_need
from assets.raw.layouts.series import PRICE_HISTORY, SERIES_TABLE, series_places
from assets.raw.layouts.vocabulary import OCC_SYMBOL, TERMS
from assets.raw.parsed import ReadOptions

GUESSED = (GUESSED_CHAIN, IMPLIED_VOLATILITIES, FUTURES_TABLE, FUTURES_QUOTES, PRICE_HISTORY, SERIES_TABLE)
_OPTION_MARK = re.compile(r"strike|option|cpflag|^k$|^(call|put|right)|(?<!in)(?<!out)(call|put|right)s?$")
_OF_AN_OPTION = re.compile(r"cp|type|delta|iv|implied.*|.*moneyness")
_TIME_LEFT = re.compile(r"dte|ttm|tau|texp|(days|time)to(exp|mat).*")
_NAMES_THE_VIX = re.compile(r"(?i)vi?x|(?<![a-z])(ux|cfe)")
_OTHER_PRODUCT = re.compile(
    r"cl|ng|ho|rb|gc|si|hg|es|nq|z[bcnsw]|wti|brent|crude|oil|gas|gold|silver|copper|corn|wheat|soy.*|"
    r"sugar|coffee|cotton|cattle|bitcoin|btc|vstoxx|fvs|dax|nikkei|sofr|eurodollar"
)
_MOST_SUBHEADS = 3
_CBOE_CURVE = ("contract", "expiry_date", "close", "", "high", "low", "settle", "volume")


@dataclass(frozen=True)
class Guess:
    kind: Kind
    header: Header
    places: Places
    #: What keeps the table from being read so, if anything.
    obstacle: str | None = None

    @property
    def layout(self) -> Layout:
        if self.kind == "futures":
            return FUTURES_TABLE if terms(self.places) & {"settle", "close"} else FUTURES_QUOTES
        if self.kind == "series":
            return PRICE_HISTORY if "value" in self.places else SERIES_TABLE
        return IMPLIED_VOLATILITIES if "bid_iv" in self.places else GUESSED_CHAIN


def guess(row: Header, names: tuple[str, ...], options: ReadOptions) -> Guess | None:
    """None if the row heads no table of quotes or prices."""
    if (header := _with_subheads(row)) is None:
        return None
    try:
        return _by_meaning(header, names, options)
    except RepeatedColumn as repeated:
        return Guess("chain" if _has_strikes(header) else "series", header, {}, str(repeated))


def _by_meaning(header: Header, names: tuple[str, ...], options: ReadOptions) -> Guess | None:
    if places := option_places(header):
        return _option_a_column(header, places)
    try:
        places = chain_places(header)
    except RepeatedColumn:
        if _has_strikes(header):
            raise
        places = {}
    # A lone K beside a bar is a chartist's oscillator.
    if (
        places.keys() <= {"strike", "trade_date", "quote_time", "volume"}
        and not _has_strikes(header)
        and "open" in map(word_of, header.cells)
    ):
        places = {}
    is_of_options = not {"strike", "symbol", "call_bid"}.isdisjoint(places)
    is_one_side = "symbol" not in places and side_in_names(names)
    need = unmet_need("chain", {*places, "option_type"} if is_one_side else set(places))
    if is_of_options and need is None:
        return Guess("chain", header, places, None if options.expiry else _unreadable_expiry(header, places))
    if found := _futures(header, names, options):
        return found
    if is_of_options:
        if unmet_need("chain", {*places, "option_type"}) is None:
            need = f"{need}. If all are calls, or all puts, put that word in its name"
        return Guess("chain", header, places, f"it seems to be an option chain, but no column gives {need}")
    places = series_places(header, is_told=bool(options.series))
    return Guess("series", header, places) if places else None


def _option_a_column(header: Header, places: Places) -> Guess:
    fields, lack = terms(places), None
    if not fields >= {"bid", "ask"}:
        lack = "no bids and asks, and last prices make no chain. Export those too (PX_BID, PX_ASK)"
    elif any(field.startswith("trade_date:") for field in places):
        lack = "no one column of dates for them all. Export them on common dates"
    quotes = {field: place for field, place in places.items() if not field.startswith(("close", "value"))}
    return Guess("chain", header, quotes, lack and f"it has columns for each option, but {lack}")


def _has_strikes(header: Header) -> bool:
    return any("strike" in name for name in header.keys)


def _unreadable_expiry(header: Header, places: Places) -> str | None:
    """Asking for --expiry would mislead, if a column has several that cannot be read."""
    named = [
        column for column in columns_of(header) if column.word in TERMS["expiry_date"].keys and column.cells
    ]
    if "strike" not in places or "expiry_date" in places:
        return None
    if not named:
        spans = [shown(cell) for cell in header.cells if _TIME_LEFT.fullmatch(key(cell))]
        return f"it seems to be an option chain, but {spans[0]} gives no dates of expiry" if spans else None
    example = shown(named[0].cells[0])
    return f"it seems to be an option chain, but its expiries, such as {example}, are no full dates"


def without_header(rows: Header) -> Guess | None:
    """`rows.cells` is the first row of data."""
    return _pasted_curve(rows) or _dated_prices(rows)


def _pasted_curve(rows: Header) -> Guess | None:
    """Rows of a future's symbol, its expiry and one price, or the eight cells of Cboe's website."""
    body = [row for row in rows.below if len(row) > 2 and contract_names.is_symbol(row[0])]
    if 2 * len(body) <= len(rows.below) or not all(map(_has_expiry, body)):
        return None
    priced = {place for row in body for place, cell in enumerate(row[2:], 2) if looks_numeric(cell)}
    if len(rows.cells) == len(_CBOE_CURVE):
        return Guess("futures", rows, {field: place for place, field in enumerate(_CBOE_CURVE) if field})
    if len(priced) == 1:
        return Guess("futures", rows, {"contract": 0, "expiry_date": 1, "settle": priced.pop()})
    return None


def _has_expiry(row: list[str]) -> bool:
    label = contract_names.read_label(row[0])
    days = filter(None, (dates.read_day(row[1], order) for order in ("mdy", "dmy")))
    return any(label and (label.week or label.monthly_expiry(day) == day) for day in days)


def _dated_prices(rows: Header) -> Guess | None:
    """Rows of a date and a price, or of a date and a bar. A known series' name may come first."""
    cells, named = rows.cells, int(series_names.is_known(rows.cells[0]))
    start = named + 1 + bool(len(cells) > named + 2 and dates.read_time(cells[named + 1]))
    body = [row[: len(cells)] for row in rows.below if len(row) > start and not any(row[len(cells) :])]
    body = [row for row in body if dates.looks_like_date(row[named]) and all(map(looks_numeric, row[start:]))]
    if len(cells) <= start or 2 * len(body) <= len(rows.below) or not dates.looks_like_date(cells[named]):
        return None
    width = len(cells) - start
    fields = ("value",) if width == 1 else ("open", "high", "low", "value") if width in (4, 5, 6) else ()
    if not fields or (width > 1 and not all(_is_bar(row[start : start + 4]) for row in body)):
        return None
    columns = ("series", "trade_date", "time")[1 - named :][:start] + fields
    return Guess("series", rows, {field: place for place, field in enumerate(columns)})


def _is_bar(cells: list[str]) -> bool:
    try:
        prices = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    return prices[1] == max(prices) and prices[2] == min(prices)


def _with_subheads(row: Header) -> Header | None:
    """The header with the rows of tickers or units under it set apart; None if it is only a title."""
    below = [cells for cells in row.below if len(cells) > 1]
    count = next((n for n, cells in enumerate(below) if _is_data(cells)), len(below))
    own = _familiarity(row.cells)
    if count > _MOST_SUBHEADS or (count and not own) or any(_familiarity(cells) > own for cells in below):
        return None
    return replace(row, below=below[count:], subheads=below[:count])


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if not any(map(word_of, filled[:1])) and any(map(dates.looks_like_date, filled)):
        return True
    return not cells[0].endswith(":") and any(
        looks_numeric(c) or OCC_SYMBOL.fullmatch(c.upper()) for c in filled
    )


def _familiarity(cells: list[str]) -> float:
    """A row of column names counts for more than a row of tickers."""
    return sum(
        1 if word_of(cell) else 0.4 * is_subject(cell) for cell in cells[:50] if not looks_numeric(cell)
    )


def _futures(header: Header, names: tuple[str, ...], options: ReadOptions) -> Guess | None:
    """Prices are of futures only if something says so: a column, a title, the file's name or a flag."""
    if any(map(_OPTION_MARK.search, header.keys)):
        return None
    places = futures_places(header)
    fields = terms(places)
    if unmet_need("futures", fields) or ("trade_date" not in fields and "settle" not in fields):
        return None
    found = Guess("futures", header, places, _other_product(header, places, names))
    has_settle = "settle" in places and word_of(header.cells[places["settle"]]) in TERMS["settle"].keys
    labels = header.sample(places["contract"]) if "contract" in places else []
    are_symbols = 2 * sum(bool(contract_names.as_symbol(label)) for label in labels) > len(labels)
    if are_symbols or any(":" in field for field in places):
        return None if _is_intraday(header, places, has_settle) else found
    are_expiries = any(dates.looks_like_date(label) and len(label) > 7 for label in labels)
    if "expiry_date" in places or are_expiries or (labels and has_settle):
        # Prices with an expiry could be options' too, if the table has a column of unknown meaning.
        is_plain = all(column.word or column.is_unnamed for column in columns_of(header))
        is_named = any(re.search(r"(?i)(?<![a-z])vx|vix.?fut", name) for name in names)
        is_named &= not any(map(_OF_AN_OPTION.fullmatch, header.keys))
        return (
            found
            if (has_settle or is_plain or is_named) and not _is_intraday(header, places, has_settle)
            else None
        )
    # Brokers file a future under the symbol of its index.
    is_other = any(label.upper() not in ("VIX", "VX") for label in labels) or (labels and not options.expiry)
    if is_other or options.series or "trade_date" not in places or _is_intraday(header, places):
        return None
    return _one_contract(found, has_settle, names, options)


def _other_product(header: Header, places: Places, names: tuple[str, ...]) -> str | None:
    """Contracts that are named by their months alone may be any product's."""
    columns = [place for field, place in places.items() if field.startswith("contract")]
    labels = [label for place in columns for label in header.sample(place)] if columns else header.cells
    has_months = any(map(contract_names.as_symbol, labels)) and not any(map(contract_names.is_symbol, labels))
    texts = (text for row in (names, *header.above, header.cells, *header.below) for text in row)
    words = [] if any(map(_NAMES_THE_VIX.search, texts)) else series_names.telling_words(" ".join(names))
    others = "_".join(filter(_OTHER_PRODUCT.fullmatch, words)).upper()
    # Where the cells alone have shown the contracts, any other word in the name is reason enough to doubt.
    is_inferred = not all(word_of(header.cells[place]) for place in columns)
    ticker = others or series_names.from_file_names(names, any_name=is_inferred) or "VX"
    if has_months and not re.match("VI?X|UX|CFE|FUT", ticker):
        return f"by its name it holds futures on {ticker}. If they are VIX futures, put VX in its name"
    return None


def _one_contract(
    found: Guess, has_settle: bool, names: tuple[str, ...], options: ReadOptions
) -> Guess | None:
    header, title = found.header, titled(found.header) or ""
    symbol, is_certain = contract_names.in_file_names(names)
    if has_settle or contract_names.is_symbol(title) or (is_certain and not title):
        return found
    named = series_names.canonical(title) or series_names.from_file_names(names) or ""
    is_traded = any(
        shows_trading(header.sample(found.places[count])) for count in COUNTS if count in found.places
    )
    may_be_future = not named or re.match(r"[VU]X(?![A-Z]+$)|CFE", named) or (named == "VIX" and is_traded)
    if options.expiry and (symbol or may_be_future):
        return found
    if not symbol or title or (named == "VIX" and not is_traded):
        return None
    if is_traded and named in ("", "VIX"):
        return found
    label = contract_names.read_label(symbol)
    raise Refusal(
        f"the name {shown(names[0])} could be that of the future {symbol} or of a series. Pass --expiry "
        f"{label and label.monthly_expiry(FUTURES_LAUNCH)} for the future, or --series NAME."
    )


def _is_intraday(header: Header, places: Places, has_settle: bool = False) -> bool:
    """Whether the first rows have several times of one day. A settlement is a day's, whatever its time."""
    if has_settle:
        return False
    when = [places[field] for field in ("trade_date", "time") if field in places]
    stamps = {
        " ".join(row[place] for place in when) for row in header.below if len(row) > max(when, default=0)
    }
    moments = {
        moment
        for stamp in stamps
        if (moment := dates.read_stamp(stamp, "mdy") or dates.read_stamp(stamp, "dmy"))
    }
    return len(moments) > 1.2 * len({moment.date() for moment in moments})
