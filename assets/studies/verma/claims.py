"""What Verma asserts. He tests none of it on futures, which were five weeks old when his sample ends."""

from collections.abc import Iterator
from itertools import product

import polars as pl

from assets.marts.daily_grid import vix_on_grid
from assets.marts.pricing.fair_value import ESTIMATORS
from assets.model import Inputs
from assets.studies.claims.claim import Claim, PaperClaims, Specification
from assets.studies.framework import Sample
from assets.studies.verma.study import PERIOD, STUDY, bounds_and_values

_NEEDS = "a year of futures with an upper bound; futures began five weeks before the paper's sample ends"
# Only these are prices of variance swaps. The bound from the indices is read off a coarse curve.
_OPTION_SOURCES = {"vin_vif": "VIN and VIF", "chains": "SPX chains"}
_SOURCES = _OPTION_SOURCES | {"indices": "volatility indices"}
_FUTURE = pl.col("future")
_MEMORY_MONTHS = 3
_TICK = 0.05
_USED = pl.col("^(trade_date|expiry_date|future|upper_bound.*|estimator|mispricing)$")

_Tables = dict[str, pl.DataFrame]


def _prepare(inputs: Inputs) -> _Tables:
    vix = vix_on_grid(inputs["staging.series"])
    bounds, values = (
        rows.select(_USED).join(vix, on="trade_date", how="left", maintain_order="left")
        for rows in bounds_and_values(inputs, Sample("all"))
    )
    return {"vix": vix, "bounds": bounds, "values": values}


def _upper_bound(tables: _Tables, sample: Sample) -> Iterator[Specification]:
    margins = {"by any amount": pl.lit(0), "by over a tick": pl.lit(_TICK), "by over 1%": _FUTURE / 100}
    for (source, name), (label, margin) in product(_OPTION_SOURCES.items(), margins.items()):
        is_breach = _FUTURE - pl.col(f"upper_bound_{source}") > margin
        yield Specification({"bound": name, "breach": label}, sample.cut(tables["bounds"]), is_breach)


def _correction(tables: _Tables, sample: Sample) -> Iterator[Specification]:
    gain = (_FUTURE - pl.col("upper_bound")).abs() - pl.col("mispricing").abs()
    for (source, name), estimator in product(_SOURCES.items(), ESTIMATORS):
        rows = sample.cut(tables["values"]).filter(upper_bound_source=source, estimator=estimator)
        yield Specification({"bound": name, "estimator": estimator}, rows, gain, (), _MEMORY_MONTHS)


def _futures_estimator(tables: _Tables, sample: Sample) -> Iterator[Specification]:
    key, gain = ["trade_date", "expiry_date"], pl.col("by_ar1").abs() - pl.col("mispricing").abs()
    values = sample.cut(tables["values"])
    ar1 = values.filter(estimator="ar1").select(*key, by_ar1="mispricing")
    for (source, name), estimator in product(_SOURCES.items(), ("futures", "futures_weighted")):
        rows = values.filter(upper_bound_source=source, estimator=estimator).join(
            ar1, on=key, maintain_order="left"
        )
        yield Specification({"bound": name, "estimator": estimator}, rows, gain, (), _MEMORY_MONTHS)


def _elasticity(tables: _Tables, sample: Sample) -> Iterator[Specification]:
    """The size of a move is proportional to VIX^β. A day without a move has no logarithm, and drops out."""
    level = pl.col("vix")
    for days in (1, 5):
        size = (level.shift(-days) - level).abs().log()
        yield Specification({"move": f"{days}-day"}, sample.cut(tables["vix"]), size, [level.log()])


CLAIMS = PaperClaims(
    "verma",
    PERIOD,
    STUDY.inputs,
    _prepare,
    (
        Claim(
            "upper_bound",
            "The future stays under its upper bound: it is above on under one day in ten.",
            "below",
            0.1,
            "At mid prices it is above the bound from {bound} on {estimate:.0%} of days",
            _NEEDS,
            _upper_bound,
        ),
        Claim(
            "correction",
            "The fair value is nearer to the future than the upper bound is.",
            "above",
            0,
            "With the bound from {bound} it gains {estimate:+.2f} points on average",
            _NEEDS,
            _correction,
        ),
        Claim(
            "futures_estimator",
            "Estimating the correction from the futures works better than from the VIX's history.",
            "above",
            0,
            "With the bound from {bound} it gains {estimate:+.2f} points on average",
            _NEEDS,
            _futures_estimator,
        ),
        Claim(
            "elasticity",
            "The VIX's moves grow less than in proportion to its level: β is below one.",
            "below",
            1,
            "From {move} moves, β is {estimate:.2f}",
            "the VIX history",
            _elasticity,
        ),
    ),
)
