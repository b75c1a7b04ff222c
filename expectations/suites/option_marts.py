"""Rules for the marts of option chains. A negative convexity is a finding, so no rule forbids it."""

import polars as pl

from expectations.rules import Rule, between, equal, holds, one_of, warn

_GRIDS = ("", "_smile")
_IS_OK = pl.col("status") == "ok"
_ROUNDING = 1e-9
# Bid, mid and ask smiles are integrated apart, each with its own small error.
_INTEGRATION_ERROR = 1e-6


def _sides_in_order(name: str, what: str, quantity: str) -> Rule:
    gaps = (
        pl.col(f"{quantity}{grid}{higher}") - pl.col(f"{quantity}{grid}{lower}")
        for grid in _GRIDS
        for lower, higher in (("_bid", ""), ("", "_ask"))
    )
    return between(
        name, f"{what} rises from bid to mid to ask.", pl.min_horizontal(gaps), -_INTEGRATION_ERROR
    )


def _days_match(fewest: int) -> Rule:
    days = pl.col("days_to_expiry")
    matches = days == (pl.col("expiry_date") - pl.col("trade_date")).dt.total_days()
    return holds(
        "days_match_dates",
        f"Days to expiry match the dates and are at least {fewest}.",
        matches & (days >= fewest),
    )


def _squared(price: str) -> pl.Expr:
    return (pl.col(price) / 100) ** 2


_SPX_MONTHLY_TOTAL = pl.when("is_monthly", underlying="SPX").then(
    pl.col("variance_cboe") * pl.col("minutes_to_expiry")
)
_EXPIRIES = (
    holds(
        "status_matches_variance",
        "A strip has a variance if and only if it is ok.",
        _IS_OK.eq_missing(pl.col("variance_cboe").is_not_null()),
    ),
    holds(
        "variances_are_positive",
        "Cboe's and BKM's variances are positive.",
        pl.min_horizontal("variance_cboe", "variance_bkm") > 0,
    ),
    _sides_in_order("variance_sides_in_order", "Cboe's variance", "variance_cboe"),
    _sides_in_order("correction_sides_in_order", "The convexity correction", "convexity_correction"),
    between(
        "k0_is_not_above_forward",
        "K0 is at or below the forward.",
        pl.col("forward") - pl.col("k0"),
        -2 * _ROUNDING,
    ),
    holds(
        "strikes_used_are_listed",
        "No more strikes are used than listed.",
        pl.col("strikes_used") <= pl.col("strikes_listed"),
    ),
    one_of(
        "rate_source_is_known",
        "The rate is from Treasury yields or parity.",
        pl.col("rate_source"),
        ("treasury", "parity"),
    ),
    warn(
        between(
            "total_variance_rises",
            "Total variance does not fall from one monthly SPX expiry to the next.",
            _SPX_MONTHLY_TOTAL
            / _SPX_MONTHLY_TOTAL.forward_fill().shift().over("trade_date", "underlying", "root"),
            1,
        )
    ),
    warn(
        between(
            "rates_are_fresh", "The Treasury curve is at most a week old.", pl.col("rate_age_days"), high=7
        )
    ),
    warn(
        holds(
            "rates_are_from_yields",
            "Rates come from Treasury yields. Without them, they are implied by put-call parity.",
            pl.col("rate_source").eq_missing("treasury"),
        )
    ),
    warn(
        holds(
            "monthly_strips_are_usable",
            "Unexpired monthly strips of the next seven months give a variance.",
            ~(pl.col("is_monthly") & pl.col("days_to_expiry").is_between(1, 215)) | _IS_OK,
        )
    ),
    warn(
        between(
            "strips_reach_the_tails",
            "The strikes of a monthly strip within a year miss at most 5% of its variance.",
            pl.when(_IS_OK, "is_monthly", pl.col("days_to_expiry") <= 365).then("missing_variance_share"),
            high=0.05,
        )
    ),
    warn(
        between(
            "prices_fall_away_from_the_money",
            "No option used is bid above the ask next nearer the money, as a stale one would be.",
            pl.when(_IS_OK).then("inverted_quotes"),
            high=0,
        )
    ),
)
_SMILES = (
    holds(
        "volatility_is_positive",
        "Each point has a positive volatility.",
        pl.col("implied_volatility").fill_null(0) > 0,
    ),
    holds("weight_is_positive", "Each point has a positive weight.", pl.col("weight").fill_null(0) > 0),
    holds("moneyness_is_on_the_grid", "Moneyness is a multiple of 0.5.", pl.col("moneyness") % 0.5 == 0),
)
_INDICES = (
    one_of(
        "index_is_known",
        "The index is one of Cboe's five.",
        pl.col("index_name"),
        ("VIX", "VIX9D", "VIX3M", "VIX6M", "VVIX"),
    ),
    holds("computed_is_positive", "A recomputed index is positive.", pl.col("computed") > 0),
    equal(
        "difference_adds_up",
        "The difference is computed less published.",
        pl.col("difference"),
        pl.col("computed") - pl.col("published"),
    ),
    holds(
        "ok_rows_are_compared",
        "A row has a difference if and only if it is ok.",
        _IS_OK.eq_missing(pl.col("difference").is_not_null()),
    ),
    warn(
        between(
            "computed_is_near_published",
            "An index recomputed from a closing chain is within 1% of the published close.",
            pl.col("difference") / pl.col("published"),
            -0.01,
            0.01,
        )
    ),
)
_CONVEXITY = (
    one_of(
        "method_is_known", "The method is cboe, bkm or vin_vif.", pl.col("method"), ("cboe", "bkm", "vin_vif")
    ),
    _days_match(fewest=1),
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
        ~_IS_OK
        | pl.col("implied_convexity").is_not_null()
        & ((pl.col("method") == "vin_vif") | pl.col("model_free_error").is_not_null()),
    ),
    # Far calls enter BKM's variance with a negative weight, so odd quotes can turn its sides round.
    warn(
        between(
            "bounds_are_in_order",
            "The bid bound is not above the ask bound.",
            pl.col("bound_ask") - pl.col("bound_bid"),
            -_ROUNDING,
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
_LIQUIDITY = (
    _days_match(fewest=1),
    between(
        "spreads_are_not_negative",
        "The weighted SPX and VIX spreads are not negative.",
        pl.min_horizontal(f"spread_{market}{grid}" for market in ("spx", "vix") for grid in _GRIDS),
        -_INTEGRATION_ERROR,
    ),
    holds(
        "ok_rows_have_spreads",
        "A row that is ok has both weighted spreads.",
        ~_IS_OK | (pl.col("spread_spx") + pl.col("spread_vix")).is_not_null(),
    ),
    holds(
        "strike_ranges_are_in_order",
        "The lowest strike is below the highest.",
        pl.all_horizontal(
            pl.col(f"{m}_lowest_moneyness").lt(pl.col(f"{m}_highest_moneyness")) for m in ("spx", "vix")
        ),
    ),
    warn(
        between(
            "volumes_are_not_negative",
            "Volumes and open interest are not negative.",
            pl.min_horizontal("volume", "open_interest", "spx_option_volume", "vix_option_volume"),
            0,
        )
    ),
)

SUITES = {
    "marts.option_expiries_daily": _EXPIRIES,
    "marts.option_smiles_daily": _SMILES,
    "marts.vol_indices_daily": _INDICES,
    "marts.convexity_daily": _CONVEXITY,
    "marts.liquidity_daily": _LIQUIDITY,
}
