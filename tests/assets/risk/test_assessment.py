import json
import subprocess
import sys
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError

from assets.errors import UsageError, UserError
from assets.marts.futures.position import MODEL, PositionOptions
from assets.model import Inputs
from assets.risk.assessment import assess
from assets.risk.book import INDICES, INPUTS
from assets.risk.position import read_position
from orchestration.cli import main
from tests.assets.marts.ou_market import KAPPA, LAST_DAY, table
from tests.assets.risk.market import LEVERAGE, database, market, with_marts

DAY, MARCH, FUTURES = date(2018, 3, 6), date(2018, 3, 21), "marts.futures_daily"
_PROFITS = """
    select trade_date, sum(1000 * contracts * (later - settle)) as realized_pnl
    from (
        select *, lead(settle) over (partition by expiry_date order by trade_date) as later
        from marts.futures_daily
    )
    join (values (1, -1), (2, 3)) as held(contract_rank, contracts) using (contract_rank)
    group by 1 order by 1
"""


@pytest.fixture(scope="module")
def db():
    return database(market())


def saved(position, **options):
    return MODEL.run(Inputs(market()), PositionOptions(position=position, **options))[MODEL.name]


def test_the_history_holds_each_days_profit_through_the_rolls(db):
    risk = assess(db, {"M1": -1, "M2": 3})
    assert_frame_equal(risk.history["trade_date", "realized_pnl"], db.sql(_PROFITS).pl()[250:])
    record = risk.history.drop_nulls()
    assert risk.coverage.exceeded == (-record["realized_pnl"] > record["value_at_risk"]).sum()
    assert risk.expected_shortfall > risk.value_at_risk == risk.history["value_at_risk"][-1] > 0


def test_a_past_day_knows_nothing_of_later_ones(db):
    known = {name: market()[name].filter(pl.col("trade_date") <= DAY) for name in (FUTURES, "staging.series")}
    position = "M1=-1 short_term_2x=9000 SPX=-5000"
    then = json.loads(assess(database(with_marts(market() | known)), position).as_json())
    assert then == json.loads(assess(db, position, DAY).as_json())


def test_a_contract_is_the_same_by_expiry_and_by_rank(db):
    by_expiry, by_rank = (assess(db, {name: -2}, DAY) for name in (MARCH, "m1"))
    row = market()["marts.carry_daily"].filter(trade_date=DAY, expiry_date=MARCH).row(named=True)
    assert by_expiry.value_at_risk == by_rank.value_at_risk
    assert [by_expiry.carry, by_expiry.exposure_vix, by_expiry.exposure_spx] == pytest.approx(
        [-2000 * row[name] for name in ("roll_down", "beta_vix", "beta_spx")]
    )


def test_dollars_of_an_index_are_the_contracts_that_it_holds(db):
    index = (
        market()["marts.futures_indices_daily"]
        .filter(trade_date=DAY, index_name="short_term")
        .row(named=True)
    )
    prices, weights = (
        market()[FUTURES].filter(trade_date=DAY)["settle"][:2],
        [index["weight_1"], index["weight_2"]],
    )
    contracts = -0.5 * 80_000 * np.array(weights) / (1000 * np.dot(weights, prices))
    fund, futures = (
        assess(db, p, DAY)
        for p in ("short_term_minus_0.5x=80,000", dict(zip(("M1", "M2"), contracts, strict=True)))
    )
    assert [fund.carry, fund.exposure_vix, fund.exposure_spx] == pytest.approx(
        [futures.carry, futures.exposure_vix, futures.exposure_spx]
    )
    assert fund.value_at_risk == pytest.approx(futures.value_at_risk, rel=0.25)


def test_each_hedge_removes_its_exposure(db):
    (_, future, contracts, _, removed), (_, _, _, dollars, _) = assess(db, "M1=-1").hedges.rows()
    assert assess(db, {"M1": -1, future: contracts}).exposure_vix == pytest.approx(0, abs=1e-9)
    hedged = assess(db, {"M1": -1, "SPX": dollars})
    # Here the S&P 500 and the VIX are one risk.
    assert [hedged.exposure_spx, hedged.exposure_vix] == pytest.approx([0, 0], abs=1e-6)
    assert removed > 0.9


def test_the_scenarios_and_replays_follow_the_model(db):
    risk = assess(db, "M2=-1 SPX=1000", LAST_DAY)
    spike = risk.scenarios.filter(vix=80).row(named=True)
    stocks = -1000 * LEVERAGE * (80 / risk.vix - 1)
    assert spike["worst_pnl"] < spike["pnl"]
    assert spike["pnl"] == pytest.approx(
        -1000 * (80 - risk.vix) * np.exp(-KAPPA * 45 / 365) + stocks, rel=0.2
    )
    spread, profits = assess(db, "M1=-1 M2=3"), db.sql(_PROFITS).pl()
    came = profits.with_columns(pl.col("trade_date").shift(-1))
    for first, last, then in spread.replays["first_date", "last_date", "pnl_then"].rows():
        assert then == pytest.approx(
            came.filter(pl.col("trade_date").is_between(first, last))["realized_pnl"].sum()
        )
    assert {"worst day", "worst week"} <= set(spread.replays["episode"])


def test_a_weekly_contract_lies_between_its_neighbours(db):
    monthly = market()[FUTURES]
    price = monthly.filter(trade_date=DAY)["settle"][:2].mean()
    weekly = {"trade_date": DAY, "expiry_date": date(2018, 4, 4), "days_to_expiry": 29, "is_monthly": False}
    futures = pl.concat([monthly, table(FUTURES, pl.DataFrame(weekly | {"settle": price}))])
    risk = assess(database(with_marts(market() | {FUTURES: futures})), "2018-04-04=2", DAY)
    assert risk.value_at_risk == pytest.approx(assess(db, "M1=1 M2=1", DAY).value_at_risk, rel=0.02)
    assert "mix of its neighbours" in risk.notes[0]


def test_what_the_data_cannot_give_is_said(db):
    early = assess(db, "M1=-1", date(2017, 1, 4))
    assert early.value_at_risk is early.coverage is early.exposure_vix is None
    assert "needs 250 earlier days" in str(early)
    bare = assess(
        database(with_marts(market() | {"staging.series": market()["staging.series"].clear()})), "M2=-1"
    )
    assert bare.value_at_risk > 0
    assert "not scaled" in str(bare)
    simulated = str(assess(database(market(), is_simulated=True), "M1=-1"))
    assert simulated.startswith("SIMULATED")
    assert "February 2018" not in assess(database(market(), is_simulated=True), "M1=1").replays["episode"]


@pytest.mark.parametrize(
    ("position", "day", "error", "message"),
    [
        ("M10=1", None, UsageError, "no instrument 'M10'"),
        ("shortterm=1", None, UsageError, "Did you mean short_term"),
        ("M1", None, UsageError, "'M1' has no amount"),
        ("M1=1,5", None, UsageError, "not a number"),
        ({"M1": float("nan")}, None, UsageError, "not a number"),
        ({"M1": True}, None, UsageError, "not a number"),
        ({}, None, UsageError, "holds nothing"),
        ("M1=1 2018-03-21=-1", DAY, UsageError, "its legs cancel"),
        ("2018-03-20=1", DAY, UsageError, "expires on 2018-03-20. The nearest: 2018-03-21"),
        ("2018-03-21=1", None, UserError, "has expired by 2018-06-29"),
        ("M1=1", date(2018, 3, 4), UserError, "no price of M1 on 2018-03-04.*2018-03-02 and 2018-03-05"),
        ("M1=1 M9=1", None, UserError, "no price of M9 on 2018-06-29. No day has"),
    ],
)
def test_a_wrong_position_is_refused_with_its_cause(db, position, day, error, message):
    with pytest.raises(error, match=message):
        assess(db, position, day)


def test_a_position_is_read_as_people_write_it():
    assert read_position("m1 = −1, M1=-1; spx=$25,000.5 2018-03-21=+.5") == {
        "M1": -2,
        "SPX": 25000.5,
        MARCH: 0.5,
    }


def test_the_saved_position_has_the_figures_of_the_command(db):
    rows, risk = saved({"M1": -1, "M2": 3}, since=DAY), assess(db, "M1=-1 M2=3")
    names = ("carry", "exposure_vix", "exposure_spx", "value_at_risk", "expected_shortfall")
    assert rows.select(names).row(-1) == pytest.approx([getattr(risk, name) for name in names])
    earned = db.sql(_PROFITS).pl().filter(pl.col("trade_date") >= DAY)["realized_pnl"]
    assert rows["pnl"].to_list() == pytest.approx([0, *earned[:-1]])
    assert rows["total_pnl"][-1] == pytest.approx(earned.sum())


def test_a_saved_contract_is_followed_to_its_final_settlement():
    rows, prices = saved("2018-03-21=1", since=DAY), market()[FUTURES].filter(expiry_date=MARCH)
    gain = 1000 * (prices["settle"][-1] - prices.filter(trade_date=DAY)["settle"].item())
    assert rows.filter(trade_date=MARCH)["total_pnl"].item() == pytest.approx(gain)
    assert rows["status"][-1] == "a contract has expired"
    assert saved(None).is_empty()
    assert saved("M1=1", since=date(2030, 1, 1)).is_empty()
    with pytest.raises(ValidationError, match="no instrument 'VX1'"):
        saved("VX1=1")


def test_the_command_takes_a_position_or_the_saved_one(db, home, capsys):
    home.path.mkdir()
    database(market(), path=home.database).close()
    risk = ["risk", "--home", str(home.path)]
    assert main(risk) == main([*risk, "M0=1"]) == 2
    assert main([*risk, "M1=1", "--date", "2018-03-04"]) == 1
    assert "or save one in" in capsys.readouterr().err
    home.settings_file.write_text('[marts.position_daily]\nposition = "M1=-1 M2=1"')
    assert main([*risk, "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["value_at_risk"] == assess(db, "M1=-1 M2=1").value_at_risk
    script = (
        "import sys, vixhouse; print(vixhouse.open(sys.argv[1]).risk({'M1': -1}));"
        "assert not {'dagster', 'numba', 'pandas', 'pydantic', 'scipy'} & set(sys.modules)"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script, home.path], capture_output=True, check=True
    ).stdout
    assert printed.startswith(b"M1=-1 on Friday 29 June 2018")


def test_on_real_data_the_value_at_risk_holds_and_is_no_limit(real):
    db = database({name: real[name] for name in INPUTS})
    for position in ("M1=1", "M1=-1", "M4=-1", "M1=-1 M2=1", "M1=1 M2=-1", "M2=-1 M3=1", "short_term=-1e5"):
        assert 0.007 <= assess(db, position).coverage.share <= 0.015, position
    assert "These figures are of 2025-09-16" in assess(db, "M4=-1").notes[0]
    short = assess(db, "M1=-1")
    assert short.replays.row(0, named=True)["pnl_then"] == pytest.approx(-17_600)
    assert "On 5 February 2018 this position lost $17,600, 5.4 times" in " ".join(str(short).split())
    assert short.coverage.stressed_exceeded > 0.015 * short.coverage.stressed_days > 5
    assert {date(2020, 3, 16), date(2020, 3, 18)} <= {*short.replays["last_date"]}
    # Futures traded on 2025-01-09 and stocks did not. The record must not lose the index's move across it.
    days = pl.col("trade_date").is_between(date(2025, 1, 8), date(2025, 1, 9))
    move = real[INDICES].filter(index_name="short_term", trade_date=date(2025, 1, 10))["excess_return"].item()
    assert assess(db, "short_term=1").history.filter(days)["realized_pnl"].to_list() == [0, move]
