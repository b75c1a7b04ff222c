"""Layouts of option chains."""

import re
from datetime import time

from assets.raw.formats.numbers import looks_numeric
from assets.raw.layouts.layout import Header, Layout, Places

_OCC_SYMBOL = re.compile(r"(?:O:|\.)?[A-Z][A-Z0-9]{0,5} *\d{6}([CP])\d{8}")

_TRADE_DATE = (
    "tradedate quotedate sessiondate datadate date asofdate asof snapshotdate tradingday tradingdate "
    "cdate day"
)
_QUOTE_TIME = "quotedatetime quotetime quotetimestamp snapshottime timestamp datetime time"
_EXPIRY = "expirydate expiry expiration expirationdate exdate expiredate"
_LAST_TRADE = "lasttradetime lasttradedate"
_ACTIVITY = {"volume": "volume tradevolume vol totalvolume", "open_interest": "openinterest openint oi"}
_QUOTE = {"bid": "bid bidprice bestbid", "ask": "ask askprice bestask bestoffer offer"}
_DATASHOP = {
    "underlying": "underlyingsymbol",
    "expiry_date": "expiration",
    "strike": "strike",
    "option_type": "optiontype",
}


def _find_occ_symbol(header: Header) -> Places | None:
    # A quote table's title has a Bid and an Ask too, followed by numbers.
    if any(map(looks_numeric, header.cells[1:])):
        return None
    samples = (header.sample(place) for place in range(len(header.cells)))
    symbols = {
        place: found
        for place, cells in enumerate(samples)
        if (found := next(filter(None, (_OCC_SYMBOL.fullmatch(cell.upper()) for cell in cells)), None))
    }
    # With a call and a put in each row, one bid and one ask could be either's.
    is_one_side = len({found[1] for found in symbols.values()}) == 1
    return {"symbol": min(symbols)} if is_one_side else None


def _find_sides(header: Header) -> Places | None:
    """A quote table names its columns twice: after Calls, and again after Puts."""
    keys = [name.removesuffix("1").removesuffix("2") for name in header.keys]
    starts = {"call": header.find("calls"), "put": header.find("puts")}
    places: Places = {}
    for side, start in starts.items():
        assert start is not None
        end = min((other for other in starts.values() if other and other > start), default=len(keys))
        own = keys[start:end]
        if own.count("bid") != 1 or own.count("ask") != 1:
            return None
        places[f"{side}_symbol"] = start
        for field, names in (_QUOTE | _ACTIVITY).items():
            places |= {f"{side}_{field}": start + own.index(n) for n in names.split() if n in own}
    # Once columns have been moved, nothing says which side a Bid belongs to.
    fields = ("symbol", "bid", "ask", "volume", "open_interest")
    steps = [
        [places.get(f"{s}_{f}", 0) and places[f"{s}_{f}"] - (starts[s] or 0) for f in fields] for s in starts
    ]
    return places if steps[0] == steps[1] else None


def _datashop(name: str, suffix: str, when: dict[str, str], quote_time: time | None = None) -> Layout:
    return Layout(
        name,
        "chain",
        _DATASHOP | when | {"bid": f"bid{suffix}", "ask": f"ask{suffix}"},
        _ACTIVITY
        | {
            "root": "root",
            "underlying_price": f"activeunderlyingprice{suffix}",
            "underlying_bid": f"underlyingbid{suffix}",
            "underlying_ask": f"underlyingask{suffix}",
        },
        quote_time=quote_time,
        has_interval_volume="quote_time" in when,
    )


DATASHOP_EOD = _datashop("datashop_eod", "eod", {"trade_date": "quotedate"})
DATASHOP_INTERVALS = _datashop("datashop_intervals", "", {"quote_time": "quotedatetime"})
DATASHOP_1545 = _datashop("datashop_1545", "1545", {"trade_date": "quotedate"}, time(15, 45))
CBOE_JSON = Layout(
    "cboe_json",
    "chain",
    {"symbol": "option"} | _QUOTE,
    _ACTIVITY | {"last_trade_time": _LAST_TRADE},
    locate=lambda header: {} if "timestamp" in header.facts else None,
    is_download=True,
)
CBOE_QUOTE_TABLE = Layout(
    "cboe_quote_table",
    "chain",
    {"call_symbol": "calls", "put_symbol": "puts"},
    locate=_find_sides,
    is_download=True,
)
# WRDS heads its workbooks with the variables' labels, and IvyDB's own tables have names of their own.
OPTIONMETRICS = Layout(
    "optionmetrics",
    "chain",
    {
        "trade_date": "date thedateofthisprice",
        "expiry_date": "exdate expirationdateoftheoption expiration",
        "option_type": "cpflag ccallpput callput",
        "strike": "strikeprice strikepriceoftheoptiontimes1000 strike",
        "bid": "bestbid highestclosingbidacrossallexchanges",
        "ask": "bestoffer lowestclosingaskacrossallexchanges",
    },
    {
        "volume": _ACTIVITY["volume"],
        "open_interest": _ACTIVITY["open_interest"] + " openinterestfortheoption",
        "underlying": "ticker tickersymbol",
        "secid": "secid securityid",
        "symbol": "symbol optionsymbol",
        "root": "root",
        "am_settlement": "amsettlement amsettlementflag expiryindicator",
    },
    strike_scale=1000,
    quote_time=time(15, 59),
)
IVOLATILITY = Layout(
    "ivolatility",
    "chain",
    {
        "underlying": "symbol",
        "trade_date": "date",
        "expiry_date": "optionexpiration expiration",
        "strike": "strike",
        "option_type": "callput",
    }
    | _QUOTE,
    _ACTIVITY
    | {"symbol": "optionsymbol", "root": "root"}
    | {"underlying_price": "stockpriceclose unadjustedstockprice adjustedstockcloseprice adjustedclose"},
)
DELTANEUTRAL = Layout(
    "deltaneutral",
    "chain",
    {
        "underlying": "underlying underlyingsymbol",
        "trade_date": "quotedate datadate",
        "expiry_date": "expiration",
        "strike": "strike",
        "option_type": "type optiontype putcall",
    }
    | _QUOTE,
    # Home-made tables often have these names too, and must not lose their roots or times.
    _ACTIVITY
    | {"symbol": "optionroot optionsymbol contractsymbol option symbol", "root": "root"}
    | {"quote_time": "quotedatetime quotetime", "underlying_price": "underlyinglast underlyingprice"},
)
OPTIONSDX = Layout(
    "optionsdx",
    "chain",
    {"trade_date": "quotedate", "expiry_date": "expiredate", "strike": "strike"}
    | {"call_bid": "cbid", "call_ask": "cask", "put_bid": "pbid", "put_ask": "pask"},
    {"quote_time": "quotereadtime quoteunixtime", "underlying_price": "underlyinglast"}
    | {"call_volume": "cvolume", "put_volume": "pvolume"},
)
YFINANCE = Layout(
    "yfinance",
    "chain",
    {"symbol": "contractsymbol", "last_trade_time": "lasttradedate"} | _QUOTE,
    _ACTIVITY | {"trade_date": _TRADE_DATE},
    time_zone="UTC",
)
OCC_TABLE = Layout(
    "occ_table",
    "chain",
    _QUOTE,
    _ACTIVITY
    | {"trade_date": _TRADE_DATE, "quote_time": _QUOTE_TIME, "last_trade_time": _LAST_TRADE}
    | {"underlying_price": "underlyingprice underlyinglast spot", "other_date": _EXPIRY},
    locate=_find_occ_symbol,
)

#: In the order in which they are tried: the most particular first.
LAYOUTS = (
    *(DATASHOP_EOD, DATASHOP_INTERVALS, DATASHOP_1545, CBOE_JSON, CBOE_QUOTE_TABLE),
    *(OPTIONMETRICS, IVOLATILITY, DELTANEUTRAL, OPTIONSDX, YFINANCE, OCC_TABLE),
)
MAPPED_CHAIN = "mapped_chain"
#: Chain layouts in the default order of trust.
CHAIN_LAYOUTS = (
    *(layout.name for layout in (DATASHOP_EOD, DATASHOP_INTERVALS, CBOE_JSON, CBOE_QUOTE_TABLE, OCC_TABLE)),
    *(layout.name for layout in (OPTIONMETRICS, IVOLATILITY, DELTANEUTRAL, OPTIONSDX, DATASHOP_1545)),
    *(MAPPED_CHAIN, YFINANCE.name),
)
