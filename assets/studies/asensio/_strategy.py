"""The calendar trade of section 8.2, and Table 7's regression of its profits on factors."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from analytics.expectations_hypothesis import calendar_legs, overlap_weeks
from analytics.regression import INTERCEPT, InsufficientData, newey_west_lags, regress
from analytics.trading.account import Terms, round_trips
from analytics.trading.trades import HORIZONS
from assets.backtests.market import FUTURES, market_from
from assets.model import Inputs
from assets.studies.asensio._inputs import (
    FUTURES_AND_VIX,
    LONGEST_TENOR,
    POST_CRISIS,
    AsensioOptions,
    by_month,
)
from assets.studies.framework import ExhibitWriter, Results
from assets.studies.framework.frames import at_least, complete_rows
from assets.studies.framework.series import daily_series, values_on

_NEEDS = f"{FUTURES_AND_VIX}, and each factor's series over the whole sample"
_FEWEST_CHANGES = 26
_NEAR_MONTHS = 2
_LEGS = {"short": "Sell months 1 and 2", "long": "Sell months 1 to 7", "profit": "Calendar trade"}
# A holiday moves a weekly row by a day or two; a longer step has skipped a week.
FOLLOWS_LAST_WEEK = pl.col("trade_date").diff().dt.total_days() <= 10


@dataclass(frozen=True)
class _Factor:
    """`levels` has a value for each week. `needs` names its source."""

    label: str
    levels: pl.Series
    in_logs: bool
    needs: str


def write_strategy(inputs: Inputs, weeks: pl.DataFrame, options: AsensioOptions, results: Results) -> None:
    trades = calendar_trades(weeks, in_logs=True)
    with results.exhibit("Calendar trade", needs=FUTURES_AND_VIX) as table:
        _write_profits(table, table.uses(trades))
    with results.exhibit("Calendar trade in money", needs=FUTURES_AND_VIX) as table:
        _write_profits(table, table.uses(_traded(inputs, weeks)))
    results.plot("Calendar trade", _LEGS["profit"], trades["trade_date"], 100 * trades["profit"])
    periods = {"Full sample": results.sample}
    if results.sample.name == "paper":
        periods["Post-crisis"] = results.sample.within(*POST_CRISIS)
    for panel, period in periods.items():
        rows = period.cut(trades)
        factors = _factors(inputs, rows, options)
        for variant, write in _TABLE_7.items():
            with results.exhibit(
                "Table 7", needs=_NEEDS, variant=variant, panel=panel, period=period
            ) as table:
                write(table, _usable_changes(table, rows, factors))


def calendar_trades(weeks: pl.DataFrame, in_logs: bool) -> pl.DataFrame:
    short, long = calendar_legs(
        by_month(weeks, "f{}_filled", LONGEST_TENOR), by_month(weeks, "vix_at_{}", LONGEST_TENOR), in_logs
    )
    legs = pl.DataFrame({"short": short, "long": long, "profit": short - long})
    return weeks["trade_date", "vix", "total_open_interest"].hstack(legs)[
        np.flatnonzero(np.isfinite(short - long))
    ]


def _traded(inputs: Inputs, weeks: pl.DataFrame) -> pl.DataFrame:
    """Equal dollars in each contract, held to its final settlement, in weeks when all had a price."""
    market = market_from(inputs[FUTURES])
    if market is None:
        raise InsufficientData("no futures")
    dates = weeks["trade_date"].filter(weeks["trade_date"].is_in(pl.Series(market.days).implode()))
    day = market.days.searchsorted(dates.to_numpy())[:, None]
    contracts = market.ranked(day, np.arange(1, LONGEST_TENOR + 1))
    trips = round_trips(market, day, contracts, HORIZONS["to expiry"], Terms())
    sold, bought = ((side * trips.gain - trips.cost) / market.lives.price[trips.entry] for side in (-1, 1))
    # The two nearest are sold and bought at once, so only the difference is traded.
    net = 1 / LONGEST_TENOR - (np.arange(LONGEST_TENOR) < _NEAR_MONTHS) / _NEAR_MONTHS
    trades = dates.to_frame().with_columns(
        short=sold[:, :_NEAR_MONTHS].mean(axis=1),
        long=sold.mean(axis=1),
        profit=np.where(net < 0, sold, bought) @ np.abs(net),
    )
    return trades.filter(pl.col("profit").is_finite())


def _write_profits(table: ExhibitWriter, trades: pl.DataFrame) -> None:
    for leg, column in _LEGS.items():
        percent = 100 * trades[leg].to_numpy()
        fit = regress(percent, {}, overlap_weeks(LONGEST_TENOR))
        table.coefficient("Mean", column, fit, INTERCEPT)
        others = {
            "Std dev": percent.std(ddof=1),
            "Min": percent.min(),
            "Positive": 100 * (percent > 0).mean(),
        }
        for row, value in others.items():
            table.cell(row, column, value, n_obs=fit.n_obs)


def _factors(inputs: Inputs, trades: pl.DataFrame, options: AsensioOptions) -> list[_Factor]:
    def weekly(name: str) -> pl.Series:
        return values_on(daily_series(inputs, name.upper()), trades["trade_date"])

    def loaded(label: str, name: str, in_logs: bool, about: str = "") -> _Factor:
        return _Factor(label, weekly(name), in_logs, f"the series {name.upper()}{about}")

    open_interest = trades["total_open_interest"].cast(pl.Float64).replace(0, None)
    swap_spread = weekly("DSWP1") - weekly("DGS1")
    factors = [
        _Factor("Open interest", open_interest, True, "the futures' open interest"),
        loaded("Capital flow", options.capital_flow_series, True, " (HFRX Global Hedge Fund Index)"),
        loaded("Safe haven performance", "GOLDAMGBD228NLBM", True, " (gold)"),
        loaded("Tail risk hedge costs", options.tail_risk_series, False, " (USDBRL 25-delta risk reversal)"),
        _Factor("Credit risk", swap_spread, False, "the series DSWP1 and DGS1 (1-year swap and Treasury)"),
        *(loaded(f"{name.upper()}, log change", name, True) for name in options.factors),
        *(loaded(f"{name.upper()}, change", name, False) for name in options.spread_factors),
    ]
    return list({factor.label: factor for factor in factors}.values())


def _usable_changes(table: ExhibitWriter, trades: pl.DataFrame, factors: list[_Factor]) -> pl.DataFrame:
    """Weekly changes of the profit and each factor that has enough. The others get a row with the reason."""
    changes = trades.select("trade_date", profit=pl.when(FOLLOWS_LAST_WEEK).then(pl.col("profit").diff()))
    at_least(_FEWEST_CHANGES, complete_rows(changes, "profit"), "weekly changes in profit")
    for factor in factors:
        change = (factor.levels.log() if factor.in_logs else factor.levels).diff()
        if factor.in_logs and (factor.levels <= 0).any():
            reason = f"not always positive, so it has no log change; needs {factor.needs} in spread_factors"
        elif change.count() < _FEWEST_CHANGES or change.drop_nulls().n_unique() == 1:
            reason = f"left out: not loaded, constant or too short in this sample; needs {factor.needs}"
        else:
            changes = changes.with_columns(change.alias(factor.label))
            continue
        table.cell(factor.label, "Coefficient", None, status=reason)
    if changes.width == 2:
        raise InsufficientData("no factor covers the sample")
    return changes


def _write_reversed(table: ExhibitWriter, changes: pl.DataFrame) -> None:
    """Equation 17 negated, with classical errors: a reading found by comparing with the printed table."""
    _write_together(table, changes.with_columns(-pl.col("profit")), is_classical=True)


def _write_together(table: ExhibitWriter, changes: pl.DataFrame, is_classical: bool = False) -> None:
    rows = table.uses(changes.drop_nulls())
    factors = rows.drop("trade_date", "profit").to_dict()
    fit = regress(rows["profit"], factors, None if is_classical else newey_west_lags(rows.height))
    table.regression("Coefficient", fit, labels={INTERCEPT: "Constant"})
    statistic, p_value = fit.wald(dict.fromkeys(factors, 0))
    table.cell(
        "F",
        "Coefficient",
        statistic / len(factors),
        p_value=p_value,
        n_obs=fit.n_obs,
        r_squared=fit.r_squared,
    )


def _write_one_at_a_time(table: ExhibitWriter, changes: pl.DataFrame) -> None:
    """Each factor on all the weeks that it has: a discontinued series shortens only its own row."""
    for label in changes.drop("trade_date", "profit").columns:
        with table.attempt(row=label, column="Coefficient") as cells:
            rows = cells.uses(complete_rows(changes, "profit", label))
            fit = regress(rows["profit"], {label: rows[label]}, newey_west_lags(rows.height))
            cells.coefficient(label, "Coefficient", fit, label)


_TABLE_7 = {"together": _write_together, "one_at_a_time": _write_one_at_a_time, "reversed": _write_reversed}
