"""The bound from the published indices and the correction from VVIX, which need only the free files."""

import numpy as np
import polars as pl

from analytics.surface.index_curve import INDICES, forward_variances
from analytics.valuation.verdict import MODEL_ERROR
from assets.marts.options.chain_contracts import CONTRACT_KEY, listed_contracts
from assets.marts.pricing.method import Market, Method, Source
from assets.marts.pricing.vvix import with_vvix_share
from assets.marts.series import index_closes

_LONGER = [index.name for index in INDICES if index.horizon_days > 30]
# The curve's own error allows for a wandering that the far months do not show. It holds in full up to these
# days to expiry, and then fades to this share of itself. docs/indices.md has the measurements.
_NEAR_DAYS, _FAR_SHARE = 45, 0.25


def _rows(market: Market) -> pl.DataFrame:
    """A row for each contract on each day that has the VIX and a longer index."""
    series, futures = market["staging.series"], market["marts.futures_daily"]
    closes = index_table(series)
    days = closes.select("trade_date")
    contracts = listed_contracts(days, futures.select(CONTRACT_KEY), market["staging.monthly_expiries"])
    variance, error = forward_variances(
        days.to_series().to_numpy(),
        closes.drop("trade_date").to_numpy(),
        np.searchsorted(days.to_series().to_numpy(), contracts["trade_date"].to_numpy()),
        contracts["expiry_date"].to_numpy(),
    )
    is_told = variance > 2 * error
    error *= (_NEAR_DAYS / contracts["days_to_expiry"].to_numpy()).clip(_FAR_SHARE, 1)
    rows = contracts.with_columns(
        forward_variance=pl.Series(np.where(is_told, variance, np.nan), nan_to_null=True),
        forward_variance_se=pl.Series(np.where(is_told, error, np.nan), nan_to_null=True),
        why_no_variance=pl.when(pl.Series(np.isnan(variance)))
        .then(pl.lit("no published index reaches 30 days past expiry"))
        .otherwise(pl.lit("the indices cannot tell the forward variance from zero")),
    )
    correction = pl.col("forward_variance") * pl.col("vvix_share")
    return with_vvix_share(rows, series, futures).with_columns(
        snapshot=pl.lit("close"),
        convexity_correction=correction,
        convexity_correction_se=MODEL_ERROR * correction,
        why_no_correction="why_no_vvix_share",
    )


def index_table(series: pl.DataFrame) -> pl.DataFrame:
    """`trade_date` and a column for each index."""
    closes = index_closes(series, "VIX").select("trade_date")
    for index in INDICES:
        closes = closes.join(index_closes(series, index.name, index.name), on="trade_date", how="left")
    return closes.filter(pl.any_horizontal(pl.col(_LONGER).is_not_null())).sort("trade_date")


FROM_INDICES = Method(
    "indices",
    "a smooth curve through the published indices, with a correction from VVIX",
    Source("indices", "the published indices", tuple(index.name for index in INDICES), is_estimate=True),
    _rows,
    ("staging.series", "marts.futures_daily", "staging.monthly_expiries"),
    correction_inputs=("VVIX",),
    preference=30,
    is_scored=True,
)
METHODS = (FROM_INDICES,)
