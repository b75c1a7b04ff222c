"""Made-up market data, written in every layout that the readers know.

`CHAIN_WRITERS[name](folder, quotes)` writes the quotes and returns the files. All numbers are invented.
"""

import json
import tempfile
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from pathlib import Path

import polars as pl

from analytics.calendars import NEW_YORK
from assets.raw import parsed
from assets.raw.parse import parse_file
from assets.raw.parsed import ReadOptions

DAY = date(2021, 3, 16)
_LEVELS = {"SPX": 3950.25, "VIX": 20.5}


@dataclass(frozen=True, order=True)
class Quote:
    trade_date: date
    underlying: str
    root: str
    expiry_date: date
    strike: float
    option_type: str
    bid: float
    ask: float
    volume: int = 0
    open_interest: int = 0

    @property
    def tail(self):
        return f"{self.expiry_date:%y%m%d}{self.option_type}{round(self.strike * 1000):08d}"

    @property
    def symbol(self):
        return self.root + self.tail

    @property
    def level(self):
        return _LEVELS[self.underlying]

    @property
    def prices(self):
        """What every layout can carry."""
        contract = (self.underlying, self.root, self.expiry_date, self.strike, self.option_type)
        return (self.trade_date, *contract, self.bid, self.ask)


def chain(day=DAY, underlyings=("SPX", "VIX")):
    """A monthly and a weekly expiry of each underlying, with calls and puts on three strikes."""
    classes = [
        ("SPX", date(2021, 4, 16), (3900.0, 3950.0, 4005.0)),
        ("SPXW", date(2021, 4, 23), (3900.0, 3950.0, 4005.0)),
        ("VIX", date(2021, 4, 21), (17.0, 22.5, 30.0)),
        ("VIXW", date(2021, 4, 14), (17.0, 22.5, 30.0)),
    ]
    contracts = [
        (root[:3], root, expiry, strike, side)
        for root, expiry, strikes in classes
        for strike in strikes
        for side in "CP"
        if root[:3] in underlyings
    ]
    return [
        Quote(day, *contract, round(1.05 + 1.35 * n, 2), round(1.3 + 1.35 * n, 2), 7 * n, 1200 + n)
        for n, contract in enumerate(contracts)
    ]


def table(header, rows, delimiter=","):
    lines = [header.split(","), *rows]
    return "".join(delimiter.join(map(str, cells)) + "\n" for cells in lines)


def _pairs(quotes):
    for _, pair in groupby(sorted(quotes), lambda q: (q.trade_date, q.root, q.expiry_date, q.strike)):
        yield tuple(pair)


def _saturday(quote):
    is_monthly = quote.root == "SPX" and quote.expiry_date.weekday() == 4
    return quote.expiry_date + timedelta(days=is_monthly)


def _utc(quote, clock):
    return datetime.combine(quote.trade_date, clock, NEW_YORK).astimezone(UTC)


def occ_table(quotes):
    rows = [(q.trade_date, q.symbol, q.bid, q.ask, q.volume, q.open_interest) for q in quotes]
    return table("session_date,option,bid,ask,volume,open_interest", rows)


def yfinance(quotes):
    traded = time(16, 14, 30)
    rows = [
        (n, q.symbol, _utc(q, traded), q.strike, q.bid, q.bid, q.ask, f"{q.volume}.0", q.open_interest, "USD")
        for n, q in enumerate(quotes)
    ]
    return table(",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,volume,openInterest,currency", rows)


def quote_table(quotes, title=None):
    first = quotes[0]
    title = title or f"{first.trade_date:%B %d, %Y} at 5:30 PM EDT"
    side = "Last Sale,Net,Bid,Ask,Volume,IV,Open Interest"

    def cells(q):
        return q.symbol, 0, 0, q.bid, q.ask, q.volume, 0.2, q.open_interest

    rows = [(f"{c.expiry_date:%a %b %d %Y}", *cells(c), c.strike, *cells(p)) for c, p in _pairs(quotes)]
    top = f'\n{first.underlying} Index,Last: {first.level},Change:  1.5\n"Date: {title}",Bid: 0,Ask: 0\n'
    return top + table(f"Expiration Date,Calls,{side},Strike,Puts,{side}", rows)


def old_quote_table(quotes):
    def cells(q):
        expiry = _saturday(q)
        code = chr(ord("A" if q.option_type == "C" else "M") + expiry.month - 1)
        name = f"{expiry:%y %b} {q.strike:.2f} ({q.root}{expiry:%y%d}{code}{q.strike:g}-E)"
        return name, 0, 0, q.bid, q.ask, q.volume, q.open_interest

    first, side = quotes[0], "Last Sale,Net,Bid,Ask,Vol,Open Int"
    top = f"{first.underlying} (INDEX),{first.level},+1.5,\n{first.trade_date:%b %d %Y} @ 17:30 ET,\n"
    return top + table(f"Calls,{side},Puts,{side},", [(*cells(c), *cells(p), "") for c, p in _pairs(quotes)])


def cboe_json(quotes, clock=time(17, 30)):
    options = [
        {"option": q.symbol, "bid": q.bid, "ask": q.ask, "open_interest": float(q.open_interest)}
        | {"volume": float(q.volume), "last_trade_time": f"{q.trade_date}T10:05:00" if q.volume else None}
        for q in quotes
    ]
    data = {"options": options, "symbol": "^" + quotes[0].underlying, "current_price": quotes[0].level}
    return json.dumps({"timestamp": f"{_utc(quotes[0], clock):%Y-%m-%d %H:%M:%S}", "data": data})


def _datashop_contract(q):
    return q.root.replace("VIXW", "VIX"), q.expiry_date, f"{q.strike:.3f}", q.option_type


def datashop_eod(quotes):
    rows = [
        (
            "^" + q.underlying,
            q.trade_date,
            *_datashop_contract(q),
            q.volume,
            0.05,
            99.5,
            q.bid,
            q.ask,
            q.open_interest,
            "",
        )
        for q in quotes
    ]
    return table(
        "underlying_symbol,quote_date,root,expiration,strike,option_type,trade_volume,"
        "bid_1545,ask_1545,bid_eod,ask_eod,open_interest,delivery_code",
        rows,
    )


def datashop_intervals(quotes, shifts=(("16:15:00", 0), ("15:45:00", 1), ("16:30:00", 2))):
    """The first two intervals share the day's volume."""
    rows = [
        (
            *("^" + q.underlying, f"{q.trade_date} {clock}", *_datashop_contract(q)),
            (q.volume // 3, q.volume - q.volume // 3, 5)[min(shift, 2)],
            *(round(q.bid + shift, 2), round(q.ask + shift, 2), q.level, q.open_interest),
        )
        for q in quotes
        for clock, shift in shifts
    ]
    return table(
        "underlying_symbol,quote_datetime,root,expiration,strike,option_type,trade_volume,"
        "bid,ask,active_underlying_price,open_interest",
        rows,
    )


def optionmetrics(quotes):
    rows = [
        (
            *(108105 if q.underlying == "SPX" else 117801, f"{q.trade_date:%Y%m%d}"),
            *(
                f"{q.root} {_saturday(q):%y%m%d}{q.option_type}{round(q.strike * 1000)}",
                f"{_saturday(q):%Y%m%d}",
                "",
            ),
            *(q.option_type, round(q.strike * 1000), q.bid, q.ask, q.volume, q.open_interest),
            *(int(q.root in ("SPX", "VIX", "VIXW")), "", q.underlying),
        )
        for q in quotes
    ]
    return table(
        "secid,date,symbol,exdate,last_date,cp_flag,strike_price,best_bid,best_offer,volume,open_interest,"
        "am_settlement,root,ticker",
        rows,
    )


def ivolatility(quotes):
    rows = [
        (
            *(q.underlying, "CBOE", '"Index, made up"', f"{q.trade_date:%m/%d/%Y}", q.level),
            *(f"{q.root:<6}{_saturday(q):%y%m%d}{q.tail[6:]}", f"{q.expiry_date:%m/%d/%Y}", q.strike),
            *(q.option_type, "E", q.ask, q.bid, q.volume, q.open_interest),
        )
        for q in quotes
    ]
    return table(
        "symbol,exchange,company_name,date,stock_price_close,option_symbol,option_expiration,strike,call/put,"
        "style,ask,bid,volume,open_interest",
        rows,
    )


def deltaneutral(quotes):
    rows = [
        (
            *(q.root, q.level, "*", q.symbol, "", "call" if q.option_type == "C" else "put"),
            *(f"{q.expiry_date:%m/%d/%Y}", f"{q.trade_date:%m/%d/%Y}", q.strike, 0, q.bid, q.ask),
            *(q.volume, q.open_interest),
        )
        for q in quotes
    ]
    return "\ufeff" + table(
        "underlying,underlying_last, exchange,optionroot,optionext,type,expiration,quotedate,strike,last,"
        "bid,ask,volume,openinterest",
        rows,
    )


def optionsdx(quotes):
    rows = [
        (
            *(
                int(_utc(c, time(16)).timestamp()),
                f"{c.trade_date} 16:00",
                c.trade_date,
                "16.000000",
                c.level,
            ),
            *(c.expiry_date, c.volume or "", "1 x 2", c.bid, c.ask, c.strike, p.bid, p.ask, p.volume or ""),
        )
        for c, p in _pairs(quotes)
    ]
    return table(
        "[QUOTE_UNIXTIME],[QUOTE_READTIME],[QUOTE_DATE],[QUOTE_TIME_HOURS],[UNDERLYING_LAST],[EXPIRE_DATE],"
        "[C_VOLUME],[C_SIZE],[C_BID],[C_ASK],[STRIKE],[P_BID],[P_ASK],[P_VOLUME]",
        rows,
        ", ",
    )


def _writer(render, split_by=lambda q: "chain"):
    def write(folder, quotes):
        paths = []
        for name, group in groupby(sorted(quotes, key=split_by), split_by):
            paths.append(Path(folder) / f"{name}_{render.__name__}.csv")
            paths[-1].write_text(render(list(group)), encoding="utf-8")
        return paths

    return write


def _each_chain(quote):
    return f"{quote.underlying.lower()}_{quote.trade_date:%Y%m%d}"


#: The wide layouts need a call and a put on every strike. OptionsDX has no roots and no open interest.
CHAIN_WRITERS = {
    **{
        render.__name__: _writer(render)
        for render in (occ_table, datashop_eod, datashop_intervals, optionmetrics, ivolatility, deltaneutral)
    },
    **{
        render.__name__: _writer(render, _each_chain)
        for render in (yfinance, quote_table, old_quote_table, cboe_json, optionsdx)
    },
}


def futures(days, label="J (Apr 2021)", interest=900, day_format="%Y-%m-%d", last_volume=40):
    """Cboe's layout. The settlement on the n-th day is 20.25 + n."""
    rows = [
        (
            *(f"{day:{day_format}}", label, 20.1, 39.5, 19.75, 20.3 + n, 20.25 + n, 1.0),
            *(last_volume if day == days[-1] else 1500, 0, interest),
        )
        for n, day in enumerate(days)
    ]
    return table("Trade Date,Futures,Open,High,Low,Close,Settle,Change,Total Volume,EFP,Open Interest", rows)


class Parsed:
    """What `parse_file` made of some text, bytes or a file. It checks the reader's promises on the way."""

    def __init__(self, content, name="file.csv", **options):
        with tempfile.TemporaryDirectory() as folder:
            source, out = Path(folder) / "source", Path(folder) / "out"
            out.mkdir()
            if isinstance(content, Path):
                source, name = content, content.name
            else:
                source.write_bytes(content.encode() if isinstance(content, str) else content)
            self.summary = parse_file(source, name, ReadOptions(**options), out)
            self.files = {path.stem: pl.read_parquet(path) for path in sorted(out.iterdir())}
        self.parts = self.summary.parts
        self.layout, self.error, self.note = self.parts[0].layout, self.parts[0].error, self.parts[0].note
        self.quotes, self.chains = self._table(parsed.QUOTES), self._table(parsed.CHAINS)
        self.futures, self.series = self._table(parsed.FUTURES), self._table(parsed.SERIES)
        self.positions = self._table(parsed.PARSED_TABLES["parsed.positions"])
        self.intraday, self.rejected = self._table(parsed.INTRADAY), self._table(parsed.REJECTED)
        for number, part in enumerate(self.parts):
            assert part.rows_read == part.rows_loaded + part.rows_set_aside
            assert part.rows_set_aside == (self.rejected["part"] == number).sum()
            has_rows = any((frame["part"] == number).any() for frame in self.files.values())
            assert has_rows == (part.error is None)

    @property
    def prices(self):
        return sorted(self.quotes.drop("part", "volume", "open_interest").rows())

    @property
    def reasons(self):
        return dict(self.rejected.select("line", "reason").rows())

    @property
    def timing(self):
        return self.chains.select("trade_date", "snapshot").unique().rows()

    @property
    def values(self):
        return self.series.select("series", "trade_date", "value").rows()

    def _table(self, declared):
        frames = [frame for name, frame in self.files.items() if name.startswith(declared.short_name)]
        for frame in frames:
            assert frame.height and frame.schema == declared.schema
            assert declared is parsed.REJECTED or frame.equals(frame.sort(declared.key))
        whole = pl.concat([declared.empty(), *frames])
        assert whole.select(declared.key).drop_nulls().n_unique() == whole.height
        return whole
