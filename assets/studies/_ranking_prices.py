"""The common samples of the ranking: each method's price for each contract and day, side by side."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from assets.marts._series import index_closes
from assets.marts.fair_value import ESTIMATORS, priced

INPUTS = (
    "staging.series",
    "marts.upper_bounds_daily",
    "marts.fair_value_daily",
    "marts.convexity_daily",
    "marts.model_prices_daily",
)
SPOT = "spot VIX"

_KEY = ["trade_date", "expiry_date"]
_MODELS = {model: f"Dupoyet {model}" for model in ("CEVJ", "CEV", "CIRJ", "CIR")}
_VERMA = {estimator: f"Verma {estimator}" for estimator in ESTIMATORS}
_BOUNDS = {
    "upper_bound_indices": "upper bound, indices",
    "upper_bound_vin_vif": "upper bound, vin_vif",
    "upper_bound_chains": "upper bound, cboe",
    "upper_bound_smooth": "upper bound, smooth rule",
    "upper_bound_jump": "upper bound, jump rule",
}
_INDICES, _VIN_VIF, _CBOE, _SMOOTH, _JUMP = _BOUNDS.values()
_BKM, _FREE_CBOE, _FREE_BKM = "upper bound, bkm", "model-free, cboe", "model-free, bkm"
METHODS = (*_BOUNDS.values(), _BKM, _FREE_CBOE, _FREE_BKM, *_VERMA.values(), *_MODELS.values(), SPOT)


@dataclass(frozen=True)
class _Design:
    needs: str
    #: The source of the bound under Verma's fair values, if they take part.
    source: str | None = None
    #: The methods that define the sample: without them there is no ranking.
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


_DESIGNS = {
    "VIX only": _Design("VIX futures and two earlier years of the VIX", required=tuple(_MODELS.values())),
    "no chains": _Design("VIX futures, and the VIX with VIX3M or VIX6M", "indices", (_INDICES,)),
    "VIN and VIF": _Design(
        "VIX futures, VIN and VIF before October 2014", "vin_vif", (_VIN_VIF,), (_INDICES,)
    ),
    "SPX chains": _Design(
        "more days with closing SPX chains and futures", "chains", (_CBOE, _BKM), (_SMOOTH, _JUMP)
    ),
    "all methods": _Design(
        "more days with closing SPX and VIX chains and futures",
        "chains",
        (_CBOE, _BKM, _FREE_CBOE, _FREE_BKM),
        (_SMOOTH, _JUMP, _INDICES),
    ),
}


@dataclass(frozen=True)
class Comparison:
    name: str
    needs: str
    #: Every monthly contract and day with a settlement, and a column for each method that was entered.
    prices: pl.DataFrame
    entered: list[str]
    #: Those less the methods that have no price at all on the days of the required ones.
    ranked: list[str]

    @cached_property
    def common(self) -> pl.DataFrame:
        return self.prices.drop_nulls(self.ranked) if self.ranked else self.prices.clear()


def comparisons(tables: Mapping[str, pl.DataFrame], excluded: Collection[str]) -> list[Comparison]:
    prices = _market_and_model_prices(tables)
    return [
        _comparison(name, design, prices, tables["marts.fair_value_daily"], excluded)
        for name, design in _DESIGNS.items()
    ]


def _comparison(
    name: str, design: _Design, prices: pl.DataFrame, fair_values: pl.DataFrame, excluded: Collection[str]
) -> Comparison:
    others = [*design.optional, *_MODELS.values(), SPOT]
    if design.source:
        prices = _with_fair_values(prices, fair_values, _BOUNDS[f"upper_bound_{design.source}"])
        others = [*_VERMA.values(), *others]
    entered = [method for method in dict.fromkeys([*design.required, *others]) if method not in excluded]
    required = [method for method in design.required if method in entered]
    possible = prices.drop_nulls(required)
    ranked = [method for method in entered if method in required or possible[method].count()]
    return Comparison(name, design.needs, prices, entered, ranked)


def _market_and_model_prices(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    spot = index_closes(tables["staging.series"], "VIX", SPOT)
    prices = (
        tables["marts.upper_bounds_daily"]
        .filter("is_monthly", pl.col("future") > 0)
        .rename(_BOUNDS)
        .select(*_KEY, "days_to_expiry", "future", *_BOUNDS.values())
        .join(spot, on="trade_date", how="left", maintain_order="left")
    )
    convexity = tables["marts.convexity_daily"]
    closing_days = prices.drop_nulls(_CBOE).select("trade_date")
    bounds = convexity.join(closing_days, on="trade_date", how="semi")
    prices = _beside(prices, bounds, "method", "upper_bound", {"bkm": _BKM})
    # A model-free price needs the VIX chain to be a closing one too.
    convexity = convexity.filter(snapshot="close")
    prices = _beside(prices, convexity, "method", "model_free_future", {"cboe": _FREE_CBOE, "bkm": _FREE_BKM})
    return _beside(prices, tables["marts.model_prices_daily"], "model", "model_price", _MODELS)


def _with_fair_values(prices: pl.DataFrame, fair_values: pl.DataFrame, bound: str) -> pl.DataFrame:
    """Reprice on one source's bound, since the mart takes the best source of each day."""
    bounds = prices.select(*_KEY, upper_bound=bound).drop_nulls()
    repriced = priced(fair_values.drop("upper_bound").join(bounds, on=_KEY))
    return _beside(prices, repriced, "estimator", "fair_value", _VERMA)


def _beside(
    prices: pl.DataFrame, table: pl.DataFrame, kind: str, value: str, labels: Mapping[str, str]
) -> pl.DataFrame:
    for name, label in labels.items():
        column = table.filter(pl.col(kind) == name).select(*_KEY, pl.col(value).alias(label))
        prices = prices.join(column, on=_KEY, how="left", maintain_order="left")
    return prices
