"""What Verma asserts. He tests none of it on futures, which were five weeks old when his sample ends."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import polars as pl

from analytics.inference.block_jackknife import Fits, Floats
from assets.marts.daily_grid import vix_on_grid
from assets.marts.pricing.fair_value import ESTIMATORS
from assets.model import Inputs
from assets.studies._vin_vif import VIN_AND_VIF, bound_caveat
from assets.studies.claims import Claim, Specification
from assets.studies.framework import Sample
from assets.studies.framework.series import daily_closes
from assets.studies.verma.study import STUDY as _TABLES
from assets.studies.verma.study import bounds_and_values

_NEEDS = "a year of futures with an upper bound; futures began five weeks before the paper's sample ends"
# Only these are prices of variance swaps. The bound from the indices is read off a coarse curve.
_OPTION_SOURCES = {"vin_vif": VIN_AND_VIF, "chains": "SPX chains"}
_SOURCES = _OPTION_SOURCES | {"indices": "volatility indices"}
_FUTURE = pl.col("future")
_MEMORY_MONTHS = 3
_HIS_BOUND: dict[str, str | list[str]] = {"bound": list(_OPTION_SOURCES.values())}
#: The days that each index looks ahead.
_TERMS = {"VIX3M": 93, "VIX6M": 184, "VIX1Y": 366}
_KAPPAS = np.linspace(-20, 200, 2200)
_ASIDE = "His 0.65 is an aside, and probably the exponent of the squared VIX, which is half of β."
_USED = pl.col("^(trade_date|expiry_date|future|upper_bound.*|estimator|mispricing)$")

_Tables = dict[str, pl.DataFrame]


def _prepare(inputs: Inputs) -> _Tables:
    vix = vix_on_grid(inputs["staging.series"])
    bounds, values = (
        rows.select(_USED).join(vix, on="trade_date", how="left", maintain_order="left")
        for rows in bounds_and_values(inputs, Sample("all"))
    )
    curve = vix
    for name in _TERMS:
        closes = daily_closes(inputs, name).rename({"value": name})
        curve = curve.join(closes, on="trade_date", how="left", maintain_order="left")
    return {"vix": vix, "curve": curve, "bounds": bounds, "values": values}


def _on_bound(choices: dict[str, str], rows: pl.DataFrame, response: pl.Expr) -> Specification:
    return Specification(choices, rows, response, (), _MEMORY_MONTHS, caveat=bound_caveat(choices["bound"]))


def _upper_bound(tables: _Tables, sample: Sample) -> Iterator[Specification]:
    for (source, name), (unit, size) in product(
        _SOURCES.items(), {"points": pl.lit(1), "percent": _FUTURE / 100}.items()
    ):
        time_value = (pl.col(f"upper_bound_{source}") - _FUTURE) / size
        yield _on_bound({"bound": name, "unit": unit}, sample.cut(tables["bounds"]), time_value)


def _correction(tables: _Tables, sample: Sample) -> Iterator[Specification]:
    gain = (_FUTURE - pl.col("upper_bound")).abs() - pl.col("mispricing").abs()
    for (source, name), estimator in product(_SOURCES.items(), ESTIMATORS):
        rows = sample.cut(tables["values"]).filter(upper_bound_source=source, estimator=estimator)
        yield _on_bound({"bound": name, "estimator": estimator}, rows, gain)


def _futures_estimator(tables: _Tables, sample: Sample) -> Iterator[Specification]:
    key, gain = ["trade_date", "expiry_date"], pl.col("by_ar1").abs() - pl.col("mispricing").abs()
    values = sample.cut(tables["values"])
    ar1 = values.filter(estimator="ar1").select(*key, by_ar1="mispricing")
    for (source, name), estimator in product(_SOURCES.items(), ("futures", "futures_weighted")):
        rows = values.filter(upper_bound_source=source, estimator=estimator).join(
            ar1, on=key, maintain_order="left"
        )
        yield _on_bound({"bound": name, "estimator": estimator}, rows, gain)


def _elasticity(tables: _Tables, sample: Sample) -> Iterator[Specification]:
    """The size of a move is proportional to VIX^β. A day without a move has no logarithm, and drops out."""
    level = pl.col("vix")
    for days in (1, 5):
        size = (level.shift(-days) - level).abs().log()
        yield Specification(
            {"move": f"{days}-day"}, sample.cut(tables["vix"]), size, [level.log()], caveat=_ASIDE
        )


def _variance_curve(tables: _Tables, sample: Sample) -> Iterator[Specification]:
    """Appendix B.1: κ from how much less a longer variance swap rate moves than the squared VIX."""
    for (name, term), days in product(_TERMS.items(), (1, 5)):
        longer, spot = ((pl.col(index) ** 2).diff(days) for index in (name, "vix"))
        choices = {"index": name, "move": f"{days}-day"}
        yield Specification(choices, tables["curve"], longer, [spot], measure=partial(_kappa, days=term))


def _kappa(fits: Fits, days: int) -> Floats:
    """A rate for T years moves in proportion to (1 - exp(-κT)) / κT."""
    ratio_of_volatilities = np.abs(fits.coefficients[:, -1]) / np.sqrt(fits.r_squared)
    ratios = np.expm1(-_KAPPAS * days / 365) / np.expm1(-_KAPPAS * 30 / 365) * 30 / days
    return np.interp(ratio_of_volatilities, ratios[::-1], _KAPPAS[::-1])


STUDY = replace(
    _TABLES,
    prepare=_prepare,
    claims=(
        Claim(
            "upper_bound",
            "The future lies below its upper bound, by a time value (we ask that only of the average).",
            "above",
            0,
            "The bound from {bound} less the future is {estimate:+.2f} points",
            _NEEDS,
            _upper_bound,
            as_stated=_HIS_BOUND | {"unit": "points"},
        ),
        Claim(
            "correction",
            "The fair value is nearer to the future than the upper bound is.",
            "above",
            0,
            "With the bound from {bound} it gains {estimate:+.2f} points on average",
            _NEEDS,
            _correction,
            as_stated=_HIS_BOUND,
        ),
        Claim(
            "futures_estimator",
            "Estimating the correction from the futures works better than from the VIX's history.",
            "above",
            0,
            "With the bound from {bound} it gains {estimate:+.2f} points on average",
            _NEEDS,
            _futures_estimator,
            as_stated=_HIS_BOUND,
        ),
        Claim(
            "elasticity",
            "The VIX's moves grow less than in proportion to its level: β is below one.",
            "below",
            1,
            "From {move} moves, β is {estimate:.2f}",
            "the VIX history",
            _elasticity,
            as_stated={"move": "1-day"},
        ),
        Claim(
            "variance_curve",
            "Variance reverts to its mean, so longer variance swap rates move less: their κ is positive.",
            "above",
            0,
            "The moves of {index} against the VIX's give κ = {estimate:.1f}",
            "the VIX history with VIX3M, VIX6M or VIX1Y, which start after the paper's sample",
            _variance_curve,
            as_stated={"move": "1-day"},
        ),
    ),
)
