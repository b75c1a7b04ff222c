"""studies.gap_score_record: what trading against gap_score would have made, and whether that survives.

Van Tassel (2020) finds that a future's distance from its upper bound predicts its return. The recipe is ours:
the best of eight that we tried on these same years.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from analytics.trading import performance
from analytics.trading.market import Market
from assets import columns as c
from assets.backtests.market import FUTURES, MARKET_TABLES, SERIES, market_from
from assets.backtests.record import figures
from assets.backtests.result import About, Backtest, Run
from assets.backtests.rows import Orders, read_orders
from assets.backtests.settings import Settings
from assets.marts.pricing.gap_score import FEWEST_DAYS
from assets.marts.pricing.past import YEAR
from assets.marts.series import index_closes
from assets.model import Inputs, Model
from assets.schema import Table, count, day, flag, number, text
from assets.studies.framework import Sample
from expectations.rules import between

_SIGNALS = GAP_SCORE, BASIS_SCORE, ALWAYS_SELLING = "gap score", "basis score", "always selling"
AS_CHOSEN, ALL, SINCE_2020 = "as chosen", "all", "since 2020"
TRIES = 8
_PERIODS = {
    ALL: (date.min, date.max),
    "to 2019": (date.min, date(2019, 12, 31)),
    SINCE_2020: (date(2020, 1, 1), date.max),
}
_CONTRACTS, _FEWEST_DAYS_LEFT, _WIDEST_SCORE = 6, 6, 2
_FEWEST_RETURNS = 252
#: Each changes one thing: the settings, or the first rank that is traded.
_VARIANTS: dict[str, tuple[dict[str, Any], int]] = {
    AS_CHOSEN: ({}, 1),
    "a full tick": ({"cost": 0.05}, 1),
    "two days late": ({"lag": 2}, 1),
    "paying for the hedge": ({"spx_cost": 0.125}, 1),
    # The scores of the front contracts drift up as they near expiry.
    "from the third contract": ({}, 3),
}

TABLE = Table(
    "studies.gap_score_record",
    "A backtest of the first six monthly futures with over five days left, each at a weight of minus its "
    "score over 12, with the score cut at ±2. It trades a day late, at half a tick a side.",
    ("signal", "variant", "is_hedged", "period"),
    (
        text(
            "signal",
            f"{GAP_SCORE}; {BASIS_SCORE}: the same score of the future over the VIX; {ALWAYS_SELLING}: a "
            "score of 1. All three trade the same contracts on the same days.",
        ),
        text("variant", f"{', '.join(_VARIANTS)}."),
        flag("is_hedged", "True if hedged with the S&P 500, at each rank's beta over the past year."),
        text("period", f"{', '.join(_PERIODS)}."),
        day("first_date", "The period's first day with a return."),
        day("last_date", "Its last."),
        count("days", "The daily returns between them.", "trading days"),
        number("annual_return", "Compounded, after costs and without interest.", "decimal a year"),
        number("volatility", "The standard deviation of the daily returns.", "decimal a year"),
        number("sharpe", "The Sharpe ratio, for a year."),
        number("sharpe_se", "Its standard error."),
        number(
            "deflated_sharpe",
            f"For the gap score: the ratio less the best to expect of {TRIES} unrelated tries by luck.",
        ),
        number("lead", "The Sharpe ratio less that of always selling, in the same variant."),
        number("lead_se", "Its standard error."),
        number("max_drawdown", "The deepest fall from a high.", "decimal"),
        number("worst_day", "The lowest daily return.", "decimal"),
        c.STATUS,
    ),
    rules=(between("drawdown_is_a_loss", "A drawdown is 0 or below.", pl.col("max_drawdown"), high=0),),
)


def _scores(inputs: Inputs) -> pl.DataFrame:
    """A row for each contract that is traded on a day, with a column for each signal."""
    key, basis = ["trade_date", "expiry_date"], (pl.col("settle") / pl.col("vix")).log()
    window: dict[str, Any] = {"window_size": YEAR, "closed": "left", "min_samples": FEWEST_DAYS}
    score = (basis - basis.rolling_mean_by("trade_date", **window)) / basis.rolling_std_by(
        "trade_date", **window
    )
    return (
        inputs[FUTURES][[*key, "contract_rank", "days_to_expiry", "settle"]]
        .drop_nulls(["contract_rank", "settle"])
        .join(index_closes(inputs[SERIES], "VIX", "vix"), on="trade_date")
        .sort(key)
        .with_columns(score.over("contract_rank").fill_nan(None).alias(BASIS_SCORE))
        .filter(pl.col("days_to_expiry") >= _FEWEST_DAYS_LEFT)
        .filter(pl.col("contract_rank").rank().over("trade_date") <= _CONTRACTS)
        .join(inputs["marts.verdicts_daily"].select(*key, pl.col("gap_score").alias(GAP_SCORE)), on=key)
        .select(*key, "contract_rank", GAP_SCORE, BASIS_SCORE, pl.lit(1.0).alias(ALWAYS_SELLING))
        .drop_nulls()
    )


def _record(inputs: Inputs) -> pl.DataFrame:
    scores, market, rows = _scores(inputs), market_from(inputs[FUTURES], inputs[SERIES]), []
    for first_rank in {rank for _, rank in _VARIANTS.values()}:
        traded = scores.filter(pl.col("contract_rank") >= first_rank)
        if market is None or traded.is_empty():
            continue
        # The scores need the VIX, so days without stocks have none, and are no reason to close.
        orders = _orders(traded, market.on_stock_days)
        for variant, changes in (
            (name, own) for name, (own, rank) in _VARIANTS.items() if rank == first_rank
        ):
            for is_hedged in (True, False) if variant == AS_CHOSEN else (True,):
                run = Run(orders, Settings(hedge=is_hedged, **changes))
                results = {
                    name: Backtest(run, orders.amounts(n), About()).daily for n, name in enumerate(_SIGNALS)
                }
                rows += [{"variant": variant, "is_hedged": is_hedged} | row for row in _rows(results)]
    return pl.DataFrame(rows, schema=TABLE.schema)


def _orders(scores: pl.DataFrame, market: Market) -> Orders:
    """With a variant for each signal."""
    weights = -pl.col(_SIGNALS).clip(-_WIDEST_SCORE, _WIDEST_SCORE) / (_CONTRACTS * _WIDEST_SCORE)
    rules = scores.select("trade_date", weights, instrument=pl.col("expiry_date").cast(pl.String))
    stacked = pl.concat(rules.select("trade_date", "instrument", weight=signal) for signal in _SIGNALS)
    variants = [slice(n * rules.height, (n + 1) * rules.height) for n in range(len(_SIGNALS))]
    return read_orders(stacked, market, Settings(), variants)


def _rows(results: dict[str, pl.DataFrame]) -> Iterator[dict[str, Any]]:
    rival = results[ALWAYS_SELLING].select("trade_date", rival=pl.col("excess_return").fill_null(0))
    for signal, daily in results.items():
        returns = daily.select(
            "trade_date", "excess_return", is_bare=pl.col("status").str.contains("not hedged")
        )
        returns = returns.drop_nulls("excess_return").join(rival, on="trade_date", maintain_order="left")
        for period, dates in _PERIODS.items():
            days = Sample(period, *dates).cut(returns)
            if days.is_empty():
                continue
            row = {"signal": signal, "period": period, "days": days.height}
            row |= {"first_date": days["trade_date"][0], "last_date": days["trade_date"][-1]}
            if days.height < _FEWEST_RETURNS:
                yield row | {"status": f"under {_FEWEST_RETURNS} days"}
            elif days["is_bare"].sum() > days.height / 2:
                yield row | {"status": "no S&P 500 (SPX) to hedge with"}
            else:
                yield row | _figures(signal, days["excess_return"], days["rival"]) | {"status": c.OK}


def _figures(signal: str, returns: pl.Series, rival: pl.Series) -> dict[str, float]:
    own, other = returns.to_numpy(), rival.to_numpy()
    found = figures(own, own)
    if signal == GAP_SCORE:
        found["deflated_sharpe"] = found["sharpe"] - performance.best_by_luck(TRIES, found["sharpe_se"])
    if signal != ALWAYS_SELLING:
        found["lead"] = found["sharpe"] - performance.sharpe_ratio(other)
        found["lead_se"] = performance.sharpe_error(own, other)
    return found


MODEL = Model((TABLE,), (*MARKET_TABLES, "marts.verdicts_daily"), _record)
