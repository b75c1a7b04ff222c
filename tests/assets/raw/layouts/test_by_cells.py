"""Tables are read by their cells where their names fail, and names by their words."""

import io
from datetime import UTC, date, datetime, time

import pandas as pd
import polars as pl
import pytest

from analytics.calendars import options_days
from assets.raw.layouts.series_names import from_file_names
from tests.assets.raw.layouts.shapes import DAYS, DECEMBER, NOVEMBER, PRICES, daily, long, padded, side
from tests.assets.raw.samples import DAY, Parsed, table


def unix(day):
    return int(datetime.combine(day, time(), UTC).timestamp())


def rows(header, row):
    return table(header, [row(day) for day in DAYS])


def expected(**values):
    return [(name, day, value) for name, value in values.items() for day in DAYS]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (rows("c,h,l,o,t,v", lambda d: (18.5, 19, 17, 18, unix(d), 0)), {"VIX": 18.5}),
        (rows("v,vw,o,c,h,l,t", lambda d: (0, 1, 18, 18.5, 19, 17, unix(d) * 1000 + 18e6)), {"VIX": 18.5}),
        (rows("ID,,VIX,SPY", lambda d: (102024, d, 18.5, 270)), {"SPY": 270, "VIX": 18.5}),
        (rows("close,when", lambda d: (18.5, f"{d:%Y%m%d}")), {"VIX": 18.5}),
        (rows("close,dt,fetched_at", lambda d: (18.5, d, "2024-01-05")), {"VIX": 18.5}),
        (rows("close,Tag", lambda d: (18.5, (d - date(1899, 12, 30)).days)), {"VIX": 18.5}),
        (rows("Date,Weekday,Value", lambda d: (d, f"{d:%A}", 18.5)), {"VIX": 18.5}),
        (daily("Date,name,Close", "CBOE Volatility Index", 18.5), {"VIX": 18.5}),
        (daily("Date,sym_root,Close", "VVIX", 95), {"VVIX": 95}),
        (daily("Date,Close,benchmark", 18.5, "SPX"), {"VIX": 18.5}),
        (daily("Date,Open,High,Low,Close,K,D", 18, 19, 17, 18.5, 50, 40), {"VIX": 18.5}),
        (daily("Date,M1,M2,days_to_expiration", 18, 19, 7), {"M1": 18, "M2": 19}),
        (daily("Date,VIX,VIX3M,front_expiry", 18, 19, NOVEMBER), {"VIX": 18, "VIX3M": 19}),
        (daily("Date,VIX,chg,SPX,chg", 18, 1, 2700, 1), {"CHG": 1, "SPX": 2700, "VIX": 18}),
        (daily("Date,VIX,SPX", 18, 0.01), {"VIX": 18}),
        (daily("Date,vix_level,SPX Index Price", 18, 2700), {"SPX": 2700, "VIX": 18}),
        (rows("year,month,day,close", lambda d: (d.year, d.month, d.day, 18.5)), {"VIX": 18.5}),
        (daily("ds,y", 18.5), {"VIX": 18.5}),
        (daily("Date,close_price_eod", 18.5, spelling="%Y%m%d161500"), {"VIX": 18.5}),
        (daily("Date,Close Close price adjusted for splits.,is_expiry", 18.5, False), {"VIX": 18.5}),
        ("".join(f"VIX3M,{day},18,19,17,18.5\n" for day in DAYS), {"VIX3M": 18.5}),
        (daily("Data,Abertura,Maxima,Minima,Fechamento", 18, 19, 17, 18.5), {"VIX": 18.5}),
    ],
    ids=lambda value: value.partition("\n")[0] if isinstance(value, str) else "",
)
def test_series(text, values):
    assert Parsed(text, "VIX.csv").values == expected(**values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            rows("start,end,close", lambda d: (d, d.replace(year=2019), 18))
            .replace("start", "x,start")
            .replace("\n2", "\nx,2"),
            "several do",
        ),
        (
            table("close,turnover", [(18, 1_500_000_000 + n * 7 % 5 * 10**7) for n in range(8)]),
            "no column holds dates",
        ),
        (daily("Date,VIX,days_to_expiration", 18, 7), "HOME/seeds/NAME.csv"),
    ],
    ids=["two dates", "volumes", "a future"],
)
def test_what_the_cells_leave_open_is_refused(text, cause):
    assert cause in Parsed(text, "VIX.csv").error


@pytest.mark.parametrize(
    ("name", "header", "cells", "series"),
    [
        ("AAPL.csv", "date,close,index", (180, "SPX"), {"AAPL"}),
        ("AAPL.csv", "date,close,part_of", (180, "SPX"), set()),
        ("a.csv", "date,VIX,expiry,volume", (18, DECEMBER, 900), set()),
        ("a.csv", "date,VIX,VIX_expiry", (18, DECEMBER), set()),
        ("a.csv", "date,VIX,VVIX,SPX,SPX_expiry", (18, 90, 2700, "2018-12-21"), {"VIX", "VVIX"}),
        ("crude.csv", "date,delivery_code,settle", ("Z18", 55), set()),
        ("vx.csv", "date,expiry,value,delta", (DECEMBER, 85, 50), set()),
        ("spx.csv", "date,K,close", (2700, 14), set()),
        ("vix_9_day.csv", "date,close", (18,), set()),
        ("vix_of_vix.csv", "date,close", (90,), {"VVIX"}),
    ],
)
def test_another_things_price_is_no_index_and_no_vix_future(name, header, cells, series):
    result = Parsed(daily(header, *cells), name)
    assert set(result.series["series"]) == series and result.futures.is_empty()


def test_bars_of_several_symbols_under_any_header():
    stamps = [datetime(2018, 11, 13, 10, minute) for minute in (0, 30)]
    bars = [(at, name, price) for at in stamps for name, price in (("SPX", 2700), ("VIX", 18))]
    assert Parsed(table("date,m_localSymbol,close", bars)).intraday["series"].to_list() == [
        *["SPX"] * 2,
        *["VIX"] * 2,
    ]
    bars = [(at, 18, "VXZ8", DECEMBER) for at in stamps]
    assert Parsed(table("date,close,symbol,expiry", bars)).intraday["series"].to_list() == ["VXZ8"] * 2


@pytest.mark.parametrize(("header", "label"), [("d,fut,settle", "VXZ18"), ("d,contract_code,settle", "Z18")])
def test_a_column_of_contracts_is_that(header, label):
    assert Parsed(daily(header, label, 18)).futures["expiry_date"].to_list() == [DECEMBER] * len(DAYS)


@pytest.mark.parametrize(
    "text",
    [
        daily("date,front_symbol,front_settle,next_symbol,next_settle", "VXX18", 18, "VXZ18", 19),
        daily("date,front_price,front_expiry,next_price,next_expiry", 18, NOVEMBER, 19, DECEMBER),
        daily("date,near,near_expiry,far,far_expiry", 18, NOVEMBER, 19, DECEMBER),
    ],
    ids=len,
)
def test_a_price_goes_with_the_contract_that_shares_its_name(text):
    assert Parsed(text).futures.select("expiry_date", "settle").rows() == [
        (NOVEMBER, 18),
        (DECEMBER, 19),
    ] * len(DAYS)


def test_expiries_of_another_product_name_no_vix_future():
    assert Parsed(daily("date,oil_price,oil_expiry", 55, "2018-12-18")).futures.is_empty()


@pytest.mark.parametrize(
    "text",
    [
        long(
            "d1,d2,und,kind,K,bid,ask",
            lambda q: (q.expiry_date, DAY, q.root, side(q), q.strike, q.bid, q.ask),
        ),
        long("x,ends,bid,ask,obs", lambda q: (padded(q), q.expiry_date, q.bid, q.ask, DAY)),
    ],
    ids=["columns", "symbols"],
)
def test_chains(text):
    assert Parsed(text).prices == PRICES


@pytest.mark.parametrize(
    "name", ["spx_2021-03-16.csv", "chain20210316_1615.csv", "SPX-16Mar2021.csv", "o_03-16-2021.csv"]
)
def test_a_chain_is_dated_by_its_name(name):
    result = Parsed(long("symbol,bid,ask", lambda q: (q.symbol, q.bid, q.ask)), name)
    assert result.prices == PRICES and "by the file's name" in result.note


@pytest.mark.parametrize(
    "name", ["spx_2021-04-16.csv", "spx_04-03-2021.csv", "spx_2021-03-16_2021-04-16.csv"]
)
def test_a_date_that_may_be_an_expiry_dates_no_chain(name):
    text = table("expiry,strike,type,bid,ask", [("2021-04-16", 3900, "C", 1, 2)])
    assert "--trade-date" in Parsed(text, name).error


def test_cboes_curve_pasted_without_its_header():
    lines = [("VIX", "-", 17, *"-" * 5), ("VX/X8", "11/21/2018", *"----", 18.25, "-")]
    lines += [
        ("VX48/X8", "11/28/2018", *"----", 18.25, "-"),
        ("VX/Z8", "12/19/2018", 19, 0.1, 20, 18, 19.125, 900),
    ]
    text = "".join("\t".join(map(str, line)) + "\n" for line in lines)
    for result in (Parsed(text, trade_date="2018-11-13"), Parsed(text, "curve 2018-11-13.txt")):
        assert result.futures.select("trade_date", "expiry_date", "settle").rows() == [
            (DAYS[0], NOVEMBER, 18.25),
            (DAYS[0], date(2018, 11, 28), 18.25),
            (DAYS[0], DECEMBER, 19.125),
        ]
    assert "no header" in Parsed("a,2018-11-13,1,x\nb,2018-11-13,2,y\n").error


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (daily("Date,C12_Bid,C12_Ask,P13.5_Bid,P13.5_Ask", 6, 6.5, 1, 1.5), {"expiry": str(DECEMBER)}),
        (
            ",VIX US 12/19/18 C12 Index,,VIX US 12/19/18 P13.5 Index,\n"
            + daily("Dates,PX_BID,PX_ASK,PX_BID,PX_ASK", 6, 6.5, 1, 1.5),
            {},
        ),
    ],
    ids=["strikes", "Bloomberg"],
)
def test_columns_for_each_option(text, flags):
    quotes = (12, "C", 6, 6.5), (13.5, "P", 1, 1.5)
    expected = [(day, "VIX", "VIX", DECEMBER, *quote) for day in DAYS for quote in quotes]
    assert Parsed(text, "vix_options.csv", **flags).prices == expected


def test_last_prices_of_options_are_no_series():
    assert "no bids and asks" in Parsed(daily("Date,VIX US 12/19/18 C12 Index", 6)).error


@pytest.mark.parametrize(
    ("name", "series"),
    [
        ("Datos históricos del S&P 500.csv", "SPX"),
        ("S&P 500 - Données Historiques.csv", "SPX"),
        ("Datos históricos CBOE Volatility Index.csv", "VIX"),
        ("CBOE Volatility Index Historische Daten (2).csv", "VIX"),
        ("CBOE 3-Month Volatility Historical Data.csv", "VIX3M"),
        ("VIX历史数据.csv", "VIX"),
        ("vix-historico.csv.zst", "VIX"),
        ("VIXData_cleaned_v2.csv", "VIX"),
        ("sp500_gspc_10y.csv", "SPX"),
        *((name, None) for name in ("india_vix.csv", "vix_futures.csv", "vix_returns.csv", "dvix_data.csv")),
        *((name, None) for name in ("vix_forecast.csv", "vix_spx.csv", "vix_ma_20.csv", "vix_etf.csv")),
    ],
)
def test_a_name_is_matched_by_its_words(name, series):
    assert from_file_names([name]) == series


@pytest.mark.parametrize(
    ("name", "level", "series"),
    [
        *(("vix-volatility-index-history.csv", level, "VIX") for level in (15, 53, 65)),
        ("vix-volatility-index-history.csv", 95, "VVIX"),
        *(("CBOE VIX Volatility Historical Data.csv", level, "VVIX") for level in (65, 95)),
        ("CBOE VIX Volatility Index.csv", 15, "VIX"),
    ],
)
def test_a_name_of_both_the_vix_and_the_vvix_goes_by_the_level(name, level, series):
    assert Parsed(daily("date,value", level), name).values == expected(**{series: level})


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize("is_formatted", [True, False])
def test_stata_files(version, is_formatted):
    days = pd.to_datetime(DAYS) if is_formatted else [(day - date(1960, 1, 1)).days for day in DAYS]
    frame, out = pd.DataFrame({"date": days, "vix": 18.1}).astype({"vix": "float32"}), io.BytesIO()
    frame.to_stata(
        out, write_index=False, version=version, convert_dates={"date": "td"} if is_formatted else None
    )
    assert Parsed(out.getvalue(), "a.dta").values == expected(VIX=18.1)
    assert "Stata file is broken" in Parsed(out.getvalue()[:300], "a.dta").error


def test_arrow_files():
    content = pl.DataFrame({"date": DAYS, "vix": 18.1}).write_ipc(None).getvalue()
    assert Parsed(content, "a.feather").values == expected(VIX=18.1)


@pytest.mark.parametrize(
    ("start", "advice"),
    [(b"MATLAB 5.0 MAT-file", "writetable"), (b"RDX3\nX\n", "write.csv"), (b"X\n\0\0\0\3", "readRDS")],
)
def test_other_programs_files_are_named_with_a_way_to_export(start, advice):
    assert advice in Parsed(start + bytes(200)).error


def test_the_treasurys_first_days_of_a_year_have_the_month_first():
    assert Parsed('Date,"1 Mo"\n01/02/2026,3.5\n').values == [("DGS1MO", date(2026, 1, 2), 3.5)]
    days = options_days(date(2026, 2, 2), date(2026, 2, 5))
    assert (
        Parsed(daily("Date,1 Mo", 3.5, spelling="%d/%m/%Y", days=days)).series["trade_date"].to_list() == days
    )
