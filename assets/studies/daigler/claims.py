"""What Daigler, Dupoyet and Patterson conclude, in their abstract and sections 7.3 and 8."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import polars as pl

from assets.model import Inputs
from assets.studies import _settlements
from assets.studies._vin_vif import VIN_AND_VIF, bound_caveat
from assets.studies.claims import Claim, Specification
from assets.studies.daigler._inputs import VIN_VIF, DaiglerOptions, nearby_days
from assets.studies.daigler.study import STUDY as _TABLES
from assets.studies.framework import Sample

_SOURCES = {VIN_VIF: VIN_AND_VIF, "cboe": "chains, Cboe's variance", "surface": "chains, fitted smiles"}
_NEEDS = "the VIX futures history, with VIN and VIF (until 2014-10-03) or with daily SPX chains"
_CONVEXITY, _DAYS, _FUTURE = pl.col("implied_convexity"), pl.col("days_to_expiry"), pl.col("future")
_THEIR_COUNT = "The count that they cite, 6 of 33, is of the expiries until May 2007."
_TICK = 0.05
# The second is the calculation behind VIN and VIF.
_HIS_BOUND: dict[str, str | tuple[str, ...]] = {"bound": (_SOURCES[VIN_VIF], _SOURCES["cboe"])}


@dataclass(frozen=True)
class _Days:
    nearby: pl.DataFrame
    settlements: pl.DataFrame


def _prepare(inputs: Inputs) -> _Days:
    return _Days(nearby_days(inputs, Sample("all"), DaiglerOptions()), _settlements.settlements(inputs))


def _by_source(days: _Days, sample: Sample) -> Iterator[tuple[dict[str, str], pl.DataFrame]]:
    for method, label in _SOURCES.items():
        yield {"bound": label}, sample.cut(days.nearby).filter(method=method)


def _on_bound(choices: dict[str, str], *details: Any, **named: Any) -> Specification:
    return replace(Specification(choices, *details, **named), caveat=bound_caveat(choices["bound"]))


def _often_negative(days: _Days, sample: Sample) -> Iterator[Specification]:
    excess = _FUTURE - pl.col("upper_bound")
    breaches = {
        "by any amount": _CONVEXITY < 0,
        "by over a tick": excess > _TICK,
        "by over 1%": excess > _FUTURE / 100,
    }
    for (choices, rows), (label, is_breach) in product(_by_source(days, sample), breaches.items()):
        yield _on_bound(choices | {"breach": label}, rows, is_breach)


def _beyond_the_spread(days: _Days, sample: Sample) -> Iterator[Specification]:
    # Only quoted days count towards coverage, and only breaches towards the share.
    for choices, rows in _by_source(days, sample):
        is_breach = _CONVEXITY < 0
        is_beyond = (pl.col("upper_bound") < pl.col("bid")).fill_null(True)
        yield _on_bound(choices, rows.filter("is_quoted"), is_beyond & is_breach, [is_breach])


def _volatility(days: _Days, sample: Sample) -> Iterator[Specification]:
    measures = {"the VIX": pl.col("vix") / 100, "past S&P 500 variance": pl.col("spx_variance")}
    scalings = {"a year": 365 / _DAYS, "a year, a day more": 365 / (_DAYS + 1), "to expiry": pl.lit(1)}
    for (choices, rows), measure, scaling in product(_by_source(days, sample), measures, scalings):
        labels = choices | {"volatility": measure, "convexity": scaling}
        yield _on_bound(labels, rows, _CONVEXITY * scalings[scaling], [measures[measure]], 1, "classical")


def _time_to_expiry(days: _Days, sample: Sample) -> Iterator[Specification]:
    controls = {"given volume": [pl.col("volume")], "alone": [], "given the VIX": [pl.col("vix")]}
    for (choices, rows), label in product(_by_source(days, sample), controls):
        regressors = [*controls[label], _DAYS / 365]
        yield _on_bound(choices | {"controls": label}, rows, _CONVEXITY, regressors, 1, "classical")


def _below_realized(days: _Days, sample: Sample) -> Iterator[Specification]:
    realized = pl.col("realized_variance")
    # A negative convexity is below any variance, and says nothing of its quality as a forecast.
    kept = {"any convexity": pl.lit(True), "positive convexity": _CONVEXITY > 0}
    for (choices, rows), label in product(_by_source(days, sample), kept):
        yield _on_bound(
            choices | {"sign": label}, rows.filter(kept[label]), realized > _CONVEXITY, memory_months=2
        )


def _settlement(days: _Days, sample: Sample) -> Iterator[Specification]:
    for label, margin in {"by any amount": 0, "by over a tick": _TICK}.items():
        yield Specification(
            {"above": label}, days.settlements, _settlements.GAP.gt(margin), caveat=_THEIR_COUNT
        )


STUDY = replace(
    _TABLES,
    claim_inputs=("marts.convexity_daily", *_settlements.INPUTS),
    prepare=_prepare,
    claims=(
        Claim(
            "often_negative",
            "The future is often above its upper bound (we read often as over one day in five).",
            "above",
            0.2,
            "It is above the bound from {bound} on {estimate:.0%} of days",
            _NEEDS,
            _often_negative,
            as_stated=_HIS_BOUND | {"breach": "by any amount"},
        ),
        Claim(
            "beyond_the_spread",
            "Most of these breaches exceed the future's bid-ask spread, which suggests an arbitrage.",
            "above",
            0.5,
            "The bound is below the bid in {estimate:.0%} of breaches",
            "the futures' closing bid and ask, which the free files lack",
            _beyond_the_spread,
            as_stated=_HIS_BOUND,
        ),
        Claim(
            "volatility",
            "Implied convexity rises with market volatility.",
            "above",
            0,
            "Its slope on {volatility} is {estimate:.2f}",
            _NEEDS,
            _volatility,
            as_stated=_HIS_BOUND | {"convexity": "a year"},
        ),
        Claim(
            "time_to_expiry",
            "Implied convexity rises with the time to expiry.",
            "above",
            0,
            "It gains {estimate:.3f} of variance for a year more",
            _NEEDS,
            _time_to_expiry,
            as_stated=_HIS_BOUND | {"controls": "given volume"},
        ),
        Claim(
            "below_realized",
            "On most days implied convexity is below the variance that the future goes on to show.",
            "above",
            0.5,
            "It is below on {estimate:.0%} of days",
            _NEEDS,
            _below_realized,
            as_stated=_HIS_BOUND | {"sign": "any convexity"},
        ),
        Claim(
            "settlement",
            "Settlement does not explain the breaches: it is above the VIX at a minority of expiries.",
            "below",
            0.5,
            "It is above the VIX's open at {estimate:.0%} of expiries",
            _settlements.NEEDS,
            _settlement,
            as_stated={"above": "by any amount"},
        ),
    ),
)
