"""Each VIX future against the variance that options imply: bounds, convexity and the model-free price."""

from typing import Literal

import polars as pl
from pydantic import Field

from analytics.convexity import vin_vif_forward_variances
from analytics.vol_index import WEEKLY_VIX_START
from assets import columns as c
from assets.marts.doubts import bound_inputs, doubting
from assets.marts.option_columns import (
    GRIDS,
    NOT_A_CLOSE,
    SIDES,
    first_reason,
    variance_family,
)
from assets.marts.options.chain_contracts import (
    CHAIN_METHODS,
    CONTRACT_KEY,
    chain_contracts,
    chains_differ_in_time,
    with_calendar,
    with_spx_strips,
    with_vix_strips,
)
from assets.marts.options.surface_tables import SURFACE_EXPIRIES, VARIANCE_CURVE
from assets.marts.pricing._from_indices import from_indices
from assets.marts.pricing._from_surface import from_surface, with_errors_by_surface
from assets.marts.pricing._standard_errors import VIN_VIF_ERROR, in_quadrature, price_errors
from assets.marts.rules import IS_OK, ROUNDING, days_match
from assets.marts.series import index_closes
from assets.marts.weekly import weekly
from assets.model import Inputs, Model, Options
from assets.schema import Column, Table, flag, number, points, text, variance
from expectations.rules import (
    between,
    equal,
    holds,
    one_of,
    warn,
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
    one_of(
        "method_is_known",
        "The method is one of those described.",
        pl.col("method"),
        ("surface", "cboe", "bkm", "vin_vif", "indices"),
    ),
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
        "A row that is ok has an implied convexity and, from chains, a model-free error.",
        ~IS_OK
        | pl.col("implied_convexity").is_not_null()
        & ((pl.col("method") == "vin_vif") | pl.col("model_free_error").is_not_null()),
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
            "The source of the forward variance. surface: smiles fitted to the whole chain, with no _smile "
            "columns; cboe and bkm: the SPX chain's quotes, by that variance; "
            "vin_vif: Cboe's VIN and VIF, until 2014-10-03, which give no correction, bid, ask or smile; "
            "indices: a smooth curve through the published indices, with a correction from VVIX.",
        ),
        *(c.IS_MONTHLY, c.CONTRACT_RANK, c.DAYS_TO_EXPIRY),
        c.SNAPSHOT.described("close, or else when in the session one of the chains was quoted."),
        c.FUTURE,
        points("parity_future", "The future by put-call parity of its VIX options."),
        *(column for grid, where in GRIDS.items() for column in _price_columns(grid, where)),
        points("upper_bound_se", "The standard error of upper_bound, as of the future's settlement."),
        points("model_free_future_se", "The standard error of model_free_future, as of the same time."),
        *variance_family("forward_variance", "The expected squared VIX at the future's settlement"),
        *variance_family("convexity_correction", "The variance of the future's settlement, from VIX options"),
        text(
            "spx_expiries",
            "The SPX expiries used. all, for surface; monthly; or fridays, for a weekly future, on request, "
            "or where the monthly ones do not reach.",
        ),
        flag("is_extrapolated", "True if the future settles before the first SPX expiry used."),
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


class ConvexityOptions(Options):
    spx_expiries: Literal["monthly", "fridays"] = Field(
        "monthly",
        description="The SPX expiries that value monthly futures first. Weekly futures always use Fridays.",
    )


def _convexity(inputs: Inputs, options: ConvexityOptions) -> pl.DataFrame:
    futures = inputs["marts.futures_daily"].select(*CONTRACT_KEY, "realized_variance", future="settle")
    monthly, expiries = inputs["staging.monthly_expiries"], inputs["marts.option_expiries_daily"]
    contracts = chain_contracts(expiries, futures, monthly)
    listed = with_vix_strips(
        with_spx_strips(contracts, expiries, options.spx_expiries == "fridays"), expiries
    )
    surface = from_surface(contracts, inputs[SURFACE_EXPIRIES.name], inputs[VARIANCE_CURVE.name])
    # A method's rows have the calendar's columns, `method`, `snapshot`, `forward_variance` and its `_se`,
    # and `why_no_variance`. They may have `convexity_correction` and its `_se`, and `why_no_correction`.
    methods = [
        *(_from_chains(_by_paper(listed, method, surface), method) for method in CHAIN_METHODS),
        _from_chains(surface, "surface"),
        _from_vin_vif(inputs["staging.series"], monthly),
        from_indices(inputs["staging.series"], inputs["marts.futures_daily"], monthly),
    ]
    rows = pl.concat(methods, how="diagonal").join(futures, on=CONTRACT_KEY, how="left")
    rows = rows.with_columns(price for grid in GRIDS for price in _prices(grid))
    return rows.with_columns(**price_errors(), status=_status())


def _by_paper(listed: pl.DataFrame, method: str, surface: pl.DataFrame) -> pl.DataFrame:
    own = {
        f"forward_variance_{method}{g}{side}": f"forward_variance{g}{side}" for g in GRIDS for side in SIDES
    }
    return with_errors_by_surface(listed.rename(own), surface)


def _from_chains(contracts: pl.DataFrame, method: str) -> pl.DataFrame:
    spx, vix = pl.col("spx_snapshot"), pl.col("vix_snapshot")
    return contracts.with_columns(
        method=pl.lit(method),
        snapshot=pl.coalesce(pl.when(spx != "close").then(spx), vix, spx),
        why_no_variance=pl.when(spx.is_null())
        .then(pl.lit("no SPX option chain"))
        .otherwise(pl.lit("no usable SPX expiries around the settlement and 30 days later")),
        why_no_correction=pl.coalesce(
            pl.when(vix.is_null()).then(pl.lit("no VIX option chain")),
            pl.when(pl.col("vix_status").is_null()).then(pl.lit("no VIX options of this expiry")),
            pl.when(pl.col("vix_status") != c.OK).then("VIX options: " + pl.col("vix_status")),
        ),
    )


def _from_vin_vif(series: pl.DataFrame, monthly_expiries: pl.DataFrame) -> pl.DataFrame:
    # From then on VIN and VIF refer to weekly expiries, a week apart.
    series = series.filter(pl.col("trade_date") < WEEKLY_VIX_START)
    vin, vif = (index_closes(series, name, name.lower()) for name in ("VIN", "VIF"))
    rows = vin_vif_forward_variances(vin.join(vif, on="trade_date", how="full", coalesce=True))
    rows = rows.join(index_closes(series, "VIX", "vix"), on="trade_date", how="left")
    difference = pl.col("implied_vix") - pl.col("vix")
    staleness = difference.fill_null(0) / pl.col("implied_vix")
    return with_calendar(rows, monthly_expiries).with_columns(
        method=pl.lit("vin_vif"),
        snapshot=pl.lit("close"),
        vin_vif_difference=difference,
        forward_variance_se=2 * pl.col("forward_variance") * in_quadrature(pl.lit(VIN_VIF_ERROR), staleness),
        why_no_variance=pl.lit("VIN or VIF is missing"),
    )


def _root(squared: pl.Expr) -> pl.Expr:
    return pl.when(squared >= 0).then(100 * squared.sqrt())


def _prices(grid: str) -> list[pl.Expr]:
    """Daigler's equation 11, and Hülsbusch and Kraftschik's 4, 18 and 19."""
    mid, bid, ask = (pl.col(f"forward_variance{grid}{side}") for side in SIDES)
    correction, correction_ask = (
        pl.when(~chains_differ_in_time()).then(f"convexity_correction{grid}{side}") for side in ("", "_ask")
    )
    # The settlement price says nothing about quotes of another hour.
    future = pl.when(pl.col("spx_snapshot").fill_null("close") == "close").then("future")
    model_free, convexity = _root(mid - correction), mid - (future / 100) ** 2
    bound_bid, bound_ask = _root((bid - correction_ask).clip(0)), _root(ask)
    prices = {
        "upper_bound": _root(mid),
        "implied_convexity": convexity,
        "model_free_future": model_free,
        "model_free_error": pl.when(snapshot="close").then(model_free - future),
        "bound_bid": bound_bid,
        "bound_ask": bound_ask,
        "violates_upper_bound": convexity < 0,
        "is_below_bound_bid": pl.when(snapshot="close").then(future < bound_bid),
        "is_above_bound_ask": future > bound_ask,
    }
    return [price.alias(name + grid) for name, price in prices.items()]


def _status() -> pl.Expr:
    forward_variance, no_future = pl.col("forward_variance"), pl.col("future").is_null()
    no_correction = pl.col("why_no_correction")
    no_price = (
        pl.col(f"convexity_correction{grid}").is_not_null() & pl.col(f"model_free_future{grid}").is_null()
        for grid in GRIDS
    )
    return first_reason(
        (forward_variance.is_null(), pl.col("why_no_variance")),
        (pl.min_horizontal(forward_variance, "forward_variance_smile") < 0, "forward variance is negative"),
        (chains_differ_in_time(), "the SPX and VIX chains are of different times"),
        (pl.col("snapshot") != "close", NOT_A_CLOSE),
        (no_future & (no_correction == "no VIX option chain"), "no futures price and no VIX option chain"),
        (no_future, "no futures price"),
        (no_correction.is_not_null(), no_correction),
        (pl.any_horizontal(no_price), "the correction exceeds the forward variance"),
    )


_INPUTS = (
    *("marts.option_expiries_daily", SURFACE_EXPIRIES.name, VARIANCE_CURVE.name),
    *("marts.futures_daily", "staging.series", "staging.monthly_expiries"),
)
_USES = bound_inputs("method") | {
    "VIX chain": ~pl.col("method").is_in(["vin_vif", "indices"]),
    "VVIX": pl.col("method") == "indices",
}
MODELS = (
    doubting(Model((TABLE,), _INPUTS, _convexity, ConvexityOptions), "future", where=_USES),
    weekly(TABLE),
)
