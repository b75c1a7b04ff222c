"""The real files give the results that their known oddities call for."""

from datetime import date, datetime
from zipfile import ZipFile

import polars as pl
import pytest

from tests.assets.raw.samples import Parsed


@pytest.mark.parametrize(
    ("path", "day", "snapshot", "quotes"),
    [
        ("chains/spx-2026/2026-07-22.csv.gz", "2026-07-22", "close", 29364),
        ("chains/spx-2026/2026-07-23.csv.gz", "2026-07-22", "overnight", 29364),
        ("chains/quote-table/2023-04-14/spx_quotedata.csv", "2023-04-14", "close", 2 * 9048),
        ("chains/quote-table/2023-05-05/spx_quotedata.csv", "2023-05-05", "close", 2 * 8680),
        ("chains/spx-vix-2023-10-27/^VIX.csv", "2023-10-27", "close", 1025),
        ("other-layouts/yfinance/2024_11_11_^SPX_calls.csv", "2024-11-11", "close", 3573),
        ("other-layouts/quote-table/2011-01-24/SPX-Options-24jan2011.csv", "2011-01-24", "intraday", 2 * 960),
        ("other-layouts/quote-table/2020-09-04/quotedata.dat", "2020-09-04", "close", 2 * 9369),
        ("other-layouts/quote-table/2022-03-23/spx_quotedata.csv", "2022-03-23", "intraday", 2 * 9501),
        ("other-layouts/quote-table/2023-05-15/vix_quotedata.csv", "2023-05-15", "intraday", 2 * 657),
        (
            "other-layouts/quote-table/2023-09-04_holiday/spx_quotedata.csv",
            "2023-09-01",
            "overnight",
            2 * 9579,
        ),
        ("other-layouts/datashop/sample_test_data_cboe.csv", "2016-06-01", "close", 882 - 158),
    ],
)
def test_chains_are_dated_by_what_they_show(market_data, path, day, snapshot, quotes):
    result = Parsed(market_data / path)
    assert (result.timing, result.quotes.height) == ([(date.fromisoformat(day), snapshot)], quotes)


def test_datashop_intervals_keep_the_last_vix_snapshot(market_data):
    path = next((market_data / "other-layouts/datashop").glob("*.zip"))
    result = Parsed(path)
    assert result.chains.select("underlying", "quote_time", "quotes").rows() == [
        ("VIX", datetime(2021, 4, 26, 16, 15), 724 + 352)
    ]
    assert result.parts[0].rows_read == 20160
    with ZipFile(path) as archive:
        rows = pl.read_csv(archive.read(archive.namelist()[0])).filter(underlying_symbol="^VIX")
    assert result.quotes["volume"].sum() == rows["trade_volume"].sum()


def test_datashop_weeklies_under_root_vix_become_vixw(market_data):
    quotes = Parsed(market_data / "other-layouts/datashop/sample_test_data_cboe.csv").quotes
    weeklies = quotes.filter(root="VIXW")["expiry_date"].unique().sort()
    assert weeklies.to_list() == [date(2016, 6, day) for day in (1, 8, 22, 29)]


def test_cboe_json_is_read_once_its_options_are_on_spx(market_data):
    path = market_data / "other-layouts/cboe-json/rut_quotedata.json"
    assert "not an SPX or VIX option" in Parsed(path).error
    result = Parsed(path.read_text().replace("RUT", "SPX"))
    assert (result.timing, result.quotes.height) == ([(date(2023, 9, 20), "overnight")], 6680)


def test_wrong_expiries_in_a_joined_futures_file_are_all_caught(market_data):
    result = Parsed(market_data / "other-layouts/futures/futures_data.csv")
    assert sorted(result.reasons) == list(range(28803, 29710))


@pytest.mark.parametrize(
    ("path", "expiry"),
    [
        ("other-layouts/futures/2007-05-16.m_5.CFE_VX_K2007.csv", "2007-05-16"),
        ("other-layouts/futures/2013-01-16.csv", "2013-01-16"),
        ("other-layouts/futures/VX_2015-08-05_weekly.csv", "2015-08-05"),
        ("other-layouts/futures/VX_2025-01-22.csv", "2025-01-22"),
        ("history/futures/CFE_N13_VX.csv", "2013-07-17"),
        ("history/futures/CFE_H05_VX.csv", "2005-03-16"),
        ("history/futures/CFE_F05_VX.csv", "2005-01-19"),
    ],
)
def test_futures_need_no_file_name(market_data, path, expiry):
    result = Parsed((market_data / path).read_bytes())
    assert result.futures["expiry_date"].unique().to_list() == [date.fromisoformat(expiry)]
    assert not result.reasons


def test_a_continuous_series_is_refused(market_data):
    assert "continuous series" in Parsed(market_data / "other-layouts/futures/v.csv").error


@pytest.mark.parametrize(
    ("path", "other", "series"),
    [
        ("other-layouts/series/vixarchive.xls", "history/series/VIX_History.csv", "VIX"),
        ("other-layouts/series/vixcurrent.csv", "history/series/volatility.csv", "VIX"),
        ("other-layouts/series/FRB_H15.csv", "history/series/DGS3MO.csv", "DGS3MO"),
        ("other-layouts/series/TEDRATE.csv", "history/series/TEDRATE.csv", "TEDRATE"),
        ("history/series/^GSPC.csv", "history/series/SPX.csv", "SPX"),
    ],
)
def test_two_sources_of_a_series_agree(market_data, path, other, series):
    one, two = (Parsed(market_data / name).series.filter(series=series) for name in (path, other))
    both = one.join(two, on="trade_date")
    assert both.height > 1000
    assert (
        both.select(((pl.col("value") / pl.col("value_right") - 1).fill_nan(0).abs() < 1e-3).mean()).item()
        > 0.98
    )


def test_every_factor_file_loads(market_data):
    results = [Parsed(path) for path in (market_data / "factors").iterdir()]
    names = {name for result in results for name in result.series["series"].unique()}
    assert names >= {"DSWP1", "GOLDAMGBD228NLBM", "VXX", "SPX_OPTION_VOLUME"}
    bars = pl.concat(result.intraday for result in results)
    assert bars.select("series", "bar_time").row(0) == ("VIX", datetime(2022, 12, 28, 3, 15))
