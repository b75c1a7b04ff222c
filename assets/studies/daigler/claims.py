"""What Daigler, Dupoyet and Patterson conclude, in their abstract and section 8."""

from collections.abc import Iterator
from itertools import product

import polars as pl

from assets.model import Inputs
from assets.studies.claims.claim import Claim, PaperClaims, Specification
from assets.studies.daigler._inputs import PERIOD, VIN_VIF, DaiglerOptions, nearby_days
from assets.studies.framework import Sample

_SOURCES = {VIN_VIF: "VIN and VIF", "cboe": "chains, Cboe's variance", "surface": "chains, fitted smiles"}
_NEEDS = "the VIX futures history, with VIN and VIF (until 2014-10-03) or with daily SPX chains"
_CONVEXITY, _DAYS, _FUTURE = pl.col("implied_convexity"), pl.col("days_to_expiry"), pl.col("future")
_TICK = 0.05


def _prepare(inputs: Inputs) -> pl.DataFrame:
    return nearby_days(inputs, Sample("all"), DaiglerOptions())


def _by_source(days: pl.DataFrame, sample: Sample) -> Iterator[tuple[dict[str, str], pl.DataFrame]]:
    for method, label in _SOURCES.items():
        yield {"bound": label}, sample.cut(days).filter(method=method)


def _often_negative(days: pl.DataFrame, sample: Sample) -> Iterator[Specification]:
    excess = _FUTURE - pl.col("upper_bound")
    breaches = {
        "by any amount": _CONVEXITY < 0,
        "by over a tick": excess > _TICK,
        "by over 1%": excess > _FUTURE / 100,
    }
    for (choices, rows), (label, is_breach) in product(_by_source(days, sample), breaches.items()):
        yield Specification(choices | {"breach": label}, rows, is_breach)


def _beyond_the_spread(days: pl.DataFrame, sample: Sample) -> Iterator[Specification]:
    # Only quoted days count towards coverage, and only breaches towards the share.
    for choices, rows in _by_source(days, sample):
        is_breach = _CONVEXITY < 0
        is_beyond = (pl.col("upper_bound") < pl.col("bid")).fill_null(True)
        yield Specification(choices, rows.filter("is_quoted"), is_beyond & is_breach, [is_breach])


def _volatility(days: pl.DataFrame, sample: Sample) -> Iterator[Specification]:
    measures = {"the VIX": pl.col("vix") / 100, "past S&P 500 variance": pl.col("spx_variance")}
    scalings = {"a year": 365 / _DAYS, "a year, a day more": 365 / (_DAYS + 1), "to expiry": pl.lit(1)}
    for (choices, rows), measure, scaling in product(_by_source(days, sample), measures, scalings):
        labels = choices | {"volatility": measure, "convexity": scaling}
        yield Specification(labels, rows, _CONVEXITY * scalings[scaling], [measures[measure]], 1, "classical")


def _time_to_expiry(days: pl.DataFrame, sample: Sample) -> Iterator[Specification]:
    controls = {"given volume": [pl.col("volume")], "alone": [], "given the VIX": [pl.col("vix")]}
    for (choices, rows), label in product(_by_source(days, sample), controls):
        regressors = [*controls[label], _DAYS / 365]
        yield Specification(choices | {"controls": label}, rows, _CONVEXITY, regressors, 1, "classical")


def _below_realized(days: pl.DataFrame, sample: Sample) -> Iterator[Specification]:
    realized = pl.col("realized_variance")
    # A negative convexity is below any variance, and says nothing of its quality as a forecast.
    kept = {"any convexity": pl.lit(True), "positive convexity": _CONVEXITY > 0}
    for (choices, rows), label in product(_by_source(days, sample), kept):
        yield Specification(
            choices | {"sign": label}, rows.filter(kept[label]), realized > _CONVEXITY, memory_months=2
        )


CLAIMS = PaperClaims(
    "daigler",
    PERIOD,
    ("marts.convexity_daily", "marts.futures_daily", "staging.series"),
    _prepare,
    (
        Claim(
            "often_negative",
            "The future is often above its upper bound: on more than one day in five.",
            "above",
            0.2,
            "It is above the bound from {bound} on {estimate:.0%} of days",
            _NEEDS,
            _often_negative,
        ),
        Claim(
            "beyond_the_spread",
            "Most of these breaches exceed the future's bid-ask spread, which suggests an arbitrage.",
            "above",
            0.5,
            "The bound is below the bid in {estimate:.0%} of breaches",
            "the futures' closing bid and ask, which the free files lack",
            _beyond_the_spread,
        ),
        Claim(
            "volatility",
            "Implied convexity rises with market volatility.",
            "above",
            0,
            "Its slope on {volatility} is {estimate:.2f}",
            _NEEDS,
            _volatility,
        ),
        Claim(
            "time_to_expiry",
            "Implied convexity rises with the time to expiry.",
            "above",
            0,
            "It gains {estimate:.3f} of variance for a year more",
            _NEEDS,
            _time_to_expiry,
        ),
        Claim(
            "below_realized",
            "On most days implied convexity is below the variance that the future goes on to show.",
            "above",
            0.5,
            "It is below on {estimate:.0%} of days",
            _NEEDS,
            _below_realized,
        ),
    ),
)
