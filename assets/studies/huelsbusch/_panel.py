"""Hülsbusch's sample: a row for each traded monthly future and day, with all that his exhibits use."""

from datetime import date

import polars as pl
from pydantic import Field

from assets.marts.series import index_closes
from assets.model import Inputs
from assets.studies.framework import StudyOptions

PERIOD = (date(2006, 9, 1), date(2015, 8, 31))
POST_CRISIS = date(2010, 1, 4)
METHODS = ("cboe", "bkm")
#: The most days to expiry in each maturity bucket.
BUCKETS = {"T1": 30, "T2": 60, "T3": 90, "T4": 120, "T5": 150, "T6": 183}
SHOWN_BUCKETS = ("T1", "T3", "T6")
#: The flag and the bound of each violation. The panel has them, and the model-free future, for each method.
BOUNDS = {
    "above the upper bound": ("is_above_bound_ask", "bound_ask"),
    "below the lower bound": ("is_below_bound_bid", "bound_bid"),
}
FUTURES = "VIX futures with volume"
CHAINS = "closing SPX and VIX option chains on days with futures prices"
#: The paper's variables: the panel's column, and the data that it takes.
VARIABLES = {
    "squared future": ("squared_future", FUTURES),
    "forward variance": ("forward_variance", CHAINS),
    "convexity correction": ("correction", CHAINS),
    "squared-price error": ("squared_error", CHAINS),
    "SPX spread": ("spread_spx", CHAINS),
    "VIX spread": ("spread_vix", CHAINS),
    "VIX": ("vix", "VIX futures and the VIX history"),
    "VVIX": ("vvix", "VIX futures and the VVIX history"),
    "SPX volume": (
        "spx_option_volume",
        "VIX futures, and SPX chains with volume or Cboe's SPX option volume",
    ),
    "VIX volume": ("vix_option_volume", "VIX futures and VIX option chains with volume"),
    "TED": ("ted", "VIX futures and the TED spread"),
}

_KEY = ["trade_date", "expiry_date"]
_FEWEST_DAYS = 9


class HuelsbuschOptions(StudyOptions):
    smile: bool = Field(
        default=True, description="Integrate over interpolated smiles; if false, sum over listed strikes."
    )
    straddled_only: bool = Field(
        default=False, description="Leave out futures that settle before the first SPX expiry that is used."
    )
    lags: int | None = Field(default=None, ge=0, description="Newey-West lags; by default 4 (n/100)^(2/9).")


def contract_days(inputs: Inputs, options: HuelsbuschOptions) -> pl.DataFrame:
    """Variances are decimal and prices in points. What needs options is NULL on days without usable ones."""
    grid, days = "_smile" if options.smile else "", pl.col("days_to_expiry")
    rows = (
        inputs.scan("marts.futures_daily")
        .filter("is_monthly", pl.col("volume") > 0, days.is_between(_FEWEST_DAYS, max(BUCKETS.values())))
        .drop_nulls("settle")
        .select(
            *_KEY,
            "volume",
            future="settle",
            squared_future=(pl.col("settle") / 100) ** 2,
            bucket=pl.coalesce(pl.when(days <= most).then(pl.lit(name)) for name, most in BUCKETS.items()),
        )
    )
    convexity = inputs.scan("marts.convexity_daily").filter(snapshot="close")
    if options.straddled_only:
        convexity = convexity.filter(~pl.col("is_extrapolated"))
    for part in (*_replication(convexity, grid), _liquidity(inputs, grid)):
        rows = rows.join(part, on=_KEY, how="left")
    for name in ("VIX", "VVIX"):
        index = index_closes(inputs["staging.series"], name, name.lower())
        rows = rows.join(index.lazy(), on="trade_date", how="left")
    is_replicated = pl.col("forward_variance").is_not_null()
    return (
        rows.sort(_KEY)
        .with_columns(
            pl.when(is_replicated).then(pl.col("spread_spx", "spread_vix")),
            squared_error=pl.col("forward_variance") - pl.col("correction") - pl.col("squared_future"),
        )
        .collect(engine="in-memory")
    )


def _replication(convexity: pl.LazyFrame, grid: str) -> list[pl.LazyFrame]:
    usable = convexity.drop_nulls([f"forward_variance{grid}", f"convexity_correction{grid}"])
    by_method = ("model_free_future", *(name for names in BOUNDS.values() for name in names))
    prices = [
        usable.filter(method=method).select(*_KEY, **{f"{name}_{method}": name + grid for name in by_method})
        for method in METHODS
    ]
    variances = usable.filter(method="bkm").select(
        *_KEY, forward_variance=f"forward_variance{grid}", correction=f"convexity_correction{grid}"
    )
    return [*prices, variances]


def _liquidity(inputs: Inputs, grid: str) -> pl.LazyFrame:
    return inputs.scan("marts.liquidity_daily").select(
        *_KEY,
        "ted",
        pl.col("^(spx|vix)_(lowest|highest)_moneyness$"),
        pl.col("spx_option_volume", "vix_option_volume") / 1e6,
        spread_spx=f"spread_spx_bkm{grid}",
        spread_vix=f"spread_vix{grid}",
    )
