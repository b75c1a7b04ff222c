from datetime import date, datetime

import pandas as pd
import polars as pl
import pytest

from assets.errors import UsageError
from orchestration.backtesting import backtest
from tests.assets.backtests.market import DAYS, EXPIRIES, rule

CLEAN = rule(DAYS[:3], ["M1", str(EXPIRIES[2]), "short_term"], contracts=[-1.0, 2, 1])
MIXED = {"instrument": ["M1", EXPIRIES[2], "short_term"], "contracts": [-1, 2, 1]}


@pytest.mark.parametrize(
    "written",
    [
        CLEAN.lazy(),
        CLEAN.reverse().with_columns(comment=pl.lit("x")),
        CLEAN.cast(pl.String).rename(str.upper),
        CLEAN.cast(
            {"trade_date": pl.Datetime("ns"), "instrument": pl.Categorical, "contracts": pl.Decimal(9, 2)}
        ),
        CLEAN.with_columns(instrument=pl.Series([" m1", f"{EXPIRIES[2]} 00:00:00", "SHORT_TERM"])),
        CLEAN.to_arrow(),
        pd.DataFrame({"trade_date": DAYS[:3], **MIXED}),
        pd.DataFrame(MIXED, pd.DatetimeIndex(DAYS[:3], name="trade_date", tz="Asia/Tokyo")),
        pd.DataFrame(MIXED, pd.DatetimeIndex(DAYS[:3])),
        CLEAN.to_pandas().set_index(["trade_date", "instrument"])["contracts"],
        lambda: CLEAN,
    ],
)
def test_a_rule_as_people_write_it_gives_the_same(published, written):
    assert backtest(published, written, {}).daily.equals(backtest(published, CLEAN, {}).daily)


def test_a_file_of_rows_gives_the_same(published, tmp_path):
    CLEAN.write_csv(tmp_path / "rule [1].csv", include_bom=True)
    CLEAN.write_parquet(tmp_path / "rule.parquet")
    for file in tmp_path.iterdir():
        assert backtest(published, str(file), {}).daily.equals(backtest(published, CLEAN, {}).daily)


def with_second(**values):
    return pl.DataFrame(
        [row | values if n == 1 else row for n, row in enumerate(CLEAN.cast(pl.String).to_dicts())]
    )


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (with_second(instrument="M10"), r"row 2 .*no instrument 'M10'"),
        (with_second(instrument="midterm"), r"row 2 .*such as mid_term"),
        (with_second(instrument="2021-03-18"), r"row 2 .*The nearest is 2021-03-17"),
        (with_second(instrument=None), r"row 2 .*no instrument"),
        (with_second(contracts=None), r"row 2 .*contracts is not a number"),
        (with_second(contracts="inf"), r"row 2 .*contracts is not a number"),
        (with_second(contracts="two"), r"row 2 .*'two', not a number"),
        (with_second(trade_date="01/05/2021"), r"row 2 .*not a day"),
        (with_second(trade_date="2021-01-09"), r"row 2 .*weekend"),
        (with_second(trade_date=str(DAYS[0]), instrument="m1"), r"row 2 .*same day and instrument"),
        (CLEAN.drop("instrument"), "no column instrument"),
        (CLEAN.with_columns(weight=1), "both contracts and weight"),
        (CLEAN.clear(), "no rows"),
        (rule([date(1999, 1, 4)], contracts=1), "outside the futures' prices"),
        ([1, 2], "not list"),
        (CLEAN["contracts"], "not Series"),
        (pd.Series([1, 2]), "no column trade_date"),
        ("select 1; select 2", "one SELECT"),
        ("drop table marts.futures_daily", "one SELECT"),
        ("selec 1", "syntax error"),
        ("from marts.future_daily", "Did you mean marts.futures_daily"),
        ("from {{ ref('nothing') }}", "line 1: there is no table nothing"),
        ("select $level", r"needs a value for its parameter \$level"),
        ("absent.sql", "no such file"),
        ("contago", "There are: basis, calendar, contango"),
    ],
)
def test_a_malformed_rule_is_told_its_row_and_the_cause(published, written, message):
    with pytest.raises(UsageError, match=message):
        backtest(published, written, {})


@pytest.mark.parametrize(
    "setting",
    [
        {"lag": -1},
        {"lag": 0.5},
        {"cost": -1},
        {"cost": float("nan")},
        {"capital": 0},
        {"hedge": "no"},
        {"end": "May"},
        {"lags": 1},
        {"rival": "SPX"},
    ],
)
def test_a_wrong_setting_is_named(published, setting):
    with pytest.raises(UsageError, match=next(iter(setting))):
        backtest(published, CLEAN, setting)


def test_rows_that_cannot_be_traded_are_counted(published):
    days = [date(2020, 12, 31), DAYS[0], date(2021, 1, 18), date(2030, 1, 2)]
    notes = backtest(published, rule(days, contracts=1), {}).notes
    assert "2 rows outside the futures' prices" in notes[0]
    assert "1 row on days when the futures did not trade. The first is of 2021-01-18" in notes[1]
    assert "stocks were shut" in backtest(published, rule(days, "SPX", contracts=1), {}).notes[1]


def test_start_and_end_bound_the_record(published):
    settings = {"start": "2021-01-02", "end": datetime(2021, 6, 6)}
    days = backtest(published, rule(DAYS[20:], contracts=1), settings).daily["trade_date"]
    assert (days[0], days[-1]) == (DAYS[0], date(2021, 6, 4))
