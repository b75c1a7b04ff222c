"""More shapes that people save, as public parsers and samples show them. All numbers are invented."""

import json
from datetime import UTC, date, datetime

import pytest

from tests.assets.raw.layouts.shapes import CLOSE, DAYS, DECEMBER, HOUR, NOON, PAIRS, SPX, daily, long, side
from tests.assets.raw.samples import DAY, Parsed, table

APRIL = [q for q in SPX if q.root == "SPX"]
ONE_EXPIRY = {"expiry": "2021-04-16", "trade_date": str(DAY)}


def seconds(day, hour):
    return int(datetime(day.year, day.month, day.day, hour, tzinfo=UTC).timestamp())


def thinkorswim():
    text = "Stock quote and option quote for SPX on 3/16/21 16:20:41\n\nUNDERLYING\n"
    text += "LAST,LX,Net Chng,BID,BX,ASK,AX\n3950.25,,+1.5,3949,,3951,\n"
    for pairs in (PAIRS[:3], PAIRS[3:]):
        expiry = f"{pairs[0][0].expiry_date:%d %b %y}".upper()
        rows = [
            ("", "", 5, c.bid, "C", c.ask, "C", expiry, c.strike, p.bid, "C", p.ask, "C", 6, "", "")
            for c, p in pairs
        ]
        text += f"\n{expiry}  (31)  100\n" + table(
            ",,Volume,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,Volume,,", rows
        )
    return text


def yahoo_options():
    def option(q):
        return {
            "contractSymbol": q.symbol,
            "strike": q.strike,
            "bid": q.bid,
            "ask": q.ask,
            "lastTradeDate": CLOSE // 1000,
        }

    options = [
        {
            "expirationDate": seconds(SPX[0].expiry_date, 0),
            "calls": [*map(option, SPX[::2])],
            "puts": [*map(option, SPX[1::2])],
        }
    ]
    quote = {"symbol": "^SPX", "bid": 3949, "ask": 3951, "regularMarketPrice": 3950.25}
    result = {
        "underlyingSymbol": "^SPX",
        "expirationDates": [1, 2],
        "strikes": [3, 4],
        "quote": quote,
        "options": options,
    }
    return json.dumps({"optionChain": {"result": [result], "error": None}})


def polygon(q):
    details = {
        "contract_type": side(q),
        "expiration_date": str(q.expiry_date),
        "strike_price": q.strike,
        "ticker": f"O:{q.symbol}",
    }
    quote = {"bid": q.bid, "ask": q.ask, "last_updated": (CLOSE - q.volume * 60_000) * 10**6}
    day = {"close": 1, "volume": q.volume, "last_updated": (NOON - 48 * HOUR) * 10**6}
    return {
        "day": day,
        "details": details,
        "last_quote": quote,
        "underlying_asset": {"ticker": "I:SPX", "value": q.level},
    }


def nasdaq():
    rows = []
    for c, p in PAIRS:
        if c.strike == 3900:
            rows.append(
                {
                    "expirygroup": f"{c.expiry_date:%B %d, %Y}",
                    **dict.fromkeys(("expiryDate", "c_Bid", "c_Ask", "strike", "p_Bid", "p_Ask")),
                }
            )
        rows.append(
            {
                "expirygroup": "",
                "expiryDate": f"{c.expiry_date:%b %d}",
                "c_Bid": c.bid,
                "c_Ask": c.ask,
                "strike": c.strike,
                "p_Bid": p.bid,
                "p_Ask": p.ask,
            }
        )
    return json.dumps({"data": {"table": {"rows": rows}}})


def theta_json():
    def row(q):
        contract = {
            "root": q.root,
            "expiration": int(f"{q.expiry_date:%Y%m%d}"),
            "strike": round(q.strike * 1000),
            "right": q.option_type,
        }
        return {"ticks": [[58_440_000, q.bid, q.ask, 20210316]], "contract": contract}

    return json.dumps(
        {"header": {"format": ["ms_of_day", "bid", "ask", "date"]}, "response": [*map(row, SPX)]}
    )


#: The content, the flags that the file cannot do without, and its quotes.
CHAINS = {
    "Alpha Vantage": (
        long(
            "contractID,symbol,expiration,strike,type,last,mark,bid,bid_size,ask,ask_size,date",
            lambda q: (q.symbol, "SPX", q.expiry_date, q.strike, side(q), 1, 1, q.bid, 5, q.ask, 5, DAY),
        ),
        {},
        SPX,
    ),
    "DoltHub": (
        long(
            "date,act_symbol,expiration,strike,call_put,bid,ask,vol,delta",
            lambda q: (DAY, "SPX", q.expiry_date, q.strike, side(q).title(), q.bid, q.ask, 0.61, 0.5),
        ),
        {},
        SPX,
    ),
    "Barchart": (
        table(
            "Strike,Moneyness,Bid,Mid,Ask,Latest,Volume,Open Int,Type,Time",
            [
                (
                    f'"{q.strike:,.2f}"',
                    "+1.2%",
                    q.bid,
                    1,
                    q.ask,
                    1,
                    5,
                    9,
                    side(q).title(),
                    ("03/15/21", "15:14 ET", "N/A")[q.volume % 3],
                )
                for q in APRIL
            ],
        )
        + '"Downloaded from Barchart.com as of 03-16-2021 05:01pm CDT"\n',
        ONE_EXPIRY,
        APRIL,
    ),
    "thinkorswim": (thinkorswim(), {"trade_date": str(DAY)}, SPX),
    "Yahoo's page": (
        long(
            "Contract Name,Last Trade Date (EDT),Strike,Last Price,Bid,Ask,% Change,Volume",
            lambda q: (q.symbol, "3/16/2021 4:14 PM", q.strike, 1, q.bid, q.ask, "0.00%", "-"),
        ),
        {},
        SPX,
    ),
    "Yahoo's JSON": (yahoo_options(), {}, SPX),
    "Polygon": (json.dumps({"results": [*map(polygon, SPX)], "status": "OK"}), {}, SPX),
    "Alpaca": (
        json.dumps(
            {
                "snapshots": {
                    q.symbol: {"latestQuote": {"ap": q.ask, "bp": q.bid, "t": f"{DAY}T19:59:59.5Z"}}
                    for q in SPX
                }
            }
        ),
        {},
        SPX,
    ),
    "MarketData": (
        json.dumps(
            {
                "s": "ok",
                "optionSymbol": [q.symbol for q in SPX],
                "bid": [q.bid for q in SPX],
                "ask": [q.ask for q in SPX],
                "updated": [seconds(DAY, 20)] * len(SPX),
            }
        ),
        {},
        SPX,
    ),
    "ThetaData's JSON": (theta_json(), {}, SPX),
}

#: The content, and December 2018's close and settlement, by the file's name.
FUTURES = {
    "viz18_price-history-11-21-2018.csv": (
        daily(
            "Symbol,Time,Open,High,Low,Last,Change,%Chg,Volume,Open Int",
            18,
            19,
            17,
            18.5,
            0,
            "0%",
            900,
            5000,
            spelling="VIZ18,%m/%d/%Y",
        )
        + '"Downloaded from Barchart.com as of 11-21-2018 05:01pm CST"\n',
        (18.5, None),
    ),
    "quandl.json": (
        json.dumps(
            {
                "dataset": {
                    "dataset_code": "VXZ2018",
                    "start_date": "2018-03-26",
                    "column_names": ["Trade Date", "Open", "Close", "Settle"],
                    "data": [[str(day), 18, 18.4, 18.5] for day in DAYS],
                }
            }
        ),
        (18.4, 18.5),
    ),
}

#: The content, and each series' value, by the file's name.
SERIES = {
    "stooq.txt": (
        daily(
            "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>",
            "000000",
            2700,
            2710,
            2690,
            2705,
            900,
            0,
            spelling="^SPX,D,%Y%m%d",
        ),
        {"SPX": 2705},
    ),
    "VIX_Daily_201811130000_201811200000.csv": (
        daily(
            "<DATE>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<TICKVOL>,<VOL>,<SPREAD>",
            19,
            20,
            18,
            19.5,
            412,
            0,
            5,
            spelling="%Y.%m.%d",
        ).replace(",", "\t"),
        {"VIX": 19.5},
    ),
    "quantmod.csv": (
        daily(
            "Index,VIX.Open,VIX.Close,VIX.Volume,VIX.Adjusted,GSPC.Open,GSPC.Close",
            19,
            19.5,
            0,
            19.5,
            2700,
            2705,
        ),
        {"SPX": 2705, "VIX": 19.5},
    ),
    "Price History.csv": (
        ".VIX,,,,\nStatistics,,,,\nHigh,20,14-Nov-2018,,\nLow,18,15-Nov-2018,,\nUp,3,,,\nDown,2,,,\n,,,,\n"
        + daily("Exchange Date,Close,Net,%Chg,Open", 19.5, 0, "0.00%", 19, spelling="%d-%b-%Y"),
        {"VIX": 19.5},
    ),
    "flat file.csv": (
        table(
            "ticker,volume,open,close,high,low,window_start,transactions",
            [("VXX", 900, 36, 36.5, 37, 35, seconds(day, 5) * 10**9, 9) for day in DAYS],
        ),
        {"VXX": 36.5},
    ),
    "alpha vantage.json": (
        json.dumps(
            {
                "Meta Data": {"2. Symbol": "VXX"},
                "Time Series (Daily)": {
                    str(day): {"1. open": "36", "4. close": "36.5", "5. volume": "900"} for day in DAYS
                },
            }
        ),
        {"VXX": 36.5},
    ),
    "chart.json": (
        json.dumps(
            {
                "chart": {
                    "result": [
                        {
                            "meta": {"symbol": "^VIX", "validRanges": ["1d", "5d"]},
                            "timestamp": [seconds(day, 14) for day in DAYS],
                            "indicators": {"quote": [{"open": [19] * 6, "close": [19.5] * 6}]},
                        }
                    ],
                    "error": None,
                }
            }
        ),
        {"VIX": 19.5},
    ),
}


@pytest.mark.parametrize("shape", CHAINS)
def test_chains(shape):
    content, flags, quotes = CHAINS[shape]
    result = Parsed(content, "spx.txt", **flags)
    assert (result.error, result.timing) == (None, [(DAY, "close")])
    assert result.prices == sorted(quote.prices for quote in quotes)
    assert shape != "DoltHub" or result.quotes["volume"].is_null().all()


@pytest.mark.parametrize("name", FUTURES)
def test_futures(name):
    content, prices = FUTURES[name]
    result = Parsed(content, name)
    assert (result.error, result.values) == (None, [])
    rows = result.futures.select("trade_date", "expiry_date", "close", "settle").rows()
    assert rows == [(day, DECEMBER, *prices) for day in DAYS]


@pytest.mark.parametrize("name", SERIES)
def test_series(name):
    content, values = SERIES[name]
    result = Parsed(content, name)
    assert result.error is None
    assert result.values == [(series, day, value) for series, value in values.items() for day in DAYS]


def test_expiries_without_a_year_are_refused():
    assert "such as 'Apr 16', are no full dates" in Parsed(nasdaq(), "spx.json", trade_date=str(DAY)).error


def test_prices_of_pysystemtrades_rolling_contracts_are_not_the_vix():
    header = "DATETIME,CARRY,CARRY_CONTRACT,PRICE,PRICE_CONTRACT,FORWARD,FORWARD_CONTRACT"
    text = daily(header, 18, 20181100, 18.5, 20181200, 19, 20190100, spelling="%F 23:00:00")
    result = Parsed(text, "VIX.csv")
    assert result.series.is_empty()
    assert result.futures.select("expiry_date", "settle").head(3).rows() == [
        (date(2018, 11, 21), 18),
        (date(2018, 12, 19), 18.5),
        (date(2019, 1, 16), 19),
    ]
    assert "futures on CORN" in Parsed(text, "CORN_carry.csv").error
