from datetime import date

import pytest

from analytics.calendars import futures_days
from tests.assets.raw.samples import DAY, Parsed, futures, table

MONTHLY, WEEKLY = date(2021, 4, 21), date(2021, 4, 7)
TO_WEEKLY = futures_days(DAY, WEEKLY)


def expiries(text, name="file.csv", **options):
    result = Parsed(text, name, **options)
    return result.error or result.futures["expiry_date"].unique().sort().to_list()


def test_prices_stay_as_the_file_has_them():
    text = "Made-up disclaimer, with a comma\n" + futures(
        [date(2005, 1, 18)], "F (Jan 05)", day_format="%m/%d/%Y"
    )
    row = Parsed(text.replace("20.25", "0").replace("900\n", "900,\n")).futures.row(0)
    assert row == (
        0,
        3,
        date(2005, 1, 18),
        date(2005, 1, 19),
        20.1,
        39.5,
        19.75,
        20.3,
        0,
        None,
        None,
        40,
        900,
    )


@pytest.mark.parametrize(
    ("text", "name", "options", "expiry"),
    [
        (futures(TO_WEEKLY), "VX_2021-04-07.csv", {}, WEEKLY),
        (futures(TO_WEEKLY[:5]), "2021-04-07.w_.CFE_VX_2021.csv", {}, WEEKLY),
        (futures(TO_WEEKLY), "file.csv", {"expiry": "2021-04-14"}, date(2021, 4, 14)),
        (futures(TO_WEEKLY, interest=90_000), "file.csv", {"expiry": "2021-04-14"}, MONTHLY),
        (futures(TO_WEEKLY, last_volume=0), "file.csv", {}, WEEKLY),
        (futures(TO_WEEKLY, "VX14/J1"), "file.csv", {}, WEEKLY),
        (futures(TO_WEEKLY), "VX_2021-04-21.csv", {}, MONTHLY),
        (futures(TO_WEEKLY, "VXJ21"), "file.csv", {}, MONTHLY),
        (futures(TO_WEEKLY, interest=90_000), "saved 2021-04-07.csv", {}, MONTHLY),
        (futures([date(2020, 9, 1), WEEKLY]), "saved 2021-04-07.csv", {}, MONTHLY),
        (futures(futures_days(DAY, MONTHLY)), "file.csv", {}, MONTHLY),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_weekly_and_monthly_contracts_are_told_apart(text, name, options, expiry):
    assert expiries(text, name, **options) == [expiry]


def test_a_contract_that_could_be_either_is_refused():
    assert "--expiry" in expiries(futures(TO_WEEKLY))


def test_contracts_joined_under_one_label_are_refused():
    joined = futures(futures_days(date(2020, 9, 1), MONTHLY)) + futures(TO_WEEKLY).partition("\n")[2]
    assert "share the label" in expiries(joined)


def test_a_curve_of_labels_is_monthly():
    text = futures([DAY]) + futures([DAY], "K (May 2021)").partition("\n")[2]
    assert expiries(text) == [MONTHLY, date(2021, 5, 19)]


def test_the_settlement_list_takes_its_day_from_the_flag_or_its_name():
    rows = [
        ("VX", "VX14/J1", WEEKLY, 21.5),
        ("VX", "VX/J1", MONTHLY, "22.75*"),
        ("VXM", "VXM/J1", MONTHLY, 22.7),
    ]
    text = table("Product,Symbol,Expiration Date,Price", rows)
    assert "--trade-date" in Parsed(text).error
    for result in (Parsed(text, trade_date=str(DAY)), Parsed(text, "FuturesSettlements_2021-03-16.csv")):
        prices = result.futures.select("trade_date", "expiry_date", "settle").rows()
        assert prices == [(DAY, WEEKLY, 21.5), (DAY, MONTHLY, 22.75)]
        assert result.reasons == {4: "not a VX future"}


@pytest.mark.parametrize(
    ("header", "contract"),
    [
        ("date,symbol,bid,ask", "VXJ1"),
        ("date,expiry,bid,ask", MONTHLY),
        ("Trade Date,Futures,Bid,Ask", MONTHLY),
    ],
)
def test_futures_with_bid_and_ask(header, contract):
    result = Parsed(table(header, [(DAY, contract, 22.5, 22.55)]), "vx.csv")
    assert result.futures.select("expiry_date", "settle", "bid", "ask").rows() == [
        (MONTHLY, None, 22.5, 22.55)
    ]


def test_a_table_without_contracts_needs_the_flag():
    text = "Trade Date,Close,Settle\n2021-03-16,22.4,22.5\n"
    assert "continuous series" in expiries(text)
    assert expiries(text, expiry=str(MONTHLY)) == [MONTHLY]


def test_shifted_expiries_discredit_the_contracts_that_have_not_settled():
    days = futures_days(date(2021, 3, 15), date(2021, 3, 19))
    rows = [(date(2021, 2, 17), date(2021, 2, 17), 21.5)]
    rows += [(day, expiry, 22.5) for expiry in (date(2021, 3, 17), MONTHLY, "20218-05-19") for day in days]
    result = Parsed(table("Trade Date,Futures,Settle", rows))
    assert result.futures["expiry_date"].to_list() == [date(2021, 2, 17)]
    assert len(set(result.reasons.values())) == 3


def test_repeated_days():
    other = date(2021, 3, 15)
    rows = [(DAY, 0), (DAY, 22.5), (DAY, 22.5), (other, 22.5), (other, 23.5), (date(2021, 3, 12), -1)]
    for ordered in (rows, rows[::-1]):
        result = Parsed(table("Trade Date,Futures,Settle", [(day, MONTHLY, price) for day, price in ordered]))
        assert result.futures.select("trade_date", "settle").rows() == [(DAY, 22.5)]


@pytest.mark.parametrize("symbol", ["VIJ21", "VX+VXT/J1", "CBOE/VXJ2021", "VXJ21.CBF", "VX 04/21/2021"])
def test_other_vendors_symbols(symbol):
    assert expiries(table("date,symbol,settle", [(DAY, symbol, 22.5)])) == [MONTHLY]


def test_a_symbol_in_the_name_gives_the_contract():
    assert expiries("Trade Date,Close,Settle\n2021-03-16,22.4,22.5\n", "CBOE-VXJ2021.csv") == [MONTHLY]


@pytest.mark.parametrize("name", ["VXM_2021-04-21.csv", "CFE_J21_GV.csv", "CFE_VXM_J1.csv"])
def test_cboes_other_futures_do_not_pass_for_vx(name):
    text = futures([DAY], interest=90_000)
    assert "not of VX" in expiries(text, name)
    assert expiries(text, "CFE_VX_J1.csv") == expiries(text, "CFE_DATA.csv") == [MONTHLY]


def test_stand_ins_are_no_prices_and_weekends_have_none():
    rows = [(DAY, -99.99, -1, 22.5, 9e18), ("2021-03-17", 1, 1, 99999, 1), ("2021-03-20", 1, 1, 22.5, 1)]
    result = Parsed(table("date,open,bid,settle,volume", rows), expiry=str(MONTHLY))
    assert result.futures.select("open", "bid", "settle", "volume").rows() == [(None, None, 22.5, None)]
    assert result.reasons == {3: "impossible price", 4: "dated on a weekend, when nothing settles"}
