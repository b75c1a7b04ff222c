"""One contract's bound a day from Cboe's VIN and VIF, after Daigler, Dupoyet and Patterson (2014)."""

import polars as pl

from analytics.convexity import vin_vif_forward_variances
from analytics.vol_index import WEEKLY_VIX_START
from assets.marts.options.chain_contracts import with_calendar
from assets.marts.pricing.errors import in_quadrature
from assets.marts.pricing.method import Market, Method, Source
from assets.marts.series import index_closes

#: The relative error of a bound from closes that are not stale.
_ERROR = 0.02


def _rows(market: Market) -> pl.DataFrame:
    # From then on VIN and VIF refer to weekly expiries, a week apart.
    series = market["staging.series"].filter(pl.col("trade_date") < WEEKLY_VIX_START)
    vin, vif = (index_closes(series, name, name.lower()) for name in ("VIN", "VIF"))
    rows = vin_vif_forward_variances(vin.join(vif, on="trade_date", how="full", coalesce=True))
    rows = rows.join(index_closes(series, "VIX", "vix"), on="trade_date", how="left")
    difference = pl.col("implied_vix") - pl.col("vix")
    staleness = difference.fill_null(0) / pl.col("implied_vix")
    return with_calendar(rows, market["staging.monthly_expiries"]).with_columns(
        snapshot=pl.lit("close"),
        vin_vif_difference=difference,
        forward_variance_se=2 * pl.col("forward_variance") * in_quadrature(pl.lit(_ERROR), staleness),
        why_no_variance=pl.lit("VIN or VIF is missing"),
    )


VIN_VIF = Method(
    "vin_vif",
    "Cboe's VIN and VIF, until 2014-10-03, which give no correction, bid, ask or smile",
    # The VIX enters the error.
    Source("vin_vif", "VIN and VIF", ("VIN", "VIF", "VIX")),
    _rows,
    ("staging.series", "staging.monthly_expiries"),
    preference=20,
)
METHODS = (VIN_VIF,)
