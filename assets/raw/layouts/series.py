"""Layouts of daily and intraday series."""

import re

from assets.raw.formats.dates import looks_like_date
from assets.raw.formats.numbers import MISSING, looks_numeric
from assets.raw.formats.refusal import Refusal, shown
from assets.raw.layouts import series_names
from assets.raw.layouts.layout import Header, Layout, Places

_DATE = "date observationdate tradedate datetime timestamp day timeperiod datum fecha time"
_CLOSE = "close closelast closeprice last pxlast price value adjclose"
_BAR = {"open": "open", "high": "high", "low": "low"}
_NAME = "series seriesid symbol ticker indexname"
# A table with such a column is about contracts, and must not pass for a set of series.
_OF_CONTRACTS = re.compile(
    r"strike|expir|exdate|maturity|settle|contract|openinterest|^(exp|dte|days|k|oi|cp|calls?|puts?|futures?)$|"
    r"^(c|p|call|put|best)?(bid|ask|offer)|(bid|ask|offer)$"
)
_TICKER = re.compile(r"\^?[A-Z][A-Z\d.=-]*")
_NO_SERIES = re.compile(r"(unnamed\d*|index|indexlevel0|simulated|id|row|)")


def _is_about_contracts(header: Header) -> bool:
    return any(_OF_CONTRACTS.search(name) for name in header.keys)


def _dates(header: Header) -> Places | None:
    """The date column, and the time column if that is a second one."""
    place = header.find(_DATE)
    if place is None and _NO_SERIES.fullmatch(header.keys[0]):
        place = 0
    if place is None or _is_about_contracts(header):
        return None
    if header.below and not any(map(looks_like_date, header.sample(place))):
        return None
    clock = header.find("time")
    return {"trade_date": place} | ({} if clock in (None, place) else {"time": clock or 0})


def _one_series(header: Header) -> Places | None:
    """Without open, high or low, a Close or Value beside other numbers is just one of several columns."""
    places = _dates(header)
    if places is None or header.find("open high low") is not None:
        return places
    usual = f"{_CLOSE} {_NAME} volume realtimestart realtimeend".split()
    others = (name for place, name in enumerate(header.keys) if place not in places.values())
    return places if all(name in usual or _NO_SERIES.fullmatch(name) for name in others) else None


def _named_bars(header: Header) -> Places | None:
    """Columns such as VIX Open, VIX High, VIX Low and VIX Close."""
    closes = [
        place for place, name in enumerate(header.keys) if name.endswith("close") and name != "adjclose"
    ]
    places = _dates(header) if len(closes) == 1 else None
    if places is None or not (prefix := header.keys[closes[0]].removesuffix("close")):
        return None
    bar = {field: place for field in _BAR if (place := header.find(prefix + field)) is not None}
    name = series_names.canonical(header.cells[closes[0]][: -len("close")])
    return places | bar | {f"value:{name}": closes[0]} if bar else None


def _yfinance_download(header: Header) -> Places | None:
    """The fields in one header row, and each column's ticker in the row below or above."""
    if header.keys[0] not in ("price", "date", "") or "close" not in header.keys or not header.below:
        return None
    is_grouped = bool(header.above) and header.above[-1][0].lower() == "ticker"
    row = header.above[-1] if is_grouped else header.below[0]
    tickers = row[1 : len(header.keys)]
    if row[0].lower() not in ("ticker", "") or not all(map(_TICKER.fullmatch, tickers)):
        return None
    closes = {p: series_names.canonical(t) for p, t in enumerate(tickers, 1) if header.keys[p] == "close"}
    bar = {field: header.keys.index(field) for field in _BAR if header.keys.count(field) == 1}
    return {"trade_date": 0} | bar | _values(header, closes) if closes else None


def _treasury_columns(header: Header) -> Places | None:
    names = {
        place: name for place, cell in enumerate(header.cells) if (name := series_names.treasury_series(cell))
    }
    # The Treasury's real yield curve has the same form, but starts at five years.
    return _values(header, names) if any(name.endswith("MO") for name in names.values()) else None


def _numeric_columns(header: Header) -> Places | None:
    places = _dates(header)
    if places is None or header.find("open high low") is not None:
        return None
    columns = [
        p for p, name in enumerate(header.keys) if p not in places.values() and not _NO_SERIES.fullmatch(name)
    ]
    numeric = [place for place in columns if _is_numeric(header.sample(place))]
    is_familiar = any(series_names.is_known(header.cells[place]) for place in numeric)
    if not numeric or (numeric != columns and not is_familiar) or any(map(looks_numeric, header.cells)):
        return None
    return places | _values(header, {place: series_names.canonical(header.cells[place]) for place in numeric})


def _is_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return 2 * sum(map(looks_numeric, filled)) >= len(filled)


def _values(header: Header, names: dict[int, str]) -> Places:
    """Where a series stands under its old name too, the old one keeps that name."""
    places: Places = {}
    for place, name in sorted(names.items(), key=lambda item: header.cells[item[0]].upper() != item[1]):
        if f"value:{name}" in places:
            name = header.keys[place].upper()
        if f"value:{name}" in places:
            raise Refusal(f"the header has two columns for the series {shown(name)}. Remove one.")
        places[f"value:{name}"] = place
    return places


LAYOUTS = (
    Layout("treasury_yields", "series", {"trade_date": "date"}, locate=_treasury_columns),
    Layout("yfinance_history", "series", {}, locate=_yfinance_download),
    Layout("price_history", "series", {"value": _CLOSE}, _BAR | {"series": _NAME}, _one_series),
    Layout("named_price_history", "series", {}, locate=_named_bars),
)
#: Tried last, since it asks only for dates and numbers.
SERIES_TABLE = Layout("series_table", "series", {}, locate=_numeric_columns)
