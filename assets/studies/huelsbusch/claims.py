"""What Hülsbusch and Kraftschik conclude, in their abstract and sections 2.3 and 4."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import polars as pl

from analytics.calendars import options_calendar
from analytics.inference.block_jackknife import Fits, Floats
from assets.columns import OK
from assets.model import Inputs
from assets.studies.claims import Check, Claim, Specification
from assets.studies.claims.checking import FEWEST_MONTHS
from assets.studies.framework import Sample
from assets.studies.huelsbusch._panel import (
    BOUNDS,
    CHAINS,
    METHODS,
    POST_CRISIS,
    SHOWN_BUCKETS,
    HuelsbuschOptions,
    contract_days,
)
from assets.studies.huelsbusch._violations import next_day_changes
from assets.studies.huelsbusch.study import STUDY as _TABLES

_NEEDS = f"a year or more of {CHAINS}"
_GRIDS = {"interpolated smiles": True, "listed strikes": False}
_THEIR_STRIKES = {"strikes": "interpolated smiles"}
_BUCKET_NAMES = dict(zip(SHOWN_BUCKETS, ("9 to 30 days", "61 to 90 days", "151 to 183 days"), strict=True))
_MEMORY_MONTHS = 2
# The largest error that the paper puts down to limited strikes, in percent.
_TRUNCATION_ERROR = 3

_Choices = dict[str, str]


@dataclass(frozen=True)
class _Results:
    panels: dict[str, pl.DataFrame]
    smiles: pl.DataFrame
    settles: pl.DataFrame
    experiments: pl.DataFrame

    def by_maturity(self, sample: Sample) -> Iterator[tuple[_Choices, pl.DataFrame]]:
        for (grid, rows), (bucket, name) in product(self.panels.items(), _BUCKET_NAMES.items()):
            yield {"strikes": grid, "maturity": name}, sample.cut(rows).filter(bucket=bucket)

    def fronts(self, period: Sample) -> Iterator[tuple[_Choices, str, pl.DataFrame]]:
        for (grid, rows), method in product(self.panels.items(), METHODS[::-1]):
            yield {"strikes": grid, "method": method}, method, period.cut(rows).filter(bucket="T1")


def _prepare(inputs: Inputs) -> _Results:
    panels = {grid: contract_days(inputs, HuelsbuschOptions(smile=smile)) for grid, smile in _GRIDS.items()}
    return _Results(
        {grid: rows for grid, rows in panels.items() if rows["squared_error"].count() >= FEWEST_MONTHS},
        inputs["marts.option_smiles_daily"],
        inputs["marts.futures_daily"].select("trade_date", "expiry_date", "settle"),
        inputs["studies.huelsbusch_model"].filter(status=OK).sort("position"),
    )


def _error(method: str) -> pl.Expr:
    return 100 * (pl.col(f"model_free_future_{method}") / pl.col("future") - 1)


def _in_the_model(results: _Results, **labels: str) -> Iterator[Check]:
    """Only the methods that integrate through the money."""
    for method in METHODS[::-1]:
        for cell in results.experiments.filter(variant=method, **labels).iter_rows(named=True):
            choices = {"method": method, "maturity": cell["row_label"]}
            yield Check(choices | ({"wings": cell["panel"]} if cell["panel"] else {}), abs(cell["estimate"]))


def _limited_strikes(results: _Results, sample: Sample) -> Iterator[Check]:
    return _in_the_model(results, exhibit="Table 1", column_label="empirical")


def _discretisation(results: _Results, sample: Sample) -> Iterator[Check]:
    return _in_the_model(results, exhibit="Sources of error", column_label="discretisation")


def _large_errors(results: _Results, sample: Sample) -> Iterator[Specification]:
    for (choices, rows), method in product(results.by_maturity(sample), METHODS[::-1]):
        yield Specification(choices | {"method": method}, rows, _error(method).abs(), (), _MEMORY_MONTHS)


def _cboe_underprices(results: _Results, sample: Sample) -> Iterator[Specification]:
    for choices, rows in results.by_maturity(sample):
        yield Specification(choices, rows, _error("cboe"), (), _MEMORY_MONTHS)


def _bkm_is_nearer(results: _Results, sample: Sample) -> Iterator[Specification]:
    for choices, rows in results.by_maturity(sample):
        both = rows.drop_nulls([f"model_free_future_{method}" for method in METHODS])
        stacked = pl.concat(
            both.select("trade_date", "vix", error=_error(method), is_bkm=method == "bkm")
            for method in METHODS
        )
        yield Specification(choices, stacked, pl.col("error"), [pl.col("is_bkm")], _MEMORY_MONTHS)


def _gain_in_bias(fits: Fits) -> Floats:
    cboe, bkm_less_cboe = fits.coefficients.T
    return np.abs(cboe) - np.abs(cboe + bkm_less_cboe)


def _liquidity(results: _Results, sample: Sample) -> Iterator[Specification]:
    for choices, rows in results.by_maturity(sample):
        yield Specification(
            choices, rows, pl.col("squared_error"), [pl.col("spread_vix"), pl.col("spread_spx")]
        )


def _options_adjust(results: _Results, sample: Sample) -> Iterator[Specification]:
    period, (flag, _) = sample.within(POST_CRISIS, sample.end), BOUNDS["below the lower bound"]
    for (choices, method, front), market in product(results.fronts(period), ("SPX", "VIX")):
        changes = next_day_changes(front, results.smiles.filter(underlying=market))
        rows, is_broken = (
            front.join(changes, on="trade_date", maintain_order="left"),
            pl.col(f"{flag}_{method}"),
        )
        yield Specification(choices | {"options": market}, rows, pl.col("change"), [is_broken], period=period)


def _futures_adjust(results: _Results, sample: Sample) -> Iterator[Specification]:
    period, (flag, _) = sample.within(POST_CRISIS, sample.end), BOUNDS["above the upper bound"]
    for choices, method, front in results.fronts(period):
        later = np.busday_offset(front["trade_date"].to_numpy(), 1, "backward", busdaycal=options_calendar())
        rows = front.with_columns(later=pl.Series(later, dtype=pl.Date)).join(
            results.settles.rename({"trade_date": "later"}),
            on=["later", "expiry_date"],
            maintain_order="left",
        )
        change, is_broken = pl.col("settle") - pl.col("future"), pl.col(f"{flag}_{method}")
        yield Specification(choices, rows, change, [is_broken], period=period)


STUDY = replace(
    _TABLES,
    claim_inputs=(*_TABLES.inputs, "studies.huelsbusch_model"),
    prepare=_prepare,
    claims=(
        Claim(
            "limited_strikes",
            "In a model, real ranges of strikes cause only small errors (we read small as under 5%).",
            "below",
            5,
            "At {maturity} the error is {estimate:.2f}%",
            "no data",
            _limited_strikes,
            needs_market_data=False,
        ),
        Claim(
            "discretisation",
            "In a model, using listed strikes without interpolation costs 2% or more.",
            "above",
            2,
            "At {maturity} it costs {estimate:.2f}%",
            "no data",
            _discretisation,
            needs_market_data=False,
        ),
        Claim(
            "large_errors",
            "Real futures are further from their replication than limited strikes explain: over 3%.",
            "above",
            _TRUNCATION_ERROR,
            "At {maturity} the mean absolute error is {estimate:.1f}%",
            _NEEDS,
            _large_errors,
            as_stated=_THEIR_STRIKES,
        ),
        Claim(
            "cboe_underprices",
            "With Cboe's variance, the replication is cheaper than the future.",
            "below",
            0,
            "At {maturity} the mean error is {estimate:+.1f}%",
            _NEEDS,
            _cboe_underprices,
            as_stated=_THEIR_STRIKES,
        ),
        Claim(
            "bkm_is_nearer",
            "With Bakshi, Kapadia and Madan's variance, the replication is less biased.",
            "above",
            0,
            "At {maturity} its mean error is nearer zero by {estimate:.1f}% of the price",
            _NEEDS,
            _bkm_is_nearer,
            _gain_in_bias,
            as_stated=_THEIR_STRIKES,
        ),
        Claim(
            "liquidity",
            "The options' bid-ask spreads explain most of the error.",
            "above",
            0.5,
            "At {maturity} they explain {estimate:.0%} of its variance",
            _NEEDS,
            _liquidity,
            lambda fits: fits.r_squared,
            is_tested=False,
            as_stated=_THEIR_STRIKES,
        ),
        Claim(
            "options_adjust",
            "When the future is below its lower bound, options get cheaper the next day.",
            "below",
            0,
            "At-the-money {options} volatility then moves {estimate:+.2f} points more than usual",
            _NEEDS,
            _options_adjust,
            as_stated=_THEIR_STRIKES,
        ),
        Claim(
            "futures_adjust",
            "When the future is above its upper bound, it gets cheaper the next day.",
            "below",
            0,
            "It then moves {estimate:+.2f} points more than usual",
            _NEEDS,
            _futures_adjust,
            as_stated=_THEIR_STRIKES,
        ),
    ),
)
