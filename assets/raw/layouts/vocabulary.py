"""What columns are called, and what their cells must then hold. docs/vocabulary.md is made from this."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from assets.raw.formats import dates
from assets.raw.formats.numbers import looks_numeric
from assets.raw.layouts import contract_names, series_names
from assets.raw.layouts.layout import key

OCC_SYMBOL = re.compile(r"(?:O:|\.)?[A-Z][A-Z0-9]{0,5}\s*\d{6}([CP])\d{8}|[.-][A-Z]+\d{6}([CP])[\d.]+")
_OTHER_OPTION_SYMBOL = re.compile(r"\W?[A-Z]+[ _]*\d{6}[CP]\d.*")
_TICKER = re.compile(r"(?:I:|[$^_.])?[A-Z][A-Z./]{0,7}(?: INDEX)?")
#: Programs that count seconds from 1970 write earlier days as negative numbers.
_UNIX_TIME = re.compile(r"-?\d{7,10}")


@dataclass(frozen=True)
class Cells:
    """A kind of cell."""

    description: str
    fits: Callable[[str], object]
    #: One cell that fits is enough, unless this is set.
    needs_most: bool = False

    def are_in(self, cells: list[str]) -> bool:
        if self.needs_most:
            return 2 * sum(bool(self.fits(cell)) for cell in cells) >= len(cells)
        return not cells or any(map(self.fits, cells))


def _is_date(cell: str) -> bool:
    return dates.looks_like_date(cell) or bool(_UNIX_TIME.fullmatch(cell))


def _is_option_symbol(cell: str) -> bool:
    return bool(OCC_SYMBOL.fullmatch(cell.upper()) or _OTHER_OPTION_SYMBOL.fullmatch(cell.upper()))


_ANY = Cells("anything", bool)
_NUMBERS = Cells("numbers", looks_numeric)
# Vol may be a volume or a volatility.
_COUNTS = Cells(
    "whole numbers", lambda cell: not re.fullmatch(r"0?[.,]\d*[1-9]\d*|.*%", cell), needs_most=True
)
_DATES = Cells("dates", _is_date)
_TIMES = Cells("times", lambda cell: _is_date(cell) or dates.read_time(cell))
_TICKERS = Cells("tickers", lambda cell: _TICKER.fullmatch(cell.upper()) or series_names.is_known(cell))
_SIDES = Cells("C, P, call or put", lambda cell: re.fullmatch(r"(?i)[cp]|calls?|puts?", cell))
_OPTIONS = Cells("option symbols", _is_option_symbol)
_CONTRACTS = Cells("VX symbols or months", contract_names.as_symbol)
# A cell such as 1M may be the length of a bar, or the term of a volatility.
_TENORS = Cells("terms such as 3 Mo", lambda cell: series_names.treasury_series(cell) and cell[-2:].isalpha())


@dataclass(frozen=True)
class Term:
    meaning: str
    cells: Cells
    #: Separated by commas. Where a table has two of them, the earlier one is read.
    names: str

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(key(name) for name in self.names.split(","))


def _volatility_names(side: str) -> str:
    words = ("IV", "vol", "volatility", "implied vol", "implied volatility")
    return ", ".join(f"{side} {word}, {word} {side}" for word in words)


TERMS = {
    "trade_date": Term(
        "the day of the row",
        _DATES,
        "trade date, quote date, session date, data date, date, observation date, as of date, as of, "
        "snapshot date, trading day, trading date, c_date, eod date, price date, business date, "
        "exchange date, dates, caldt, DlyCalDt, day, time period, Datum, Data, Fecha, Tarih, Дата, 日期, "
        "日付, 날짜, 일자, 交易日期, Dato, Tanggal, Ngày",
    ),
    "quote_time": Term(
        "the time of a snapshot or bar",
        _TIMES,
        "quote datetime, quote time, quote timestamp, snapshot time, ts_recv, timestamp, datetime, "
        "local time, time, Zeit, Uhrzeit, Hora, Heure, Ora, 时间, ts_event, window_start, created, "
        "quote date",
    ),
    "update_time": Term(
        "when an option's quote last changed",
        _DATES,
        "bid date, bid time, quoteTimeInLong, last_quote.last_updated, latestQuote.t, updated, "
        "updated at, last updated",
    ),
    "last_trade_time": Term(
        "when an option last traded",
        _DATES,
        "last trade time, last trade date, last trade timestamp, tradeTimeInLong, trade time, last trade",
    ),
    "expiry_date": Term(
        "the expiry",
        _DATES,
        "expiry date, expiry, expiration, expiration date, exdate, expire date, expirDate, exp date, exp, "
        "option expiration, final settlement date, maturity date, maturity, lastTradeDateOrContractMonth, "
        "Verfall, Vencimiento, Vencimento, Échéance, Scadenza, 到期日",
    ),
    "strike": Term("the strike", _NUMBERS, "strike, strike price, strike px, exercise price, K, strikes"),
    "option_type": Term(
        "call or put",
        _SIDES,
        "option type, cp flag, call/put, put/call, right, contract type, option right, type, side, cp, pc",
    ),
    "symbol": Term(
        "an option's symbol",
        _OPTIONS,
        "option symbol, contract symbol, contract name, contract ID, option, OPRA, local symbol, raw symbol, "
        "symbol, ticker, contract",
    ),
    "root": Term("an option's root, such as SPXW", _TICKERS, "root, root symbol, option root, trading class"),
    "underlying": Term(
        "SPX or VIX",
        _TICKERS,
        "underlying, underlying symbol, underlying ticker, underlying_asset.ticker, base symbol, act symbol, "
        "ticker, symbol",
    ),
    "underlying_price": Term(
        "the index level",
        _NUMBERS,
        "underlying price, underlying last, underlying close, underlying_asset.value, spot, spot price, "
        "spot px, undPrice",
    ),
    "forward": Term(
        "the expiry's forward price", _NUMBERS, "forward, Fwd, forward price, implied forward, F"
    ),
    "years": Term(
        "the time to expiry in years, as the volatilities assume it",
        _NUMBERS,
        "Texp, T, tau, TTM, TTE, time to expiry, time to maturity, years, year fraction",
    ),
    "am_settlement": Term("true if it settles at the open", _ANY, "am settlement, am settlement flag"),
    "contract": Term(
        "which future",
        _CONTRACTS,
        "futures, contract, futures symbol, contract symbol, local symbol, symbol, ticker, RIC, security, "
        "instrument, dataset code, contract month, delivery month, expiry, expiration, maturity, "
        "lastTradeDateOrContractMonth",
    ),
    "product": Term("a future's product, such as VX", _ANY, "product, root, futures root"),
    "is_weekly": Term("true for a weekly future", _ANY, "weekly"),
    "series": Term(
        "which series",
        _ANY,
        "series, series ID, symbol, ticker, index name, instrument, security, RIC, variable, dataset code",
    ),
    "tenor": Term("a Treasury yield's term", _TENORS, "maturity, tenor, term"),
    "open": Term(
        "the first price",
        _NUMBERS,
        "open, open price, PX_OPEN, OPEN_PRC, Otwarcie, Eröffnung, Apertura, Ouverture, Abertura, "
        "Erster, Açılış, Откр., Открытие, 开盘, 开盘价, 開市, 開盤, 始値, 시가",
    ),
    "high": Term(
        "the highest price",
        _NUMBERS,
        "high, high price, PX_HIGH, HIGH_1, Najwyzszy, Hoch, Máximo, Plus haut, Máxima, Massimo, Max., "
        "Yüksek, Макс., 高, 最高, 最高价, 高値, 고가",
    ),
    "low": Term(
        "the lowest price",
        _NUMBERS,
        "low, low price, PX_LOW, LOW_1, Najnizszy, Tief, Mínimo, Plus bas, Mínima, Min., Düşük, "
        "Мин., 低, 最低, 最低价, 安値, 저가",
    ),
    "close": Term(
        "the last price",
        _NUMBERS,
        "close, close/last, close price, closing price, last, last price, latest, PX_LAST, TRDPRC_1, "
        "trade close, TR.PriceClose, price close, Zamkniecie, Schluss, Schlusskurs, Zuletzt, Cierre, "
        "Último, Dernier, Clôture, Fechamento, Chiusura, Slot, Laatste, Senaste, Ostatnio, Şimdi, Kapanış, "
        "Закрытие, Terakhir, 收盘, 收盘价, 收盤, 收市, 終値, 종가, "
        "closing, closing value, close value, last close",
    ),
    "value": Term(
        "a price of no stated kind",
        _NUMBERS,
        "price, value, index value, index level, OBS_VALUE, level, Kurs, Wert, Precio, "
        "Valor, Preço, Prix, Cours, Valeur, Prezzo, Цена, 价格",
    ),
    "adjusted_close": Term(
        "read only where there is no close", _NUMBERS, "adj close, adjusted close, adjusted, close adj"
    ),
    "settle": Term(
        "a future's daily settlement",
        _NUMBERS,
        "settle, settlement, settlement price, settle price, PX_SETTLE, TR.SettlementPrice, "
        "daily settlement price, daily settlement, settle px, 结算价",
    ),
    "bid": Term(
        "the bid",
        _NUMBERS,
        "bid, bid price, best bid, closing bid, bid px, bid_px_00, PX_BID, close bid, latestQuote.bp",
    ),
    "ask": Term(
        "the ask",
        _NUMBERS,
        "ask, ask price, best ask, best offer, offer, closing ask, ask px, ask_px_00, PX_ASK, close ask, "
        "latestQuote.ap",
    ),
    "bid_iv": Term("the bid's implied volatility", _NUMBERS, _volatility_names("bid")),
    "ask_iv": Term("the ask's implied volatility", _NUMBERS, _volatility_names("ask")),
    "volume": Term(
        "contracts traded",
        _COUNTS,
        "total volume, volume, trade volume, vol, Volu, PX_VOLUME, ACVOL_UNS, Wolumen",
    ),
    "open_interest": Term("contracts open", _NUMBERS, "open interest, open int, OI, OPINT_1"),
}
#: These names mean something only in a chain without prices. Elsewhere T and F are tickers.
OF_VOLATILITIES = ("bid_iv", "ask_iv", "forward", "years")
WORDS = frozenset(word for field, term in TERMS.items() if field not in OF_VOLATILITIES for word in term.keys)


def spelled(*fields: str) -> dict[str, str]:
    """The fields' names in the form that a `Layout` takes."""
    return {field: " ".join(TERMS[field].keys) for field in fields}
