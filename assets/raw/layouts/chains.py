"""Layouts of option chains."""

from datetime import time

from assets.raw.layouts.chain_columns import chain_places
from assets.raw.layouts.columns import RepeatedColumn
from assets.raw.layouts.layout import Header, Layout, Places
from assets.raw.layouts.mapping import unmet_need
from assets.raw.layouts.vocabulary import spelled

_ACTIVITY = spelled("volume", "open_interest")
_QUOTE = {"bid": "bid bidprice bestbid", "ask": "ask askprice bestask bestoffer offer"}
_DATASHOP = {
    "underlying": "underlyingsymbol",
    "expiry_date": "expiration",
    "strike": "strike",
    "option_type": "optiontype",
}


def _places(header: Header) -> Places:
    """The guess that follows the declared layouts tells the user of repeated columns."""
    if "chain" not in header.memo:
        try:
            header.memo["chain"] = chain_places(header)
        except RepeatedColumn:
            header.memo["chain"] = {}
    return dict(header.memo["chain"])


def _whole_chain(header: Header) -> Places | None:
    places = _places(header)
    return None if "bid_iv" in places or unmet_need("chain", set(places)) else places


def _occ_symbols(header: Header) -> Places | None:
    places = _whole_chain(header) or {}
    return places if "symbol" in places and not {"strike", "update_time"} & set(places) else None


def _quote_table(header: Header) -> Places | None:
    """The symbols describe the options, and the title dates them."""
    places = {field: place for field, place in _places(header).items() if field.startswith(("call_", "put_"))}
    return places if {"call_bid", "call_ask", "put_bid", "put_ask"} <= set(places) else None


def _theta_data(header: Header) -> Places | None:
    """In an end-of-day report, ms_of_day is when the report was made."""
    places = _whole_chain(header)
    return places and places | ({} if "close" in header.keys else {"ms_of_day": header.keys.index("msofday")})


def _datashop(
    name: str, suffix: str, when: dict[str, str], source: str, quote_time: time | None = None
) -> Layout:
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
        source=f"Cboe DataShop, {source}",
    )


DATASHOP_EOD = _datashop("datashop_eod", "eod", {"trade_date": "quotedate"}, "end of day")
DATASHOP_INTERVALS = _datashop(
    "datashop_intervals",
    "",
    {"quote_time": "quotedatetime"},
    "intervals; volume is summed up to the snapshot",
)
DATASHOP_1545 = _datashop(
    "datashop_1545",
    "1545",
    {"trade_date": "quotedate"},
    "without closing columns: quotes of 15:45",
    time(15, 45),
)
CBOE_JSON = Layout(
    "cboe_json",
    "chain",
    {"symbol": "option"} | _QUOTE,
    _ACTIVITY | spelled("last_trade_time"),
    locate=lambda header: {} if "timestamp" in header.facts else None,
    is_download=True,
    source="Cboe's delayed quotes, dated by their `timestamp`",
)
CBOE_QUOTE_TABLE = Layout(
    "cboe_quote_table",
    "chain",
    {"call_symbol": "calls", "put_symbol": "puts"},
    locate=_quote_table,
    is_download=True,
    source="Cboe's quote table, 2010 on, dated by its title",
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
    source="OptionMetrics (WRDS, IvyDB): quotes of 15:59, strikes times 1000",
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
    source="IVolatility",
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
    source="DeltaNeutral",
)
OPTIONSDX = Layout(
    "optionsdx",
    "chain",
    {"trade_date": "quotedate", "expiry_date": "expiredate", "strike": "strike"}
    | {"call_bid": "cbid", "call_ask": "cask", "put_bid": "pbid", "put_ask": "pask"},
    {"quote_time": "quotereadtime quoteunixtime", "underlying_price": "underlyinglast"}
    | {"call_volume": "cvolume", "put_volume": "pvolume"},
    source="OptionsDX: no roots or open interest; the underlying is in the file's name",
)
THETADATA = Layout(
    "thetadata",
    "chain",
    {"other_date": "msofday"},
    locate=_theta_data,
    strike_scale=1000,
    source="ThetaData, version 2: times in milliseconds of the day, strikes times 1000",
)
DATABENTO = Layout(
    "databento",
    "chain",
    {"quote_time": "tsrecv", "bid": "bidpx00"},
    locate=_whole_chain,
    time_zone="UTC",
    source="Databento's OPRA quotes with symbols: prices may be in billionths",
    caveat="Databento writes no row for an interval without a change, so quiet options may be missing.",
)
ORATS = Layout(
    "orats",
    "chain",
    {"other_date": "expirdate", "call_bid": "cbidpx callbidprice"},
    locate=_whole_chain,
    quote_time=time(15, 46),
    source="ORATS: quotes of 14 minutes before the close",
)
YFINANCE = Layout(
    "yfinance",
    "chain",
    {"symbol": "contractsymbol", "last_trade_time": "lasttradedate"} | _QUOTE,
    _ACTIVITY | spelled("trade_date"),
    time_zone="UTC",
    source="Yahoo, dated by the latest trade",
)
OCC_TABLE = Layout("occ_table", "chain", _QUOTE, locate=_occ_symbols, source="any table with OCC symbols")
GUESSED_CHAIN = Layout("guessed_chain", "chain", {}, source="any other chain, read by its column names")
IMPLIED_VOLATILITIES = Layout(
    "implied_volatilities", "chain", {}, source="any chain of bid and ask volatilities with a forward"
)

#: In the order in which they are tried: the most particular first.
LAYOUTS = (
    *(DATASHOP_EOD, DATASHOP_INTERVALS, DATASHOP_1545, CBOE_JSON, CBOE_QUOTE_TABLE, OPTIONMETRICS),
    *(IVOLATILITY, DELTANEUTRAL, OPTIONSDX, THETADATA, DATABENTO, ORATS, YFINANCE, OCC_TABLE),
)
MAPPED_CHAIN = Layout("mapped_chain", "chain", {}, source="your own [mapping](layouts.md#mapping-files)")
BY_TRUST = (
    *(DATASHOP_EOD, DATASHOP_INTERVALS, CBOE_JSON, CBOE_QUOTE_TABLE, OCC_TABLE, OPTIONMETRICS, IVOLATILITY),
    *(
        DELTANEUTRAL,
        OPTIONSDX,
        THETADATA,
        DATABENTO,
        ORATS,
        DATASHOP_1545,
        MAPPED_CHAIN,
        YFINANCE,
        GUESSED_CHAIN,
        IMPLIED_VOLATILITIES,
    ),
)
#: Chain layouts in the default order of trust.
CHAIN_LAYOUTS = tuple(layout.name for layout in BY_TRUST)
