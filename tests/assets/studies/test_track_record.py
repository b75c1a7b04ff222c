from datetime import date

import numpy as np
import polars as pl
import pytest

from analytics.trading.trades import Estimate, Record
from assets.studies.track_record import MODEL, TrackRecordOptions
from assets.studies.track_record.records import track_records
from assets.studies.track_record.signals import SIGNALS
from assets.studies.track_record.verdict import judge
from tests.assets.studies.cells import inputs_of
from tests.assets.studies.signal_market import DAYS, NOISE, REGIME, market


def records(tables, signal="basis", **options):
    return track_records(inputs_of(MODEL, tables).tables, TrackRecordOptions(**options), [signal])


def one(rows, **labels):
    usual = {"source": "all", "side": "both", "horizon": "21 days", "period": "all"}
    return rows.filter(**usual | labels).row(named=True)


@pytest.mark.parametrize("signal", ["basis", "premium", "slope_factor"])
def test_a_signal_that_foresees_the_drift_earns_both_words(signal):
    rows = records(market(NOISE - 0.1 * REGIME, REGIME), signal)
    assert {one(rows, side=side)["verdict"] for side in ("both", "sell", "buy")} == {"earned"}
    # Two days in fifty, the drift has turned by the time that the trade is on.
    assert one(rows, horizon="1 day")["profit"] == pytest.approx(0.1 * (1 - 4 / 50) - 0.05, abs=0.015)


def test_a_signal_that_only_knows_the_move_before_the_entry_earns_nothing():
    """So it is with noise in a settlement price, which makes a gap and is gone the next day."""
    row = one(records(market(NOISE, -np.roll(NOISE, -1)), cost=0), horizon="1 day")
    assert abs(row["profit"]) < 2 * row["profit_se"] < 0.02


def test_a_signal_that_knows_the_move_after_the_entry_earns_all_of_it():
    row = one(records(market(NOISE, -np.roll(NOISE, -2)), cost=0), horizon="1 day")
    assert row["profit"] == pytest.approx(np.abs(NOISE).mean(), rel=0.02)
    assert row["share_won"] == 1


def test_selling_a_falling_market_at_random_times_pays_but_earns_no_word():
    row = one(records(market(NOISE - 0.05, REGIME)), side="sell")
    assert row["profit_p_value"] < 0.001
    assert row["verdict"] == "not earned"
    assert "always selling" in row["reason"]


def test_a_verdict_in_line_is_not_traded_but_counts_in_the_yardstick():
    tables = market(NOISE - 0.1 * REGIME, REGIME)
    verdict = pl.when(pl.col("premium") > 0).then(pl.lit("above")).otherwise(pl.lit("in line"))
    tables["marts.verdicts_daily"] = tables["marts.futures_daily"].with_columns(verdict=verdict)
    figures = ("trades", "profit", "always_short")
    judged, sells = one(records(tables, "verdict")), one(records(tables, "premium"), side="sell")
    assert [judged[name] for name in figures] == [sells[name] for name in figures]


def test_costs_fall_on_the_signal_and_on_the_yardstick_alike():
    free, dear = (one(records(market(NOISE, REGIME), cost=cost)) for cost in (0, 0.3))
    changes = [dear[name] - free[name] for name in ("profit", "always_short", "advantage")]
    # About half of the trades end in a final settlement, which is free.
    assert changes[0] == pytest.approx(-0.3 * 0.75, abs=0.01)
    assert changes == pytest.approx([changes[0], changes[0], 0])
    to_expiry = [one(records(market(NOISE, REGIME), cost=cost), horizon="to expiry") for cost in (0, 0.3)]
    assert to_expiry[1]["profit"] - to_expiry[0]["profit"] == pytest.approx(-0.15)


def test_the_periods_divide_the_trades_and_the_user_may_add_one():
    rows = records(market(NOISE, REGIME), start=date(2021, 1, 1), end=date(2021, 12, 31))
    parts = one(rows, period="2012-2019"), one(rows, period="since 2020")
    assert sum(part["trades"] for part in parts) == one(rows)["trades"]
    assert (one(rows, period="custom")["first_date"], one(rows, period="custom")["trades"]) == (
        date(2021, 1, 4),
        2 * 252 - 12,  # No contract is entered on the day of its final settlement.
    )


def test_a_price_repeated_on_a_holiday_changes_nothing():
    tables = market(NOISE, REGIME)
    futures = tables["marts.futures_daily"]
    holiday = futures.filter(trade_date=date(2019, 7, 3)).with_columns(trade_date=date(2019, 7, 4))
    padded = tables | {"marts.futures_daily": pl.concat([futures, holiday]).sort("trade_date", "expiry_date")}
    assert records(padded).equals(records(tables))


def test_later_data_changes_no_trade_that_had_ended():
    tables = market(NOISE, REGIME)
    cut = {name: rows.filter(pl.col("trade_date") <= DAYS[400]) for name, rows in tables.items()}
    assert records(cut).filter(period="2012-2019").equals(records(tables).filter(period="2012-2019"))


def record(profit=1.0, advantage=0.5, profit_p=0.001, advantage_p=0.001, spells=100):
    estimates = Estimate(profit, 0.1, profit_p), profit - advantage, Estimate(advantage, 0.1, advantage_p)
    return Record(1000, spells, *estimates, 0.6, -5.0)


@pytest.mark.parametrize(
    ("whole", "period", "expected"),
    [
        (record(), record(advantage_p=0.5), "earned: "),
        (record(), record(advantage=-1, spells=5), "earned: "),
        (record(), record(advantage=-0.1), "not earned: it did not hold in the period late"),
        (record(profit=-0.1), record(), "not earned: it made no money"),
        (record(advantage=-0.1), record(), "not earned: it did no better"),
        (record(advantage_p=0.02), record(), "not earned: its lead"),
        (record(profit_p=0.02), record(), "not earned: its profit"),
        (record(spells=35), record(), "too short to judge"),
    ],
)
def test_each_condition_of_the_verdict(whole, period, expected):
    assert ": ".join(judge(whole, {"late": period})).startswith(expected)


def test_without_data_every_signal_says_so():
    rows = MODEL.run(inputs_of(MODEL))[MODEL.name]
    assert set(rows["signal"]) == set(SIGNALS)
    assert set(rows["status"]) == {"no trade has ended"}


def test_the_real_record_of_the_fair_value_agrees_with_a_plain_join(real):
    key, futures = ["trade_date", "expiry_date"], real["marts.futures_daily"].filter("is_monthly")
    settle = pl.col("settle")
    trades = (
        futures.with_columns(
            change=(settle.shift(-22).fill_null(pl.col("realized_settlement")) - settle.shift(-1)).over(
                key[1]
            ),
            cost=pl.when(pl.col("days_to_expiry").shift(-22).over(key[1]) > 0).then(0.05).otherwise(0.025),
            is_entered=((pl.col("volume") > 0) & (pl.col("days_to_expiry") > 0)).shift(-1).over(key[1]),
        )
        .join(real["marts.fair_value_daily"].filter(estimator="ar1"), on=key)
        .filter("is_entered", pl.col("trade_date").dt.year() >= 2020)
    )
    expected = (-trades["mispricing"].sign() * trades["change"] - trades["cost"]).drop_nulls()
    row = one(real[MODEL.name], signal="fair_value_ar1", period="since 2020")
    assert (row["trades"], row["profit"]) == pytest.approx((len(expected), expected.mean()), rel=0.01)
