from datetime import date, datetime, timedelta

import pytest

from analytics.calendars import options_days
from tests.assets.raw.samples import DAY, Parsed, table

BARS = "Date,Open,High,Low,Close,Adj Close,Volume\n2021-03-16,20.1,22.5,19.5,21.25,10.5,0\n"


@pytest.mark.parametrize(
    ("name", "series"),
    [
        *(("VIX_History (1).csv", "VIX"), ("^GSPC.csv.gz", "SPX"), ("vxv_daily.txt", "VIX3M")),
        *(("vxstdailyprices.csv", "VIX9D"), ("VXMT.csv", "VIX6M"), ("VIX_9D.csv", "VIX9D")),
        *(("S&P 500 Historical Data.csv", "SPX"), ("Copy of SVXY.csv", "SVXY"), ("%5EVIX.csv", "VIX")),
    ],
)
def test_bars_are_named_by_their_file(name, series):
    assert Parsed(BARS, name).series.drop("part", "line").rows() == [(series, DAY, 21.25, 20.1, 22.5, 19.5)]


@pytest.mark.parametrize("name", ["data.csv", "mystery.csv", "vix_futures.csv", "VIX_SPX.csv", "VIX_3m.csv"])
def test_a_name_that_does_not_say_needs_the_flag(name):
    assert "--series" in Parsed(BARS, name).error
    assert Parsed(BARS, name, series="^vix").values == [("VIX", DAY, 21.25)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("DATE,VIN\n03/16/2021,19.5\n", {"VIN": 19.5}),
        ("observation_date,DGS1MO\n2021-03-15,\n2021-03-16,-0.01\n", {"DGS1MO": -0.01}),
        ("DATE,VIXCLS\n2021-03-15,.\n2021-03-16,19.5\n", {"VIX": 19.5}),
        ("date,My factor\n2021-03-16,0\n", {"MY_FACTOR": 0}),
        ("date,value\n2021-03-16,1.5\n", {"OWN_FACTOR": 1.5}),
        (",VIX,VXV,comment\n2021-03-16,19.5,,calm\n", {"VIX": 19.5}),
        ("date,VXV,VIX3M\n2021-03-16,1.5,2.5\n", {"VIX3M": 2.5, "VXV": 1.5}),
        ("Made-up notice\nDate,VIX Open,VIX High,VIX Low,VIX Close\n3/16/2021,1,2,1,1.5\n", {"VIX": 1.5}),
        ("date,ticker,close\n2021-03-16,^VIX,19.5\n2021-03-16,^GSPC,3950\n", {"SPX": 3950, "VIX": 19.5}),
        ("Price,Close,Open\nTicker,^VIX,^VIX\nDate,,\n2021-03-16,19.5,18\n", {"VIX": 19.5}),
        ("Price,Close,Close\nTicker,^GSPC,^VIX\nDate,,\n2021-03-16,3950,19.5\n", {"SPX": 3950, "VIX": 19.5}),
        ("Ticker,^VIX,^VIX\nPrice,Open,Close\nDate,,\n2021-03-16,18,19.5\n", {"VIX": 19.5}),
        ("Date,Close,Open\n,^VIX,^VIX\n2021-03-16,19.5,18\n", {"VIX": 19.5}),
        ("Date,Close_^VIX\n2021-03-16,19.5\n", {"VIX": 19.5}),
        ("Date,VIX\n2021-03-16 00:00:00+09:00,19.5\n", {"VIX": 19.5}),
        ("Date,Total SPX Options Volume\n3/16/21,900100\n", {"SPX_OPTION_VOLUME": 900100}),
        (
            '"Series Description","A yield","Another"\n"Multiplier:","1","1"\n'
            '"Time Period","RIFLGFCM03_N.B","RIFLGFCY10_N.B"\n2021-03-15,ND,ND\n2021-03-16,0.02,1.6\n',
            {"DGS10": 1.6, "DGS3MO": 0.02},
        ),
        ('{"units": "lin", "observations": [{"date": "2021-03-16", "value": "1.5"}]}', {"OWN_FACTOR": 1.5}),
    ],
)
def test_series_layouts(text, expected):
    assert Parsed(text, "own_factor.csv").values == [(name, DAY, value) for name, value in expected.items()]


@pytest.mark.parametrize(
    ("name", "columns", "expected"),
    [
        ("treasury_yields.csv", "3M,12M", ["DGS3MO", "DGS1"]),
        ("US yield curve 2021.csv", "3-month,UST2Y", ["DGS3MO", "DGS2"]),
        ("TreasuryRates.csv", "3个月,10年", ["DGS3MO", "DGS10"]),
        ("merged.csv", "3 Mo,VIX", ["DGS3MO", "VIX"]),
        ("feed.csv", "BC_3MONTH,H15T2Y Index", ["DGS3MO", "DGS2"]),
        ("vix_term_structure.csv", "3 Month,VIX", ["3_MONTH", "VIX"]),
        ("uk_gilt_yields.csv", "6 Month,1 Year", ["6_MONTH", "1_YEAR"]),
        ("daily-treasury-real-yields.csv", "5 YR,10 YR", ["5_YR", "10_YR"]),
        ("us_rates.csv", "3M,2Y", ["3M", "2Y"]),
        ("yield-curve-rates-1990-2024.csv", "3 Mo,2 Yr", ["DGS3MO", "DGS2"]),
        ("canada.csv", "3 Mo,2 Yr", ["3_MO", "2_YR"]),
        ("uk_treasury_yields.csv", "3 Mo,2 Yr", ["3_MO", "2_YR"]),
    ],
)
def test_terms_are_treasury_yields_only_if_something_says_so(name, columns, expected):
    result = Parsed(f"Date,{columns}\n2021-03-16,1.5,12.5\n", name)
    assert result.values == sorted(zip(expected, [DAY, DAY], [1.5, 12.5], strict=True))
    assert ("FRED's names" in result.note) == (not expected[0].startswith("DGS"))


@pytest.mark.parametrize(
    ("name", "is_theirs"), [("zinsen.csv", True), ("canada.csv", False), ("usd_swaps.csv", False)]
)
def test_the_treasurys_whole_header_is_enough_unless_the_name_is_another_curves(name, is_theirs):
    text = "Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr\n03/16/2021,0.02,0.06,0.07,0.15,0.3,0.8,1.3,1.6\n"
    assert (("DGS10", DAY, 1.6) in Parsed(text, name).values) == is_theirs


def test_the_treasurys_curve_may_lack_a_term():
    text = 'Date,"1 Mo","3 Mo","30 Yr"\n03/16/2021,0.01,N/A,2.4\n'
    assert Parsed(text).values == [("DGS1MO", DAY, 0.01), ("DGS30", DAY, 2.4)]


@pytest.mark.parametrize(("year", "index"), [(1994, 450.5), (2009, 690.5), (2020, 2300.5), (2026, 6900.5)])
def test_a_fund_at_a_tenth_of_the_sp_500_is_not_the_index(year, index):
    days = options_days(date(year, 3, 1), date(year, 3, 15))
    whole, tenth = (
        Parsed(table("Date,Close", [(d, x) for d in days]), "sp500.csv") for x in (index, index / 10)
    )
    assert len(whole.values) == len(days) and "--series SPX_OTHER" in tenth.error


@pytest.mark.parametrize(("name", "series"), [("treasury.csv", "DGS10"), ("bund.csv", "10_YEAR")])
def test_so_are_terms_in_a_column(name, series):
    assert Parsed("date,tenor,value\n2021-03-16,10 Year,1.5\n", name).values == [(series, DAY, 1.5)]


def test_the_note_on_continuous_futures_names_the_last_of_them():
    assert "M1 to M2 will" in Parsed("Date,M1,M2,Weighted M1 M2\n2021-03-16,20,22,21\n").note


def test_a_chain_without_sides_is_told_to_name_its_side():
    text = "date,expiry,strike,bid,ask\n2021-03-16,2021-04-23,3900,80.5,81.5\n"
    assert "put that word in its name" in Parsed(text, "spx.csv").error
    assert Parsed(text, "spx calls.csv").quotes["option_type"].to_list() == ["C"]


@pytest.mark.parametrize("text", ["Date,PX_LAST\n2021-03-16,19.5\n", "Date,Close,Return\n2021-03-16,19.5,\n"])
def test_a_close_takes_the_files_name(text):
    assert Parsed(text, "VIX Index.csv").values == [("VIX", DAY, 19.5)]


def test_stand_ins_for_missing_values_are_left_out():
    result = Parsed("date,VIX,DGS1\n2021-03-15,0,-99.99\n2021-03-16,-1,0\n")
    assert (result.values, result.reasons) == ([("DGS1", DAY, 0)], {2: "impossible value"})
    assert "-1 for VIX in line 3" in result.note


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        ([date(2021, 3, 1) + timedelta(weeks=n) for n in range(8)], "one row a week"),
        ([date(2021, month, 1) for month in range(1, 9)], "one row a month"),
        ([day - timedelta(days=1) for day in options_days(date(2021, 2, 22), DAY)], "Sundays"),
    ],
)
def test_an_index_under_other_days_than_its_own_is_refused(days, cause):
    rows = [(day, 20.5) for day in days]
    assert cause in Parsed(table("Date,Close", rows), "^VIX.csv").error
    assert len(Parsed(table("Date,My factor", rows)).values) == len(days)


@pytest.mark.parametrize(("rate", "kept"), [(2.4, [2.4, 2.4]), (0.02, [0.02, 0, 0.02])])
def test_a_zero_is_a_rate_only_among_low_ones(rate, kept):
    rows = [("2021-10-08", rate), ("2021-10-11", 0), ("2021-10-12", rate)]
    assert Parsed(table("DATE,DGS3MO", rows)).series["value"].to_list() == kept


def test_the_bond_markets_own_days_still_show_the_date_order():
    rows = [(f"10/{day:02d}/2021", 0.05) for day in (12, 8, 7, 6, 5)]
    assert Parsed(table("Date,1 Mo", rows)).series["trade_date"].max() == date(2021, 10, 12)


def test_the_flag_does_not_rename_a_known_series():
    assert Parsed("DATE,VVIX\n2021-03-16,90.5\n", series="VIX").values == [("VVIX", DAY, 90.5)]


def test_a_row_counts_as_loaded_if_it_gave_any_value():
    result = Parsed("date,VIX,VVIX\n2021-03-12,,\n2021-03-15,x,90.5\n2021-03-16,19.5,91.5\n")
    assert (result.parts[0].rows_loaded, result.reasons) == (2, {2: "no value"})
    assert "line 3" in result.note


def test_a_day_with_two_values_gives_neither():
    rows = "2021-03-11,1\n2021-03-12,1\n2021-03-12,1\n2021-03-15,2\n2021-03-15,3\n"
    assert [day for _, day, _ in Parsed("date,VIX\n" + rows).values] == [date(2021, 3, 11), date(2021, 3, 12)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,close\n2021-03-17 00:00:00+00:00,1\n2021-03-17 00:15:00+00:00,2\n", {}),
        ("datetime,close\n2021-03-16 20:00:00,1\n2021-03-16 20:15:00,2\n", {}),
        ("Date,Time,Close\n03/16/2021,7:00 PM,1\n03/16/2021,7:15 PM,2\n", {"time_zone": "America/Chicago"}),
        ("time,close\n1615939200,1\n1615940100,2\n", {}),
    ],
)
def test_intraday_bars_are_in_new_york_time(text, options):
    result = Parsed(text, "VIX_15m.csv", **options)
    assert result.intraday.select("series", "bar_time", "value").rows() == [
        ("VIX", datetime(2021, 3, 16, 20), 1),
        ("VIX", datetime(2021, 3, 16, 20, 15), 2),
    ]
    assert not result.values


def test_a_bar_without_a_readable_time_is_set_aside():
    rows = "".join(f"2021-03-16,{clock},20.5\n" for clock in ("10:00", "10:15", "25:61"))
    assert Parsed("date,time,close\n" + rows, "VIX.csv").reasons == {4: "unreadable time"}


@pytest.mark.parametrize(
    ("own", "series"), [("INDIA VIX", None), ("CBOE VIX", "VIX"), ("CBOE Volatility Index VIX", "VIX")]
)
def test_a_name_in_the_rows_overrules_the_files(own, series):
    text = f"Date,name,Open,High,Low,Close\n2021-03-16,{own},20.1,22.5,19.5,21.25\n"
    read = Parsed(text, "vix.csv")
    assert (None if read.error else read.series["series"].item()) == series
    assert Parsed(text, "vix.csv", series="OTHER").series["series"].item() == (series or "OTHER")
