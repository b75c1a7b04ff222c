import math
from datetime import date
from itertools import pairwise

import duckdb
import numpy as np
import polars as pl
import pytest

from analytics import calendars
from assets.marts.futures.indices import MODELS, TABLE
from assets.model import Inputs
from assets.sql_files import SQL_FOLDER

NAME, MODEL = TABLE.name, MODELS[0]
MONTHS = {
    "short_term": [1, 2],
    "two_month": [2, 3],
    "three_month": [3, 4],
    "four_month": [4, 5],
    "mid_term": [4, 5, 6, 7],
    "six_month": [5, 6, 7, 8],
}
EXPIRIES = calendars.vix_monthly_expiries(date(2023, 1, 1), date(2026, 1, 1))
DAYS = calendars.options_days(date(2024, 1, 2), date(2024, 7, 31))


def ahead(day):
    return [expiry for expiry in EXPIRIES if expiry > day]


def random_prices(seed):
    random = np.random.default_rng(seed)
    return {(day, expiry): random.uniform(18, 22) for day in DAYS for expiry in EXPIRIES if expiry >= day}


def inputs_of(prices, yields=DAYS):
    futures = pl.DataFrame(
        [
            (day, expiry, price, ahead(day).index(expiry) + 1 if expiry > day else None)
            for (day, expiry), price in prices.items()
        ],
        {"trade_date": pl.Date, "expiry_date": pl.Date, "settle": pl.Float64, "contract_rank": pl.Int64},
        orient="row",
    )
    days_to_expiry = (pl.col("expiry_date") - pl.col("trade_date")).dt.total_days()
    return {
        "marts.futures_daily": futures.with_columns(
            is_monthly=True, reported_settle="settle", days_to_expiry=days_to_expiry
        ),
        "staging.series": pl.DataFrame({"trade_date": yields}, {"trade_date": pl.Date}).with_columns(
            series=pl.lit("DGS3MO"), value=5.0 + pl.col("trade_date").dt.day() / 100, is_options_day=True
        ),
        "staging.monthly_expiries": pl.DataFrame({"expiry_date": EXPIRIES}),
        "staging.trading_days": pl.DataFrame(
            {"trade_date": calendars.options_days(EXPIRIES[0], EXPIRIES[-1]), "is_options_day": True}
        ),
    }


def indices(prices, **options):
    return MODEL.run(Inputs(inputs_of(prices, **options)))[NAME]


def plain_holdings(day, months):
    following = ahead(day)[0]
    period = calendars.options_days(EXPIRIES[EXPIRIES.index(following) - 1], following)[:-1]
    front = sum(other > day for other in period) / len(period)
    numbers = [front, *[1] * (len(months) - 2), 1 - front]
    return {ahead(day)[month - 1]: n / sum(numbers) for month, n in zip(months, numbers, strict=True)}


@pytest.mark.parametrize("name", MONTHS)
def test_holdings_and_returns_agree_with_a_plain_portfolio(name):
    prices = random_prices(len(name))
    for before, row in pairwise(indices(prices).filter(index_name=name).rows(named=True)):
        held = plain_holdings(before["trade_date"], MONTHS[name])
        assert {
            before[f"expiry_{n + 1}"]: before[f"weight_{n + 1}"] for n in range(len(held))
        } == pytest.approx(held)
        then, now = (sum(n * prices[r["trade_date"], e] for e, n in held.items()) for r in (before, row))
        assert row["excess_return"] == pytest.approx(now / then - 1, abs=1e-12)
        assert row["excess_return_index"] == pytest.approx(before["excess_return_index"] * now / then)


def test_multiples_reset_daily_and_earn_sps_interest():
    rows = indices(random_prices(1)).filter(base_index="mid_term", trade_date=date(2024, 1, 16))
    base = rows.filter(leverage=1)["excess_return"].item()
    assert sorted(rows["leverage"]) == [-1, -0.5, 1, 1.5, 2]
    assert rows["excess_return"].to_list() == pytest.approx((rows["leverage"] * base).to_list())
    # S&P writes it with the bill's discount rate. Friday's yield runs over a long weekend.
    discount = 360 * 0.0512 / (365 + 91 * 0.0512)
    interest = (1 / (1 - 91 / 360 * discount)) ** (4 / 91) - 1
    assert (rows["total_return"] - rows["excess_return"]).to_list() == pytest.approx([interest] * 5)


def test_an_inverse_index_loses_no_more_than_all():
    prices = {key: 50.0 if key[0] >= DAYS[5] else 20.0 for key in random_prices(1)}
    inverse = indices(prices).filter(index_name="short_term_minus_1x")
    assert inverse["excess_return"][5] == -1
    assert set(inverse["excess_return_index"][5:]) == {0}


@pytest.mark.parametrize(
    "is_lost", [lambda key: key == (DAYS[20], ahead(DAYS[20])[1]), lambda key: key[0] == DAYS[20]]
)
def test_a_missing_price_is_never_guessed_and_the_level_starts_anew(is_lost):
    rows = indices({key: price for key, price in random_prices(2).items() if not is_lost(key)})
    after = rows.filter(index_name="short_term", trade_date=DAYS[21]).row(0, named=True)
    assert (after["excess_return"], after["excess_return_index"], after["excess_base_date"]) == (
        None,
        100,
        DAYS[21],
    )
    assert not rows["is_estimated"].any()


def test_the_total_return_waits_for_a_yield():
    rows = indices(random_prices(3), yields=DAYS[10:]).filter(index_name="short_term")
    assert rows["total_return_index"][:11].to_list() == [None] * 10 + [100]
    assert set(rows["status"][1:11]) == {"no three-month Treasury yield (DGS3MO)"}
    assert set(rows["excess_base_date"]) == {DAYS[0]}


def test_the_unscheduled_closures_since_the_futures_began():
    days = np.arange("2004-03-26", "2026-01-01", dtype="datetime64[D]")
    meant, traded = (
        np.is_busday(days, busdaycal=c)
        for c in (calendars.scheduled_calendar(), calendars.options_calendar())
    )
    closures = ["2004-06-11", "2007-01-02", "2012-10-29", "2012-10-30", "2018-12-05", "2025-01-09"]
    assert days[meant != traded].astype(str).tolist() == closures


# In basis points, from S&P's published levels of SPVXSP and SPVIX6ME.
@pytest.mark.parametrize(
    ("name", "day", "published"),
    [
        ("short_term", "2006-01-20", 311.83),  # the second month is not listed
        ("short_term", "2012-10-23", 1013.63),  # a hurricane's two days count in advance
        ("short_term", "2012-10-31", 361.90),
        ("short_term", "2012-11-01", -964.99),  # and their roll has been made up
        ("short_term", "2015-04-06", -208.41),  # futures traded on Good Friday
        ("short_term", "2015-04-10", -463.42),
        ("short_term", "2018-12-04", 1370.83),
        ("short_term", "2018-12-06", 184.92),  # and on a day of mourning
        ("short_term", "2018-12-07", 674.48),
        ("six_month", "2009-02-24", -299.76),
        ("six_month", "2009-05-18", -692.07),  # the eighth month is not listed
    ],
)
def test_sps_own_returns(real, name, day, published):
    row = real[NAME].filter(index_name=name, trade_date=date.fromisoformat(day))
    assert 1e4 * row["excess_return"].item() == pytest.approx(published, abs=0.05)


def test_every_index_is_unbroken_from_the_start_of_sps_history(real):
    rows = real[NAME].filter(pl.col("trade_date") <= date(2024, 12, 31))
    is_in_history = pl.col("trade_date") > date(2005, 12, 20)
    assert set(rows.filter(is_in_history)["status"].str.starts_with("no ")) == {False}
    assert not rows.filter(~is_in_history)["is_estimated"].any()


def test_the_curves_short_term_index_is_the_same_index(real):
    ours = real[NAME].filter(pl.col("trade_date").dt.year() >= 2007, index_name="short_term")
    both = ours.join(real["marts.term_structure_daily"], on="trade_date")
    ratio = both["excess_return_index"] / both["short_term_index"]
    assert ratio.count() == both.height > 4_000
    assert ratio.max() == pytest.approx(ratio.min())


def continuous(prices, arguments):
    db = duckdb.connect()
    db.execute("create schema marts; create schema staging")
    for name, frame in inputs_of(prices).items():
        db.register("frame", frame)
        db.execute(f"create table {name} as from frame")
    db.execute((SQL_FOLDER / "macros/continuous_futures.sql").read_text())
    return db.sql(f"from marts.continuous_futures({arguments})").pl()


@pytest.mark.parametrize(("month", "roll_days"), [(1, 0), (1, 1), (2, 5), (3, 30)])
def test_a_continuous_series_moves_as_the_contract_held(month, roll_days):
    prices, all_days = random_prices(month), calendars.options_days(EXPIRIES[0], EXPIRIES[-1])
    rows = continuous(prices, f"month := {month}, roll_days := {roll_days}").rows(named=True)
    assert [row["trade_date"] for row in rows] == DAYS
    assert rows[-1]["ratio_adjusted"] == rows[-1]["difference_adjusted"] == rows[-1]["settle"]
    for before, row in pairwise(rows):
        day, held = before["trade_date"], before["expiry_date"]
        assert held == ahead(all_days[all_days.index(day) + roll_days])[month - 1]
        then, now = prices[day, held], prices[row["trade_date"], held]
        assert math.isclose(row["ratio_adjusted"] / before["ratio_adjusted"], now / then)
        assert row["difference_adjusted"] - before["difference_adjusted"] == pytest.approx(now - then)


def test_a_roll_without_a_price_ends_the_adjusted_history():
    prices, roll = random_prices(4), date(2024, 3, 19)
    del prices[roll, date(2024, 3, 20)]
    rows = continuous(prices, "")
    assert rows["ratio_adjusted"].is_null().equals(rows["trade_date"] < roll)


@pytest.mark.parametrize("arguments", ["month := 0", "month := 1.5", "roll_days := -1", "roll_days := null"])
def test_a_senseless_choice_is_refused(arguments):
    with pytest.raises(duckdb.Error, match="whole number"):
        continuous(random_prices(5), arguments)
