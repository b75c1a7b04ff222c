from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.calendars import options_days
from analytics.trading.trades import HORIZONS, closed_trades, overlapping_mean, trading_record
from assets.backtests.market import market_from

# Good Friday and Memorial Day lie among them.
DAYS = options_days(date(2024, 3, 20), date(2024, 6, 18))


@given(
    st.integers(0, 10_000), st.sampled_from(list(HORIZONS.values())), st.integers(0, 1), st.integers(30, 70)
)
def test_trades_agree_with_a_plain_loop(seed, horizon, delay, days_loaded):
    random, rows, expected = np.random.default_rng(seed), [], []
    for last in (19, 43, len(DAYS) - 1):
        days = range(min(last + 1, days_loaded))
        price = {day: random.uniform(10, 30) for day in days if random.random() > 0.3}
        volume = {day: int(random.integers(0, 4)) for day in days}
        rows += [(DAYS[day], DAYS[last], price.get(day), volume[day]) for day in days]
        for day in price:
            entry = day + delay
            due = min(entry + horizon, last)
            exits = [price[later] for later in range(due, last + 1) if later in price]
            if entry in price and entry < last and volume[entry] and exits:
                expected.append((DAYS[day], DAYS[last], price[entry], exits[0] - price[entry]))
    futures = pl.DataFrame(rows, ["trade_date", "expiry_date", "settle", "volume"], orient="row")
    trades = closed_trades(market_from(futures), horizon, delay)
    assert trades.select("trade_date", "expiry_date", "entry", "change").rows() == sorted(expected)


def test_a_record_by_hand():
    position, change = np.array([-1.0, 1, 0, -1]), np.array([-2.0, 1, 3, 0.05])
    record = trading_record(position, change, np.arange(4), np.ones(4, int), np.ones(4, int), 0.05)
    assert (record.trades, record.share_won, record.worst) == pytest.approx((3, 2 / 3, -0.1))
    assert record.profit.value == pytest.approx((1.95 + 0.95 - 0.1) / 3)
    assert record.always_short == pytest.approx((2 - 1 - 3 - 0.05) / 4 - 0.05)
    assert record.advantage.std_error is None


def test_choosing_the_maturity_that_falls_fastest_is_no_advantage():
    days, maturity = np.repeat(np.arange(500), 2), np.tile([1, 2], 500)
    change = np.random.default_rng(0).normal(size=1000) - 3 * (maturity == 1)
    record = trading_record(-1.0 * (maturity == 1), change, days, np.ones(1000, int), maturity, 0)
    assert record.profit.value > 2.5
    assert record.advantage.value == pytest.approx(0, abs=1e-12)


def overlapping_changes(random, days):
    """Changes over 21 days, with mean zero, of a price that drifts down and jumps up."""
    daily = random.normal(0, 0.5, days + 20) + 5 * (random.random(days + 20) < 0.02) - 0.1
    return np.convolve(daily, np.ones(21), "valid")


def test_the_tests_keep_their_size_with_overlap_jumps_and_contracts_that_move_together():
    random, days, maturity = np.random.default_rng(0), np.repeat(np.arange(3000), 2), np.tile([1, 2], 3000)
    p_values = []
    for _ in range(600):
        change = np.repeat(overlapping_changes(random, 3000), 2)
        position = -1.0 * np.repeat(random.random(50) < 0.5, 120)
        record = trading_record(position, change, days, np.full(6000, 21), maturity, 0)
        p_values.append([record.advantage.p_value, overlapping_mean(change, days, 21).p_value])
    assert (np.array(p_values) < 0.05).mean(axis=0) == pytest.approx([0.05, 0.05], abs=0.025)
    assert (np.array(p_values) < 0.01).mean(axis=0).max() < 0.025
