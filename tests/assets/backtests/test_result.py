from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.calendars import futures_days
from analytics.trading.account import Terms, round_trips
from analytics.trading.market import INDICES
from assets.backtests.market import MARKET_TABLES, market_from
from tests.assets.backtests.market import BETA, DAYS, EXPIRIES, backtest, plain_loop, rule, tables

FUTURES, SERIES = MARKET_TABLES
JANUARY, FEBRUARY = EXPIRIES[:2]


def changed(frames, day, expiry, settle):
    is_it = (pl.col("trade_date") == day) & (pl.col("expiry_date") == expiry)
    return frames | {
        FUTURES: frames[FUTURES].with_columns(settle=pl.when(is_it).then(settle).otherwise("settle"))
    }


def price(frames, day, expiry):
    return frames[FUTURES].filter(trade_date=day, expiry_date=expiry)["settle"].item()


@given(st.integers(0, 10_000))
def test_random_rules_agree_with_a_plain_loop(seed):
    random = np.random.default_rng(seed)
    frames, names = (
        tables(seed, random.choice([0, 0.2]), DAYS[:70]),
        ["M1", "M2", "M9", *map(str, EXPIRIES[:11:2])],
    )
    pairs = [(day, name) for day in DAYS[5:70] for name in names if random.random() < 0.3]
    amounts = {random.choice(["contracts", "weight"]): random.normal(0, random.choice([0.3, 8]), len(pairs))}
    rows = rule(*map(list, zip(*pairs, strict=True)), **amounts)
    settings = {"lag": int(random.integers(3)), "cost": random.choice([0, 0.025, 0.5])}
    settings |= {name: bool(random.integers(2)) for name in ("whole_contracts", "interest")}
    daily, expected = backtest(rows, frames, **settings).daily, plain_loop(rows, frames, **settings)
    assert daily["equity"].to_list() == pytest.approx(
        [expected[day] for day in daily["trade_date"]], abs=1e-4
    )
    assert 100_000 + daily["pnl"].sum() == pytest.approx(expected[max(expected)], abs=1e-4)


def test_a_row_is_traded_a_day_later_and_a_day_without_one_is_flat(frames):
    result = backtest(rule([DAYS[0]], contracts=-2), frames)
    move = price(frames, DAYS[2], JANUARY) - price(frames, DAYS[1], JANUARY)
    assert result.daily["pnl"].to_list() == pytest.approx([0, -50, -2000 * move - 50])
    assert result.trades["trade_date", "contracts", "cost"].rows() == [(DAYS[1], -2, 50), (DAYS[2], 2, 50)]
    assert result.positions["trade_date", "instrument"].rows() == [(DAYS[1], str(JANUARY))]


@pytest.mark.parametrize(("instrument", "sides"), [("M1", 1), ("M2", 2)])
def test_a_roll_is_paid_for_and_a_final_settlement_is_not(frames, instrument, sides):
    result = backtest(rule(DAYS[:20], instrument, contracts=1), frames)
    assert result.daily.filter(trade_date=JANUARY)["cost"].item() == 25 * sides
    assert result.trades["is_final_settlement"].sum() == 2 - sides


def test_an_index_pays_for_its_daily_roll(frames):
    # From 20 January to 17 February the index rolls a nineteenth of its contracts each day.
    days = backtest(rule(DAYS[:40], "short_term", contracts=19), frames).daily
    inside = days.filter(pl.col("trade_date").is_between(JANUARY, FEBRUARY, closed="none"))
    assert inside["cost"].to_list() == pytest.approx([50] * 18)


def test_a_day_without_a_price_is_neither_traded_nor_hidden(frames):
    result = backtest(rule(DAYS[:2], contracts=1), changed(frames, DAYS[2], JANUARY, None), lag=0)
    move = price(frames, DAYS[3], JANUARY) - price(frames, DAYS[1], JANUARY)
    assert result.daily["pnl"][2:].to_list() == pytest.approx([0, 1000 * move - 25])
    assert result.daily["status"].to_list() == ["ok", "ok", "no price", "ok"]
    assert f"1 day, from {DAYS[2]} ({JANUARY})" in result.notes[-2]


@pytest.mark.parametrize(
    ("rows", "settings", "status"),
    [
        (rule(DAYS[:2], EXPIRIES[11], contracts=1), {}, "not listed"),
        (rule(DAYS[30:32], JANUARY, contracts=1), {}, "not listed"),
        (rule(DAYS[:2], contracts=1), {"hedge": True}, "not hedged"),
        (rule(DAYS[:2], contracts=1), {"interest": True}, "no yield"),
        (rule(DAYS[:20], contracts=1), {}, "no final settlement"),
    ],
)
def test_what_could_not_be_done_is_in_the_status_and_the_notes(frames, rows, settings, status):
    frames = changed(frames, JANUARY, JANUARY, None) | {SERIES: frames[SERIES].clear()}
    result = backtest(rows, frames, **settings)
    assert set(result.daily["status"]) == {"ok", status}
    assert len(result.notes) == 2


@pytest.mark.parametrize("amount", [{"contracts": -5}, {"weight": -1}])
def test_ruin_closes_everything_and_ends_the_figures(frames, amount):
    result = backtest(rule(DAYS[:9], **amount), changed(frames, DAYS[4], JANUARY, 80.0))
    days = result.daily
    assert days["status"].to_list() == ["ok"] * 4 + ["ruined"] * 7
    assert days["equity"][4] == days["equity"][-1] < -100_000
    assert result.positions["trade_date"].max() == DAYS[3]
    assert result.summary["annual_return"][0] == -1
    assert len(result.returns) == 5
    assert f"RUINED on {DAYS[4]}" in repr(result)
    assert "two errors" not in repr(result)


def test_the_hedge_finds_the_planted_beta_from_earlier_days_alone(frames):
    rows = rule(DAYS[300:], "M2", weight=-0.5)
    bare, hedged = backtest(rows, frames), backtest(rows, frames, hedge=True)
    stocks = hedged.positions.filter(instrument="SPX").join(hedged.daily, on="trade_date")
    assert (stocks["value"] / stocks["equity"]).to_numpy() == pytest.approx(0.5 * BETA, abs=0.06)
    assert hedged.summary["volatility"][0] == pytest.approx(0.5 * 0.005 * 252**0.5, rel=0.1)
    assert bare.summary["volatility"][0] > 5 * hedged.summary["volatility"][0]
    market = market_from(*frames.values())
    moved = market_from(
        *changed(frames, DAYS[400], market.expiries[market.ranked(400, 2)].item(), 90.0).values()
    )
    assert np.argmax(np.nan_to_num(market.betas[:, 1] - moved.betas[:, 1]) != 0) == 401


def test_the_rival_always_sells_at_the_rules_risk(frames):
    weights = np.random.default_rng(0).normal(0, 0.3, len(DAYS))
    result = backtest(rule(DAYS, "M3", weight=weights), frames)
    assert result.summary["volatility"][1] == pytest.approx(result.summary["volatility"][0], rel=1e-3)
    assert (result.rival.daily["exposure"][1:] < 0).all()
    itself = backtest(rule(DAYS[50:400], "short_term", weight=-0.4), frames)
    assert itself.rival_returns == pytest.approx(itself.daily["excess_return"].to_numpy(), abs=1e-7)


def test_a_ruined_rival_is_told_and_not_compared(frames):
    spike = pl.when(pl.col("trade_date") >= DAYS[300]).then(2.2).otherwise(1)
    market = frames | {FUTURES: frames[FUTURES].with_columns(pl.col("settle") * spike)}
    result = backtest(rule([*DAYS[:290], *DAYS[310:]], weight=3.0), market)
    assert f"Always selling at this risk was ruined on {DAYS[300]}" in result.notes[0]
    assert "Always selling at the same risk lost all" in " ".join(repr(result).split())


def test_a_rival_without_prices_is_told(frames):
    only_one = frames | {FUTURES: frames[FUTURES].filter(expiry_date=FEBRUARY)}
    result = backtest(rule(DAYS[:5], FEBRUARY, contracts=1), only_one)
    assert "always selling held nothing on 5 days" in result.notes[0]


def test_the_figures_are_those_of_quantstats(frames):
    import quantstats

    result = backtest(rule(DAYS, "mid_term", weight=-0.5), frames)
    own, stats = result.summary.row(0, named=True), quantstats.stats
    theirs = [f(result.returns) for f in (stats.sharpe, stats.volatility, stats.max_drawdown, stats.worst)]
    assert [own[name] for name in ("sharpe", "volatility", "max_drawdown", "worst_day")] == pytest.approx(
        theirs
    )
    assert (1 + result.by_year["total_return"]).product() == pytest.approx(result.daily["equity"][-1] / 1e5)


@pytest.mark.parametrize("instrument", ["M1", "short_term", "SPX"])
@pytest.mark.parametrize("last", [DAYS.index(EXPIRIES[5]) - 1, 130])
def test_what_to_hold_next_is_what_the_next_day_trades(frames, instrument, last):
    rows = rule(DAYS[: last + 1], instrument, contracts=np.arange(last + 1.0) / 100)
    so_far = {name: table.filter(pl.col("trade_date") <= DAYS[last]) for name, table in frames.items()}
    ahead, later = backtest(rows, so_far).next, backtest(rows, frames)
    held, traded = (f.filter(trade_date=DAYS[last + 1]) for f in (later.positions, later.trades))
    assert ahead["trade_date", "instrument", "contracts"].equals(
        held["trade_date", "instrument", "contracts"]
    )
    assert ahead["change"].equals(traded.filter(~pl.col("is_final_settlement"))["contracts"])
    assert later.next.is_empty()


def test_next_says_when_to_hold_nothing_and_when_a_leg_cannot_be_held(frames):
    assert backtest(rule(DAYS[-1:], contracts=0), frames).next.rows() == [
        (date(2023, 12, 18), None, 0, 0, "ok")
    ]
    unlisted = backtest(rule(DAYS[-1:], EXPIRIES[-2], contracts=1), frames).next
    assert unlisted["instrument", "contracts", "status"].rows() == [(str(EXPIRIES[-2]), None, "not listed")]


def test_a_round_trip_of_the_track_records_is_the_backtest_of_that_trade(frames):
    market = market_from(*frames.values())
    for days_held in (1, 21, 100):
        trip = round_trips(market, np.array([3]), market.ranked(np.array([3]), 2), days_held, Terms())
        result = backtest(rule(DAYS[3 : 3 + days_held], FEBRUARY, contracts=1), frames, lag=0)
        assert 1000 * (trip.gain - trip.cost).item() == pytest.approx(result.daily["pnl"].sum())


@pytest.fixture(scope="module")
def cboe(real):
    return {name: real[name] for name in MARKET_TABLES}


def test_dollars_worked_by_hand_from_cboes_files(cboe):
    # Short February from 13.275 on the 1st to its final 21.87, then March from 17.875 for a day.
    result = backtest(rule(futures_days(date(2018, 1, 31), date(2018, 2, 13)), contracts=-1), cboe)
    pnl = dict(result.daily["trade_date", "pnl"].rows())
    assert pnl[date(2018, 2, 5)] == pytest.approx(-17_600)
    assert pnl[date(2018, 2, 14)] == pytest.approx(3_355 - 25)
    assert sum(pnl.values()) - pnl[date(2018, 2, 15)] == pytest.approx(-8_595 - 50)
    assert result.crashes["crash"].to_list() == ["Volmageddon"]
    # 138.70 at $100 a point became 13.79 at $1,000.
    rescaled = backtest(rule([date(2007, 3, 23)], date(2007, 5, 16), contracts=1), cboe, lag=0, cost=0)
    assert rescaled.daily["pnl"].sum() == pytest.approx(13_790 - 13_870)


@pytest.mark.parametrize(
    "name", [name for name in INDICES if name.startswith("short") or INDICES[name][1] == 1]
)
def test_a_weight_of_one_at_no_cost_gives_the_index(real, cboe, name):
    index = real["marts.futures_indices_daily"].filter(index_name=name)
    days = backtest(rule(index["trade_date"], name, weight=1), cboe, cost=0, lag=0).daily
    both = index.drop_nulls("excess_return").join(days, on="trade_date")
    assert both.height > 4800
    assert (both["excess_return"] - both["excess_return_right"]).abs().max() < 1e-12
    assert both.filter("is_estimated")["status_right"].str.contains("estimated price").all()
