"""What Dupoyet, Daigler and Chen conclude, in their abstract and their summary."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Literal

import numpy as np
import polars as pl

from analytics.cev import MODEL_NAMES
from assets.columns import OK
from assets.model import Inputs
from assets.studies import _settlements
from assets.studies.claims import Check, Claim, Specification
from assets.studies.claims.checking import covers
from assets.studies.dupoyet._jumps import NEEDS_BARS
from assets.studies.dupoyet._market import contract_days
from assets.studies.dupoyet._pricing import ERROR_FACTORS, NEEDS_PRICES, priced_by_all, pricing_errors
from assets.studies.dupoyet._settings import JUMP_TEST_PERIOD, PRICING_PERIOD, narrowed
from assets.studies.dupoyet._spot import NEEDS_VIX
from assets.studies.dupoyet.study import STUDY as _TABLES
from assets.studies.framework import Sample
from assets.studies.framework.results import LEAST_COVERAGE

_PRICES = {"close": "closing prices", "settle": "settlements"}
_HIS_PRICES: dict[str, str | list[str]] = {"prices": _PRICES["close"]}
_BUCKETS = ("16-30", "1-15", "31-45", "46-60", "over 60")
_UNITS = {"MAPE": "percent", "absolute bp": "hundredths of a point"}
# A model's error fades only as its two-year window moves on.
_MEMORY_MONTHS = 3
# The paper names no size. A model that cuts the error by less than this share does not outperform.
_MATERIAL_GAIN = 0.05
_FEWEST_CLOSES = 500
_ROW_ORDER = "The directions are those of the text; the rows of Table IV seem to be printed in reverse order."
_SIGNED = "The paper's 0.26 is the mean with signs, and this is the mean without."
_PRINTED_SIGNS = {"future less VIX, %": -1, "log volume": -1, "change in VIX, %": 1}


@dataclass(frozen=True)
class _Results:
    #: For a sample and by price, a row for each contract and day.
    errors: Callable[[Sample], dict[str, pl.DataFrame]]
    cells: pl.DataFrame
    settlements: pl.DataFrame

    def by_price(self, sample: Sample) -> Iterator[tuple[dict[str, str], pl.DataFrame]]:
        for price, label in _PRICES.items():
            yield {"prices": label}, self.errors(sample)[price]

    def pairs(
        self, sample: Sample, *models: str
    ) -> Iterator[tuple[dict[str, str], pl.DataFrame, list[pl.Expr]]]:
        """With the models' absolute errors."""
        for (choices, rows), unit in product(self.by_price(sample), _UNITS):
            yield choices | {"unit": _UNITS[unit]}, rows, [pl.col(f"{model} {unit}") for model in models]


def _prepare(inputs: Inputs) -> _Results:
    @cache
    def errors(sample: Sample) -> dict[str, pl.DataFrame]:
        priced = priced_by_all(inputs["marts.model_prices_daily"], contract_days(inputs, sample))
        return {price: pricing_errors(priced, price) for price in _PRICES}

    return _Results(errors, inputs["studies.dupoyet"].filter(status=OK), _settlements.settlements(inputs))


def _on_prices(
    choices: dict[str, str], rows: pl.DataFrame, sample: Sample, response: pl.Expr, *regressors: pl.Expr
) -> Specification:
    test: Literal["classical"] | None = "classical" if regressors else None
    return Specification(
        choices, rows, response, regressors, _MEMORY_MONTHS, test, period=narrowed(sample, PRICING_PERIOD)
    )


def _within_two_percent(results: _Results, sample: Sample) -> Iterator[Specification]:
    for (choices, errors), bucket in product(results.by_price(sample), _BUCKETS):
        rows = errors["trade_date", "vix", "bucket", "CEV MSPE"].filter(bucket=bucket)
        # Not every month had a contract in every bucket, so coverage is that of all the buckets.
        if covers(errors["trade_date"].to_numpy(), narrowed(sample, PRICING_PERIOD)):
            yield Specification(
                choices | {"maturity": f"{bucket} days"}, rows, pl.col("CEV MSPE"), period=Sample("all")
            )


def _cev_prices_best(results: _Results, sample: Sample) -> Iterator[Specification]:
    for rival in ("CIR", "CEVJ", "CIRJ"):
        for choices, rows, (own, other) in results.pairs(sample, "CEV", rival):
            yield _on_prices(choices | {"rival": rival}, rows, sample, own - other)


def _jumps_do_not_help(results: _Results, sample: Sample) -> Iterator[Specification]:
    for model in ("CEV", "CIR"):
        for choices, rows, (plain, jumping) in results.pairs(sample, model, f"{model}J"):
            yield _on_prices(choices | {"model": model}, rows, sample, (plain - jumping) / plain.mean())


def _error_factors(results: _Results, sample: Sample) -> Iterator[Specification]:
    models = ("CEV", *(model for model in MODEL_NAMES if model != "CEV"))
    for (choices, errors), model, (name, sign) in product(
        results.by_price(sample), models, _PRINTED_SIGNS.items()
    ):
        others = [factor for other, factor in ERROR_FACTORS.items() if other != name]
        difference = pl.col(model) - pl.col("future")
        labels = choices | {"model": model, "factor": name}
        factor = sign * ERROR_FACTORS[name]
        yield replace(_on_prices(labels, errors, sample, difference, *others, factor), caveat=_ROW_ORDER)


def _jumps(results: _Results, sample: Sample) -> Iterator[Specification]:
    months = results.cells.filter(sample=sample.name, exhibit="Table I", panel="By month")
    rows = months.select("p_value", trade_date="sample_start")
    for level in (0.05, 0.01):
        excess = (pl.col("p_value") < level).cast(pl.Float64) - level
        yield Specification(
            {"level": f"{level:.0%}"}, rows, 100 * excess, period=narrowed(sample, JUMP_TEST_PERIOD)
        )


def _elasticity(results: _Results, sample: Sample) -> Iterator[Check]:
    """The D tests with short lags, which keep their size in simulation, beside those with the paper's."""
    table = results.cells.filter(
        pl.col("coverage").fill_null(1) >= LEAST_COVERAGE, sample=sample.name, exhibit="Table II"
    )
    cells = {(c["variant"], c["row_label"], c["column_label"]): c for c in table.iter_rows(named=True)}
    for (weights, suffix), model in product((("uncentred", ""), ("centred", "_centred")), ("CIRJ", "CIR")):
        gamma = cells.get((f"cube_root{suffix}", "gamma", model.replace("CIR", "CEV")))
        test, papers = (cells.get((f"{lags}{suffix}", "D", model)) for lags in ("cube_root", "third"))
        if gamma and test and test["n_obs"] >= _FEWEST_CLOSES:
            yield Check(
                {"weights": weights, "model": model},
                gamma["estimate"],
                p_value=test["p_value"],
                paper_p_value=papers["p_value"] if papers else None,
                **{name: test[name] for name in ("n_obs", "sample_start", "sample_end")},
            )


def _settlement(results: _Results, sample: Sample) -> Iterator[Specification]:
    # Not every month had a contract before 2007, so the expiries need not cover the sample.
    yield Specification(
        {}, results.settlements, _settlements.GAP.abs(), period=replace(sample, name="all"), caveat=_SIGNED
    )


STUDY = replace(
    _TABLES,
    claim_inputs=("marts.model_prices_daily", *_settlements.INPUTS, "studies.dupoyet"),
    prepare=_prepare,
    claims=(
        Claim(
            "within_two_percent",
            "The CEV price is within 2% of the future on average, at almost all maturities "
            "(the paper excepts the last 15 days).",
            "below",
            2,
            "At {maturity} to expiry it is {estimate:.1f}% off",
            NEEDS_PRICES,
            _within_two_percent,
            lambda fits: np.abs(fits.coefficients[:, 0]),
            is_tested=False,
            as_stated=_HIS_PRICES
            | {"maturity": [f"{bucket} days" for bucket in _BUCKETS if bucket != "1-15"]},
        ),
        Claim(
            "cev_prices_best",
            "The CEV model prices futures better than the other three.",
            "below",
            0,
            "Its mean absolute error less that of {rival} is {estimate:+.2f}% of the price",
            NEEDS_PRICES,
            _cev_prices_best,
            as_stated=_HIS_PRICES,
        ),
        Claim(
            "jumps_do_not_help",
            "Adding jumps does not improve the prices (we read that as cutting the error by under 5%).",
            "below",
            _MATERIAL_GAIN,
            "Jumps cut the {model} model's error by {estimate:.1%}",
            NEEDS_PRICES,
            _jumps_do_not_help,
            as_stated=_HIS_PRICES,
        ),
        Claim(
            "jumps",
            "The VIX jumps.",
            "above",
            0,
            "A {level} test finds a jump in {estimate:.0f}% more of the months than chance would",
            NEEDS_BARS,
            _jumps,
            as_stated={"level": "5%"},
        ),
        Claim(
            "elasticity",
            "The VIX's own volatility grows faster with its level than the CIR model allows: γ is above 0.5.",
            "above",
            0.5,
            "The fitted γ is {estimate:.2f}",
            NEEDS_VIX,
            _elasticity,
            as_stated={"weights": "uncentred"},
        ),
        Claim(
            "error_factors",
            "The model's error falls with the basis and with volume, and rises with the VIX's change.",
            "above",
            0,
            "The slope on the basis is {estimate:+.3f}, where a plus is the printed direction",
            NEEDS_PRICES,
            _error_factors,
            as_stated=_HIS_PRICES,
        ),
        Claim(
            "settlement",
            "The future and the VIX do not converge at expiry (we read that as over 0.1 points apart).",
            "above",
            0.1,
            "The final settlement is {estimate:.2f} points from the VIX's open on average",
            _settlements.NEEDS,
            _settlement,
        ),
    ),
)
