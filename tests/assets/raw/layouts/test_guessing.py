"""Futures and series are read by what their columns mean, and a doubt is refused or noted."""

from datetime import date, datetime, timedelta

import pytest

from assets.raw.layouts.series_names import from_file_names
from tests.assets.raw.layouts.saved_tables import FUTURES, SERIES
from tests.assets.raw.layouts.shapes import (
    BARS,
    DAYS,
    DECEMBER,
    daily,
    workbook,
)
from tests.assets.raw.samples import Parsed, table


@pytest.mark.parametrize("name", FUTURES)
def test_futures_in_any_shape(name):
    content, contracts = FUTURES[name]
    result = Parsed(content, name)
    expected = [(day, *contract) for day in DAYS for contract in contracts]
    assert result.futures.select("trade_date", "expiry_date", "close", "settle").rows() == expected
    assert not result.values and "Read as VIX futures" in result.note
    assert ("off the curve" in result.note) == (contracts[0][2] is None)


def test_places_on_the_curve_stay_series_and_say_why():
    result = Parsed(daily("DATE,VX1,VX2,VX3", 21.5, 22.5, 23.25), "vix_futures.csv")
    assert result.series["series"].unique(maintain_order=True).to_list() == ["VX1", "VX2", "VX3"]
    assert "VX1 to VX3 will stay off the futures curve" in result.note


@pytest.mark.parametrize("name", SERIES)
def test_series_in_any_shape(name):
    content, values = SERIES[name]
    assert Parsed(content, name).values == [(s, day, value) for s, value in values.items() for day in DAYS]


def test_intraday_bars_under_a_local_time():
    rows = ([datetime(2018, 11, 14, 5, minute), 19.5] for minute in range(15, 5, -1))
    bars = Parsed(workbook(["Local Time", "Close"], *rows), "VIX.xlsx").intraday
    assert bars.select("series", "bar_time", "value").row(-1) == ("VIX", datetime(2018, 11, 14, 5, 15), 19.5)


@pytest.mark.parametrize("first", [date(1969, 3, 3), date(1969, 12, 22), date(1975, 3, 3)])
def test_unix_times_may_be_small_or_negative(first):
    days = [first + timedelta(n) for n in range(19) if n % 7 < 5]
    rows = [((day - date(1970, 1, 1)).days * 86_400 + 52_200, 90, 91, 89, 90.5, 1000) for day in days]
    assert Parsed(table(BARS, rows), "SP_SPX, 1D.csv").values == [("SPX", day, 90.5) for day in days]


@pytest.mark.parametrize(
    ("text", "name", "cause", "flags"),
    [
        (daily("DATETIME,PRICE", 70.5), "VIX_price.csv", "back-adjusted", {"series": "VX1"}),
        (daily(BARS, 18, 19, 17, 18.5, 900), "VIX.csv", "not traded", {"series": "VIX"}),
        (daily(BARS, 18, 19, 17, 18.5, 900), "VIX.csv", "--expiry", {"expiry": str(DECEMBER)}),
        (daily(BARS, 18, 19, 17, 18.5, 900), "VXX2018.csv", "future VXX18 or of a series", {"series": "VXX"}),
        (daily("Date,Symbol,Close,Volume", "VIX", 18, 900), "a.csv", "not traded", {"series": "VIX_FUTURE"}),
        (daily("Date,Symbol,Close,Volume", "VIX", 18, 900), "a.csv", "--expiry", {"expiry": str(DECEMBER)}),
        (daily("Date,VIX Close,VIX Volume", 18, 900), "a.csv", "not traded", {"series": "VIX_FUTURE"}),
        (daily("Date,VIX", 0.195), "a.csv", "--series VIX_OTHER", {"series": "VIX_OTHER"}),
        (daily("Date,Close,Settle", 18, 18.5), "a.csv", "--series VX1", {"series": "VX1"}),
        (daily("Date,Last Price", 18), "data.csv", "--series NAME", {"series": "VIX"}),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_a_doubtful_table_is_refused_and_the_flag_loads_it(text, name, cause, flags):
    assert cause in Parsed(text, name).error
    result = Parsed(text, name, **flags)
    assert result.parts[0].rows_loaded == len(DAYS) and "not used" not in (result.note or "")
    assert set(result.series["series"]) >= set(flags.values()) - {str(DECEMBER)}
    assert result.futures.is_empty() == ("expiry" not in flags)
    assert ("VIX" in result.series["series"]) == (flags.get("series") == "VIX")


@pytest.mark.parametrize(
    ("header", "cells", "name", "series"),
    [
        ("Date,Close,Month", (19.5, "2018-11"), "VIX.csv", {"VIX"}),
        ("Date,Open,Close", (19, 19.5), "VIX_201811.csv", {"VIX"}),
        ("Date,Close", (12,), "S&P 500 volatility.csv", set()),
        ("Date,SPX Volatility", (12,), "a.csv", {"SPX_VOLATILITY"}),
        (",Calls traded,Puts traded", (201811, 201812), "a.csv", {"CALLS_TRADED", "PUTS_TRADED"}),
        ("Date,Settle,Put/call ratio", (18, 0.5), "VIX.csv", set()),
        ("Date,Ticker,Close", (14593, 18), "a.csv", {"14593"}),
        ("Date,Type,Value", ("VVIX", 90), "VIX.csv", set()),
        ("Date,Price,VVIX", (18, 90), "data.csv", {"PRICE", "VVIX"}),
        ("Date,SPX Close,SPX Volume", (2700, 900), "a.csv", {"SPX", "SPX_VOLUME"}),
        ("Date,M30,K20", (18, 5), "a.csv", {"M30", "K20"}),
        ("Date,CBOE NASDAQ 100 Volatility Index", (24,), "a.csv", {"CBOE_NASDAQ_100_VOLATILITY_INDEX"}),
    ],
)
def test_what_only_resembles_the_vix_or_a_future_is_not_taken_for_it(header, cells, name, series):
    result = Parsed(daily(header, *cells), name)
    assert set(result.series["series"]) == series and result.futures.is_empty()


def test_a_bad_cell_of_one_contract_is_noted_and_spares_the_others():
    result = Parsed(table("2018 11,2018 12,Date", [(18, "#DIV/0!", DAYS[0]), (18, 18.5, DAYS[1])]))
    assert result.futures["settle"].to_list() == [18, 18, 18.5] and "for VXZ18 in line 2" in result.note


def test_an_index_beside_futures_is_said_to_be_unread():
    assert "'VIX' is not read" in Parsed(daily("Date,VIX,VXX18,VXZ18", 17, 18, 18.5)).note


@pytest.mark.parametrize("header", ["Date,2018_12,2019_01", "Date,Dec 2018,Jan 2019"])
@pytest.mark.parametrize(
    ("name", "product"),
    [
        *(("CL.csv", "CL"), ("cl.csv", "CL"), ("futures_crude_oil.csv", "CRUDE_OIL")),
        *(("vx.csv", None), ("my vix curve.csv", None), ("Futures settlements 2018.csv", None)),
        ("from_the_desk.csv", None),
    ],
)
def test_months_in_a_file_of_another_product_are_no_vix_futures(header, name, product):
    error = Parsed(daily(header, 55.5, 56), name).error
    assert f"futures on {product}." in error if product else not error


def test_the_table_itself_may_say_that_its_months_are_the_vixs():
    assert Parsed(daily("Date,VIX,Dec 2018,Jan 2019", 17, 18, 18.5), "monday.csv").futures.height


def test_bloombergs_sheet_name_is_no_series():
    text = daily("Date,PX_LAST", 19.5)
    assert from_file_names(("Worksheet", "VIX.xlsx"), any_name=True) == "VIX"
    assert from_file_names(("Front month", "VIX.xlsx"), any_name=True) is None
    assert Parsed(text, "gold.csv").values[0] == ("GOLD", DAYS[0], 19.5)


def test_repeated_columns_are_named():
    text = table("Date,Close,Date,Close", [(day, 2700, day, 19.5) for day in DAYS])
    assert "two columns named 'Close'" in Parsed(text).error


@pytest.mark.parametrize(
    "flags",
    [
        *({"trade_date": "2018-11-13"}, {"underlying": "SPX"}, {"series": "VVIX"}, {"expiry": str(DECEMBER)}),
        *({"date_order": "dmy"}, {"decimal_mark": ","}, {"strike_scale": 10.0}, {"time_zone": "UTC"}),
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "text", [daily("Date,VIX", 19.5), daily("date,symbol,settle", "VXX18", 18.5)], ids=len
)
def test_a_flag_that_changes_nothing_is_said_to_be_unused(text, flags):
    result, plain = Parsed(text, **flags), Parsed(text)
    assert result.series.equals(plain.series) and result.futures.equals(plain.futures)
    assert f"--{next(iter(flags)).replace('_', '-')} is not used" in result.note
