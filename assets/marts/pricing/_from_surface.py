"""The method `surface` of marts.convexity_daily, and the errors that it shows in the papers' methods."""

import polars as pl

from analytics.convexity import forward_variances
from analytics.expiries import one_class_per_expiry
from assets import columns as c
from assets.marts.options.chain_contracts import CONTRACT_KEY
from assets.marts.pricing._standard_errors import in_quadrature

_MEASURES = ("forward_variance", "convexity_correction")
_SIGNS = {"_bid": -1, "_ask": 1}
# The correction's standard error, as shares of its half-spreads and of its tails.
_SPREAD_ERROR, _TAIL_ERROR = 0.17, 0.25
# The least relative error of a paper's measure where the quotes are too poor for the surface to check it.
_UNCHECKED_ERRORS = {"forward_variance": 0.2, "convexity_correction": 1.0}


def from_surface(contracts: pl.DataFrame, expiries: pl.DataFrame, curves: pl.DataFrame) -> pl.DataFrame:
    """Add both measures, with their sides and errors, to the rows of `chain_contracts`."""
    # The curve gives the mid. Its spread is that of the expiries around the two dates.
    spx = expiries.filter(underlying="SPX", status=c.OK).with_columns(
        **_sides("variance", pl.col("variance") * pl.col("spread_share")), minutes="minutes_to_expiry"
    )
    rows = forward_variances(contracts, spx, ["variance"]).with_columns(
        half_spread=(pl.col("forward_variance_ask") - pl.col("forward_variance_bid")) / 2
    )
    curves = curves.select(
        "trade_date", "forward_variance", "forward_variance_se", expiry_date="horizon_date"
    )
    rows = rows.drop("forward_variance").join(curves, on=CONTRACT_KEY, how="left")
    is_valued = (pl.col("half_spread") + pl.col("forward_variance")).is_not_null()
    rows = rows.with_columns(
        pl.when(is_valued).then(
            pl.col("forward_variance", "forward_variance_se", "is_extrapolated", "spx_gap_days")
        ),
        **_sides("forward_variance", pl.col("half_spread")),
        spx_expiries=pl.when(is_valued).then(pl.lit("all")),
    )
    return rows.join(_corrections(expiries), on=CONTRACT_KEY, how="left")


def _sides(name: str, half_spread: pl.Expr) -> dict[str, pl.Expr]:
    return {name + side: pl.col(name) + sign * half_spread for side, sign in _SIGNS.items()}


def correction_error() -> pl.Expr:
    """For the rows of marts.surface_expiries_daily."""
    shares = _SPREAD_ERROR * pl.col("spread_share"), _TAIL_ERROR * pl.col("tail_share")
    return pl.col("convexity_correction") * in_quadrature(*shares)


def _corrections(expiries: pl.DataFrame) -> pl.DataFrame:
    correction, spread = pl.col("convexity_correction"), pl.col("spread_share")
    return one_class_per_expiry(expiries.filter(underlying="VIX")).select(
        *CONTRACT_KEY,
        correction,
        **_sides("convexity_correction", correction * spread),
        convexity_correction_se=correction_error(),
        parity_future=pl.when(status=c.OK).then("forward"),
        vix_status="status",
    )


def with_errors_by_surface(rows: pl.DataFrame, surface: pl.DataFrame) -> pl.DataFrame:
    """A paper's method takes the quotes as they come. Its distance from the surface is what that costs."""
    best = surface.select(
        *CONTRACT_KEY, pl.col(*_MEASURES, *(f"{name}_se" for name in _MEASURES)).name.prefix("best_")
    )

    def error(name: str) -> pl.Expr:
        value, half_spread = pl.col(name), (pl.col(f"{name}_ask") - pl.col(f"{name}_bid")) / 2
        return pl.coalesce(
            in_quadrature(value - pl.col(f"best_{name}"), pl.col(f"best_{name}_se")),
            in_quadrature(half_spread, _UNCHECKED_ERRORS[name] * value),
        )

    return rows.join(best, on=CONTRACT_KEY, how="left").select(
        *rows.columns, *(error(name).alias(f"{name}_se") for name in _MEASURES)
    )
