"""marts.futures_indices_daily: S&P's rolling VIX futures indices, and their daily multiples."""

from dataclasses import replace

import numpy as np
import polars as pl

from analytics.trading.futures_indices import (
    INDEX_MONTHS,
    LEVERAGES,
    bill_return,
    contract_weights,
    excess_returns,
    with_estimates,
)
from assets import columns as c
from assets.marts.doubts import doubting
from assets.marts.futures._levels import STARTS_ANEW, compounded, level_goes_on
from assets.marts.futures._monthly_curves import MonthlyCurves, monthly_curves
from assets.marts.option_columns import first_reason
from assets.marts.rules import IS_OK
from assets.marts.series import daily_values
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, day, flag, number, points, text
from expectations.rules import between, equal, holds, warn

_PLACES = (1, 2, 3, 4)
# S&P's levels of 2006 fit best if its estimates look one month past the last that an index holds.
_MONTHS_AHEAD = 9
_YIELD_CARRIED = "10d"
_PLAUSIBLE_YIELDS = (-5, 25)
_EXCESS, _TOTAL = pl.col("excess_return"), pl.col("total_return")

TABLE = Table(
    "marts.futures_indices_daily",
    "A rolling index of monthly VIX futures, by S&P's rules, on a day when stocks and futures traded.",
    ("trade_date", "index_name"),
    (
        c.TRADE_DATE,
        text(
            "index_name",
            f"{', '.join(INDEX_MONTHS)}; or one of these followed by {', '.join(filter(None, LEVERAGES))}.",
        ),
        text("base_index", "The index without leverage."),
        number(
            "leverage", "The multiple of the base index's return, reset every day: 1, -1, -0.5, 1.5 or 2."
        ),
        number("excess_return", "The return on the futures since the previous trading day.", "decimal"),
        number("total_return", "That, plus the return of three-month Treasury bills.", "decimal"),
        points("excess_return_index", "The excess returns compounded from 100 on excess_base_date."),
        points("total_return_index", "The total returns compounded from 100 on total_base_date."),
        day(
            "excess_base_date", "A level starts anew after a missing return. Compare those of one base date."
        ),
        day("total_base_date", "The same for the total return, which also needs a yield."),
        *(
            column
            for n in _PLACES
            for column in (
                day(f"expiry_{n}", f"Contract {n} of those that the base index holds after the day's roll."),
                number(f"weight_{n}", "Its share of the number of contracts held.", "decimal"),
            )
        ),
        flag(
            "is_estimated", "True if the return rests on S&P's estimate for a month that was not yet listed."
        ),
        c.STATUS,
    ),
    rules=(
        equal(
            "weights_add_up",
            "The weights add up to 1.",
            pl.sum_horizontal(f"weight_{n}" for n in _PLACES),
            pl.lit(1),
        ),
        holds(
            "holds_live_contracts",
            "The first contract held expires after the day.",
            pl.col("expiry_1") > pl.col("trade_date"),
        ),
        between("loss_is_limited", "No index loses more than all.", pl.min_horizontal(_EXCESS, _TOTAL), -1),
        holds(
            "ok_rows_have_returns",
            "An ok row has both returns and both levels.",
            ~IS_OK | (_TOTAL + pl.col("excess_return_index") + pl.col("total_return_index")).is_not_null(),
        ),
        level_goes_on(),
        # The short-term index gained 96% on 2018-02-05.
        warn(
            between(
                "move_is_plausible",
                "An index without leverage does not halve or double in a day.",
                pl.when(leverage=1).then(_EXCESS),
                -0.5,
                1,
            )
        ),
    ),
)


def _futures_indices(inputs: Inputs) -> pl.DataFrame:
    futures = inputs["marts.futures_daily"]
    priced = futures.filter("is_monthly", pl.col("settle").is_not_null())
    days = inputs["staging.trading_days"].filter("is_options_day").join(priced, on="trade_date", how="semi")
    if days.is_empty():
        return TABLE.empty()
    days = _with_bill_return(days.select("trade_date").sort("trade_date"), inputs["staging.series"])
    calendar = inputs["staging.monthly_expiries"]["expiry_date"]
    listed = monthly_curves(futures, calendar, days["trade_date"], _MONTHS_AHEAD)
    curves = replace(listed, prices=with_estimates(listed.day, listed.expiries, listed.prices))
    bases = pl.concat(
        (days.with_columns(**_base_index(name, curves, listed)) for name in INDEX_MONTHS), how="diagonal"
    )
    multiples = pl.DataFrame({"suffix": list(LEVERAGES), "leverage": list(LEVERAGES.values())})
    return _with_returns(multiples.join(bases.fill_nan(None), how="cross", maintain_order="left_right"))


def _with_bill_return(days: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Interest runs at the yield of the previous trading day."""
    yields = daily_values(series, "DGS3MO").filter(pl.col("value").is_between(*_PLAUSIBLE_YIELDS))
    known = days.join_asof(yields, on="trade_date", tolerance=_YIELD_CARRIED)["value"]
    elapsed = days["trade_date"].diff().dt.total_days()
    return days.with_columns(
        bill_yield=known, bill_return=bill_return(known.shift().to_numpy(), elapsed.to_numpy())
    )


def _base_index(name: str, curves: MonthlyCurves, listed: MonthlyCurves) -> dict[str, pl.Expr | np.ndarray]:
    first, last = INDEX_MONTHS[name]
    weights = contract_weights(curves.front_weight, first, last)
    returns, from_listed = (
        excess_returns(curves.day, curves.front, prices, weights, first)
        for prices in (curves.prices, listed.prices)
    )
    return {
        "base_index": pl.lit(name),
        "base_return": returns,
        "is_estimated": np.isfinite(returns) & np.isnan(from_listed),
        "is_priced": (np.isfinite(curves.prices[:, first : last + 1]) | (weights == 0)).all(axis=1),
        **{f"expiry_{n + 1}": curves.expiries[:, first + n] for n in range(weights.shape[1])},
        **{f"weight_{n + 1}": weights[:, n] for n in range(weights.shape[1])},
    }


def _with_returns(rows: pl.DataFrame) -> pl.DataFrame:
    """The indices lie end to end. The first day of each has no return, so no level runs on into the next."""
    is_priced = pl.col("is_priced")
    excess, excess_base, is_excess_anew = compounded(_EXCESS, is_priced)
    total, total_base, is_total_anew = compounded(_TOTAL, is_priced & pl.col("bill_yield").is_not_null())
    reason = first_reason(
        (_EXCESS.is_null(), "no return: the day before, or a price of a contract held, is missing"),
        (_TOTAL.is_null(), "no three-month Treasury yield (DGS3MO)"),
    )
    return (
        rows.with_columns(
            index_name=pl.col("base_index") + pl.col("suffix"),
            excess_return=(pl.col("leverage") * pl.col("base_return")).clip(-1),
        )
        .with_columns(total_return=(_EXCESS + pl.col("bill_return")).clip(-1))
        .with_columns(
            excess_return_index=excess,
            excess_base_date=excess_base,
            total_return_index=total,
            total_base_date=total_base,
            status=reason,
            is_anew=(is_excess_anew | is_total_anew).over("index_name"),
        )
        .with_columns(
            status=pl.when("is_anew").then(pl.col("status") + f"; {STARTS_ANEW}").otherwise("status")
        )
    )


_INPUTS = ("marts.futures_daily", "staging.series", "staging.monthly_expiries", "staging.trading_days")
MODELS = (doubting(Model((TABLE,), _INPUTS, _futures_indices), "futures"), weekly(TABLE))
