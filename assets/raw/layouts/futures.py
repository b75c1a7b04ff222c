"""Layouts of VIX futures prices."""

from assets.raw.layouts.layout import Header, Layout, Places

_TRADE_DATE = "tradedate date quotedate"
_CONTRACT = "futures contract futuressymbol symbol ticker"
_EXPIRY = "expiry expirydate expirationdate expiration expiredate finalsettlementdate"
_SETTLE = "settle settlement settlementprice settleprice"
_DETAILS = {
    "contract": _CONTRACT,
    "expiry_date": _EXPIRY,
    "product": "product root futuresroot",
    "is_weekly": "weekly",
    "open": "open",
    "high": "high",
    "low": "low",
    "close": "close last",
    "settle": _SETTLE,
    "bid": "bid bidprice bestbid closingbid",
    "ask": "ask askprice bestask offer closingask",
    "volume": "totalvolume volume",
    "open_interest": "openinterest oi",
}


def _has_no_options(header: Header) -> Places | None:
    marks = ("strike", "call", "put", "option", "cpflag", "right")
    return None if any(mark in name for name in header.keys for mark in marks) else {}


def _names_futures(header: Header) -> Places | None:
    """Bids and asks could be anything's, so VX futures must be named, or every column must be a future's."""
    place = header.find(_CONTRACT)
    if place is None:
        usual = {"", "simulated", *" ".join((_TRADE_DATE, *_DETAILS.values())).split()}
        return {} if header.find(_EXPIRY) is not None and usual.issuperset(header.keys) else None
    is_vx = header.keys[place] == "futures" or any("VX" in cell.upper() for cell in header.sample(place))
    return _has_no_options(header) if is_vx else None


LAYOUTS = (
    Layout(
        "cboe_settlements",
        "futures",
        {
            "contract": "symbol",
            "product": "product",
            "expiry_date": "expirationdate",
            "settle": "price " + _SETTLE,
        },
        {"trade_date": _TRADE_DATE},
    ),
    Layout(
        "cboe_futures",
        "futures",
        {"trade_date": _TRADE_DATE, "contract": "futures", "settle": _SETTLE},
        _DETAILS,
    ),
    Layout(
        "futures_table", "futures", {"trade_date": _TRADE_DATE, "settle": _SETTLE}, _DETAILS, _has_no_options
    ),
    Layout(
        "futures_quotes",
        "futures",
        {"trade_date": _TRADE_DATE, "bid": _DETAILS["bid"], "ask": _DETAILS["ask"]},
        _DETAILS,
        _names_futures,
    ),
)
