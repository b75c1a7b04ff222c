"""Each method's price for each monthly contract and day, side by side."""

from collections.abc import Mapping

import polars as pl

from assets.marts.pricing.fair_value import ESTIMATORS, priced
from assets.marts.pricing.methods import BY_NAME
from assets.marts.series import index_closes
from assets.studies.framework.frames import split_by
from assets.studies.ranking import _baselines

INPUTS = (
    "staging.series",
    "marts.upper_bounds_daily",
    "marts.fair_value_daily",
    "marts.convexity_daily",
    "marts.model_prices_daily",
    "marts.carry_daily",
)
SPOT, VIX3M, LEAST_SQUARES = "spot VIX", "VIX3M", "least-squares drift"
YESTERDAY, MOVED = "yesterday's future", "yesterday's future, moved with the VIX"
REGRESSED = "yesterday's future, moved with the indices"
USUAL_RATIO = "upper bound at its usual ratio"
DUPOYET = {model: f"Dupoyet {model}" for model in ("CEVJ", "CEV", "CIRJ", "CIR")}
VERMA = {estimator: f"Verma {estimator}" for estimator in ESTIMATORS}
#: By column of marts.upper_bounds_daily.
_BOUNDS = {
    "upper_bound_indices": "upper bound, indices",
    "upper_bound_vin_vif": "upper bound, vin_vif",
    "upper_bound_chains": "upper bound, cboe",
    "upper_bound_smooth": "upper bound, smooth rule",
    "upper_bound_jump": "upper bound, jump rule",
}
INDICES, VIN_VIF, CBOE, SMOOTH, JUMP = _BOUNDS.values()
#: By method of marts.convexity_daily.
BOUND = {name: f"upper bound, {name}" for name in BY_NAME if f"upper bound, {name}" not in (VIN_VIF, CBOE)}
BOUND["indices"] = "upper bound, index curve"
FREE = {name: f"model-free, {name}" for name, method in BY_NAME.items() if method.correction_inputs}
VERMA_ON = {BOUND["indices"]: "Verma ar1, index curve", BOUND["surface"]: "Verma ar1, surface"}
#: The market's own earlier prices say much about today's, so these are ranked apart. The last three take
#: only the futures' volatilities from them.
FROM_PAST_FUTURES = (
    REGRESSED,
    MOVED,
    YESTERDAY,
    USUAL_RATIO,
    VERMA["futures"],
    VERMA["futures_weighted"],
    FREE["indices"],
)
METHODS = (
    *(*_BOUNDS.values(), *BOUND.values(), *FREE.values(), *VERMA.values(), *VERMA_ON.values()),
    *(*DUPOYET.values(), LEAST_SQUARES, VIX3M, SPOT, REGRESSED, MOVED, YESTERDAY, USUAL_RATIO),
)

_ESTIMATES = ("estimator", "future", "days_to_expiry", "kappa", "sigma", "variance_kappa")
_KEY = ["trade_date", "expiry_date"]


def prices_side_by_side(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A column for each method but those that rest on a choice of bound."""
    series, convexity = tables["staging.series"], tables["marts.convexity_daily"]
    vix = index_closes(series, "VIX", "vix")
    prices = (
        tables["marts.upper_bounds_daily"]
        .filter("is_monthly", pl.col("future") > 0)
        .select(*_KEY, "days_to_expiry", "future", *(pl.col(c).alias(label) for c, label in _BOUNDS.items()))
        .join(vix.rename({"vix": SPOT}), on="trade_date", how="left", maintain_order="left")
        .join(index_closes(series, "VIX3M", VIX3M), on="trade_date", how="left", maintain_order="left")
    )
    closing_days = prices.drop_nulls(CBOE)["trade_date"].implode()
    bounds = convexity.filter((pl.col("snapshot") == "close") | pl.col("trade_date").is_in(closing_days))
    prices = _beside(prices, bounds, "method", "upper_bound", BOUND)
    # A model-free price needs the VIX chain to be a closing one too.
    prices = _beside(prices, convexity.filter(snapshot="close"), "method", "model_free_future", FREE)
    prices = _beside(prices, tables["marts.model_prices_daily"], "model", "model_price", DUPOYET)
    estimates = tables["marts.carry_daily"].select(*_KEY, pl.col("expected_settle").alias(REGRESSED))
    prices = prices.join(estimates, on=_KEY, how="left", maintain_order="left")
    ar1 = tables["marts.fair_value_daily"].filter(estimator="ar1")
    for bound, label in VERMA_ON.items():
        prices = _beside(prices, _repriced(ar1, prices, bound), "estimator", "fair_value", {"ar1": label})
    prices = _baselines.with_days_and_places(prices)
    return prices.with_columns(
        _baselines.least_squares_price(prices, vix).alias(LEAST_SQUARES),
        _baselines.yesterdays("future").alias(YESTERDAY),
        _baselines.moved_with_the_vix(prices, SPOT).alias(MOVED),
    )


def with_prices_on(bound: str, prices: pl.DataFrame, fair_values: pl.DataFrame) -> pl.DataFrame:
    prices = prices.with_columns(_baselines.at_its_usual_ratio(prices, bound).alias(USUAL_RATIO))
    return _beside(prices, _repriced(fair_values, prices, bound), "estimator", "fair_value", VERMA)


def _repriced(fair_values: pl.DataFrame, prices: pl.DataFrame, bound: str) -> pl.DataFrame:
    """Verma's values on this one bound, since the mart takes the best of each day."""
    bounds = prices.select(*_KEY, upper_bound=bound).drop_nulls()
    return priced(fair_values[[*_KEY, *_ESTIMATES]].join(bounds, on=_KEY))


def _beside(
    prices: pl.DataFrame, table: pl.DataFrame, kind: str, value: str, labels: Mapping[str, str]
) -> pl.DataFrame:
    parts = split_by(table[[*_KEY, kind, value]], kind)
    for name, label in labels.items():
        column = parts[name].select(*_KEY, pl.col(value).alias(label))
        prices = prices.join(column, on=_KEY, how="left", maintain_order="left")
    return prices
