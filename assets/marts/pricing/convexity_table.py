"""The columns and rules of marts.convexity_daily."""

import polars as pl

from assets import columns as c
from assets.marts.option_columns import GRIDS, variance_family
from assets.marts.options.chain_contracts import CONTRACT_KEY
from assets.marts.pricing.errors import FEWEST_CHANGES
from assets.marts.pricing.methods import BY_NAME
from assets.marts.rules import IS_OK, ROUNDING, days_match
from assets.schema import Column, Table, flag, number, points, text, variance
from expectations.rules import between, equal, holds, one_of, warn

_HAS_CORRECTION = pl.col("method").is_in([name for name, m in BY_NAME.items() if m.correction_inputs])
COVERAGE = number(
    "upper_bound_coverage",
    "The share of the past year's daily changes in bound less future, at this rank and by this method, that "
    f"stayed within two of their stated errors. The aim is 0.95. It needs {FEWEST_CHANGES} of them.",
    "fraction",
)


def _price_columns(grid: str, where: str) -> tuple[Column, ...]:
    return (
        points(f"upper_bound{grid}", f"The root of the forward variance, {where}."),
        variance(f"implied_convexity{grid}", f"The forward variance less the squared future, {where}."),
        points(f"model_free_future{grid}", f"The root of the forward variance less the correction, {where}."),
        points(f"model_free_error{grid}", f"The model-free future less the future, {where}."),
        points(
            f"bound_bid{grid}",
            f"The root of the bid forward variance less the ask correction, or 0, {where}.",
        ),
        points(f"bound_ask{grid}", f"The root of the ask forward variance, {where}."),
        flag(f"violates_upper_bound{grid}", f"True if the implied convexity is negative, {where}."),
        flag(f"is_below_bound_bid{grid}", f"True if the future is below the bid bound, {where}."),
        flag(f"is_above_bound_ask{grid}", f"True if the future is above the ask bound, {where}."),
    )


def _squared(price: str) -> pl.Expr:
    return (pl.col(price) / 100) ** 2


_RULES = (
    one_of("method_is_known", "The method is one of those described.", pl.col("method"), tuple(BY_NAME)),
    days_match(fewest=1),
    equal(
        "upper_bound_is_root",
        "The upper bound is the root of the forward variance.",
        _squared("upper_bound"),
        pl.col("forward_variance"),
    ),
    equal(
        "implied_convexity_adds_up",
        "Implied convexity is the forward variance less the squared future.",
        pl.col("implied_convexity"),
        pl.col("forward_variance") - _squared("future"),
    ),
    equal(
        "model_free_future_adds_up",
        "The squared model-free future is the forward variance less the correction.",
        _squared("model_free_future"),
        pl.col("forward_variance") - pl.col("convexity_correction"),
    ),
    equal(
        "error_adds_up",
        "The error is the model-free future less the future.",
        pl.col("model_free_error"),
        pl.col("model_free_future") - pl.col("future"),
    ),
    holds(
        "violation_matches_convexity",
        "The upper bound is violated if and only if implied convexity is negative.",
        pl.col("violates_upper_bound").eq_missing(pl.col("implied_convexity") < 0),
    ),
    holds(
        "only_closes_meet_settlements",
        "Only closing chains are compared with the future's settlement.",
        (pl.col("snapshot") == "close") | pl.col("model_free_error").is_null(),
    ),
    holds(
        "ok_rows_are_complete",
        "A row that is ok has an implied convexity and, if its method has a correction, a model-free error.",
        ~IS_OK
        | pl.col("implied_convexity").is_not_null()
        & (~_HAS_CORRECTION | pl.col("model_free_error").is_not_null()),
    ),
    # Far calls enter BKM's variance with a negative weight, so odd quotes can turn its sides round.
    warn(
        between(
            "bounds_are_in_order",
            "The bid bound is not above the ask bound.",
            pl.col("bound_ask") - pl.col("bound_bid"),
            -ROUNDING,
        )
    ),
    warn(
        between(
            "forward_variance_is_positive",
            "Total variance rises over the future's 30 days.",
            pl.col("forward_variance"),
            0,
        )
    ),
    warn(
        between(
            "front_future_has_its_spx_expiries",
            "Both ends of the front future's 30 days are within a week of an SPX expiry used.",
            pl.when(contract_rank=1).then("spx_gap_days"),
            high=7,
        )
    ),
    warn(
        between(
            "vin_and_vif_give_the_vix",
            "VIN and VIF give back the published VIX within a point, as stale ones would not.",
            pl.col("vin_vif_difference"),
            -1,
            1,
        )
    ),
    warn(
        between(
            "parity_future_is_near_future",
            "The future implied by closing VIX options is within 10% of its settlement.",
            pl.when(snapshot="close").then(pl.col("parity_future") / pl.col("future")),
            0.9,
            1.1,
        )
    ),
)

TABLE = Table(
    "marts.convexity_daily",
    "An unexpired VIX future on a day, by method. Those from chains have rows on days with one.",
    (*CONTRACT_KEY, "method"),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE),
        text(
            "method",
            "The source of the forward variance. "
            + "; ".join(f"{name}: {method.description}" for name, method in BY_NAME.items())
            + ".",
        ),
        *(c.IS_MONTHLY, c.CONTRACT_RANK, c.DAYS_TO_EXPIRY),
        c.SNAPSHOT.described("close, or else when in the session one of the chains was quoted."),
        c.FUTURE,
        points("parity_future", "The future by put-call parity of its VIX options."),
        *(column for grid, where in GRIDS.items() for column in _price_columns(grid, where)),
        points("upper_bound_se", "The standard error of upper_bound, as of the future's settlement."),
        points("model_free_future_se", "The standard error of model_free_future, as of the same time."),
        COVERAGE,
        *variance_family("forward_variance", "The expected squared VIX at the future's settlement"),
        variance("forward_variance_se", "The method's own error in it, without the day's noise."),
        *variance_family("convexity_correction", "The variance of the future's settlement, from VIX options"),
        text(
            "spx_expiries",
            "The SPX expiries used. all, for surface; monthly; or fridays, for a weekly future, on request, "
            "or where the monthly ones do not reach.",
        ),
        flag("is_extrapolated", "True if the future settles before the first SPX expiry used."),
        flag("is_derived", "True if a chain's prices were derived from implied volatilities."),
        flag(
            "is_unclassed",
            "True if the SPX options that expire 30 days after the future may be of the AM or the PM class. "
            "They are read as AM, and the errors allow for the other.",
        ),
        number(
            "spx_gap_days",
            "The furthest that the settlement, or the day 30 days later, lies from an SPX expiry used.",
            "calendar days",
        ),
        points(
            "vin_vif_difference",
            "vin_vif only: the VIX that VIN and VIF give, less the published close. "
            "Far from 0, they are stale.",
        ),
        variance(
            "realized_variance", "The sum of the future's squared daily changes from the day to its expiry."
        ),
        c.STATUS,
    ),
    rules=_RULES,
)
