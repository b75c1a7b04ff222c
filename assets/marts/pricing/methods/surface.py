"""Both measures from the smiles and the variance curve that are fitted to a day's chains."""

import polars as pl

from analytics.convexity import forward_variances
from analytics.expiries import one_class_per_expiry
from assets import columns as c
from assets.marts.options.chain_contracts import CONTRACT_KEY
from assets.marts.pricing import chains
from assets.marts.pricing.errors import in_quadrature
from assets.marts.pricing.method import Market, Method

_EXPIRIES, _CURVE = "marts.surface_expiries_daily", "marts.variance_curve_daily"
_CORRECTION, _SPREAD = pl.col("convexity_correction"), pl.col("spread_share")
#: For the rows of marts.surface_expiries_daily: shares of the correction's half-spreads and of its tails.
CORRECTION_ERROR = _CORRECTION * in_quadrature(0.17 * _SPREAD, 0.25 * pl.col("tail_share"))
# Read as AM, PM options add about half a trading day to the 21 of the forward variance: two such errors.
_CLASS_ERROR = 0.0125


def _rows(market: Market) -> pl.DataFrame:
    # The curve gives the mid. Its spread is that of the expiries around the two dates.
    spx = market[_EXPIRIES].filter(underlying="SPX", status=c.OK)
    spx = spx.with_columns(*_sides("variance", pl.col("variance") * _SPREAD), minutes="minutes_to_expiry")
    rows = forward_variances(market.once(chains.contracts), spx, ["variance"]).with_columns(
        half_spread=(pl.col("forward_variance_ask") - pl.col("forward_variance_bid")) / 2
    )
    mids = "forward_variance", "forward_variance_se"
    curves = market[_CURVE].select("trade_date", *mids, expiry_date="horizon_date")
    rows = rows.drop("forward_variance").join(curves, on=CONTRACT_KEY, how="left")
    unknown_class = _CLASS_ERROR * pl.col("forward_variance") * pl.col("is_unclassed")
    rows = rows.with_columns(
        in_quadrature(pl.col("forward_variance_se"), unknown_class).alias("forward_variance_se")
    )
    is_valued = (pl.col("half_spread") + pl.col("forward_variance")).is_not_null()
    rows = rows.with_columns(
        pl.when(is_valued).then(pl.col(*mids, "is_extrapolated", "spx_gap_days")),
        *_sides("forward_variance", pl.col("half_spread")),
        spx_expiries=pl.when(is_valued).then(pl.lit("all")),
    )
    return chains.with_corrections(
        rows,
        one_class_per_expiry(market[_EXPIRIES].filter(underlying="VIX")),
        _CORRECTION,
        *_sides("convexity_correction", _CORRECTION * _SPREAD),
        CORRECTION_ERROR.alias("convexity_correction_se"),
    )


def _sides(name: str, half_spread: pl.Expr) -> list[pl.Expr]:
    mid = pl.col(name)
    return [(mid - half_spread).alias(f"{name}_bid"), (mid + half_spread).alias(f"{name}_ask")]


SURFACE = Method(
    "surface",
    "smiles fitted to the whole chain, with no _smile columns",
    chains.CHAINS,
    _rows,
    (*chains.TABLES, _EXPIRIES, _CURVE),
    chains.VIX_OPTIONS,
    preference=10,
    is_scored=True,
)
METHODS = (SURFACE,)
