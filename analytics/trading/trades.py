"""Futures trades that follow a day's signal, and the errors of means over trades that overlap."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.calendars import futures_calendar
from analytics.diebold_mariano import cosine_projections
from analytics.trading.account import Terms, round_trips
from analytics.trading.market import Market

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

#: Trading days from entry to exit. No contract lives as long as the last.
HORIZONS = {"1 day": 1, "5 days": 5, "21 days": 21, "to expiry": 10_000}
_TRADES = {"trade_date": pl.Date, "expiry_date": pl.Date, "day": pl.Int64, "exit_day": pl.Int64}
_TRADES |= dict.fromkeys(("entry", "change", "cost"), pl.Float64)
_SPELLS_PER_COSINE = 3
_FEWEST_COSINES = 4
FEWEST_SPELLS = _SPELLS_PER_COSINE * _FEWEST_COSINES


def day_numbers(days: pl.Series) -> pl.Series:
    """Futures trading days, counted from a fixed one."""
    counts = np.busday_count(date(2000, 1, 3), days.to_numpy(), busdaycal=futures_calendar())
    return pl.Series(counts, dtype=pl.Int64)


def closed_trades(market: Market | None, horizon: int, delay: int = 1, cost: float = 0) -> pl.DataFrame:
    """For each priced `trade_date` and `expiry_date`, the trade entered `delay` days later, if it ended.

    It is entered only on a day when the contract traded, and held for `horizon` days. `cost` is for each
    side. Adds `day`, `exit_day`, and in points `entry`, `change` and `cost`.
    """
    if market is None:
        return pl.DataFrame(schema=_TRADES)
    lives = market.lives
    signals = np.flatnonzero(np.isfinite(lives.price) & (lives.asset != market.spx))
    day, contract = lives.day[signals], lives.asset[signals]
    trips = round_trips(market, day + delay, contract, horizon, Terms(cost=cost))
    columns = (
        *(market.days[day], market.expiries[contract], day, lives.day[trips.exit]),
        *(lives.price[trips.entry], trips.gain, trips.cost),
    )
    is_kept = np.isfinite(trips.gain) & (lives.volume[trips.entry] != 0)
    return pl.DataFrame([column[is_kept] for column in columns], _TRADES).sort("trade_date", "expiry_date")


@dataclass(frozen=True)
class Estimate:
    value: float
    std_error: float | None = None
    #: Two-sided, against zero.
    p_value: float | None = None


def count_spells(days: Integers, holding_days: float) -> int:
    """How many stretches of one holding time contain a trade: about the number of independent results."""
    stretches = (days - days[0]) // max(round(holding_days), 1)
    return 1 + int(np.count_nonzero(stretches[1:] != stretches[:-1]))


def _with_error(value: float, daily: Floats, spells: int) -> Estimate:
    """An estimate whose error is the sum of `daily`, which has a term for each trading day.

    A day's trades share a term, since contracts move together. The variance comes from the first ν cosine
    projections of the terms, and the p-value from Student's t with ν degrees of freedom. Overlapping trades
    have a flat spectrum only at periods far longer than a trade, so ν is at most a third of the spells.
    """
    cosines = min(int(0.4 * len(daily) ** (2 / 3)), spells // _SPELLS_PER_COSINE)
    if cosines < _FEWEST_COSINES:
        return Estimate(value)
    from scipy.special import stdtr

    projections = cosine_projections(daily)[:cosines]
    error = float(np.sqrt(len(daily) * (projections @ projections) / cosines))
    if error < 1e-12:
        return Estimate(value)
    return Estimate(value, error, float(2 * stdtr(cosines, -abs(value) / error)))


def overlapping_mean(values: Floats, days: Integers, holding_days: float) -> Estimate:
    mean = float(values.mean())
    daily = np.bincount(days - days[0], values - mean) / len(values)
    return _with_error(mean, daily, count_spells(days, holding_days))


@dataclass(frozen=True)
class Record:
    """Points for each trade, after costs."""

    trades: int
    spells: int
    profit: Estimate
    always_short: float
    advantage: Estimate
    share_won: float
    worst: float


def trading_record(
    position: Floats, change: Floats, days: Integers, held: Integers, maturity: Integers, cost: Floats
) -> Record:
    """What the positions (1 bought, −1 sold, 0 none) earned from the price changes. Some must be open.

    The yardstick sells on all the rows, traded or not. Its maturities are weighted as the trades' are, or a
    signal could beat it merely by choosing those that fall fastest.
    """
    opened = np.flatnonzero(position != 0)
    trades, traded = len(opened), maturity[opened]
    profits, shorts = (position * change - cost)[opened], -change - cost
    rows = np.maximum(np.bincount(maturity), 1)
    weights = np.bincount(traded, minlength=len(rows)) / trades
    usual = np.bincount(maturity, shorts) / rows
    profit, always_short = float(profits.sum() / trades), float(weights @ usual)
    advantage = profit - always_short
    spells = count_spells(days[opened], float(held[opened].sum() / trades))
    day = days - days[0]
    of_yardstick = np.bincount(day, (weights / rows)[maturity] * (shorts - usual[maturity]))
    of_profit, of_advantage = (
        np.bincount(day[opened], deviations, len(of_yardstick)) / trades
        for deviations in (profits - profit, profits - usual[traded] - advantage)
    )
    return Record(
        trades,
        spells,
        _with_error(profit, of_profit, spells),
        always_short,
        _with_error(advantage, of_advantage - of_yardstick, spells),
        np.count_nonzero(profits > 1e-9) / trades,
        float(profits.min()),
    )
