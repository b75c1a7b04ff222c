"""The out-of-sample errors: Tables III and IV, Figures 4 to 6, and the figures that the text quotes."""

import math
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.cev import MODEL_NAMES
from analytics.long_run_covariance import bartlett_covariance
from analytics.regression import InsufficientData, regress
from assets.model import Inputs
from assets.studies._dupoyet.market import mean_by
from assets.studies._dupoyet.settings import PRICING_PERIOD, narrowed
from assets.studies._framework import ExhibitWriter, Results

NEEDS_PRICES = "VIX futures, and daily VIX closes from two years before them"
_BUCKETS = {"1-15": 15, "16-30": 30, "31-45": 45, "46-60": 60, "over 60": math.inf}
_WITHIN_60, _FROM_16_TO_60 = list(_BUCKETS)[:4], list(_BUCKETS)[1:4]
_PANELS = {"A": ("MSPE", "MAPE"), "B": ("signed bp", "absolute bp")}
# A model's error fades only as its two-year window moves on, so errors stay correlated for months.
_MEMORY_DAYS = 63
_FEWEST_ERRORS = 10


def write_pricing(inputs: Inputs, rows: pl.DataFrame, results: Results) -> None:
    """`rows` are the sample's contracts and days."""
    priced = _priced_by_all(inputs["marts.model_prices_daily"], rows)
    period = narrowed(results.sample, PRICING_PERIOD)
    for price in ("close", "settle"):
        errors = _errors(priced, price)
        for panel, measures in _PANELS.items():
            with results.exhibit(
                "Table III", needs=NEEDS_PRICES, variant=price, panel=panel, period=period
            ) as table:
                _write_by_maturity(table, table.uses(errors), measures)
        with results.exhibit("Headlines", needs=NEEDS_PRICES, variant=price, period=period) as table:
            _write_headlines(table, table.uses(errors))
        for panel in ("classical", "Newey-West"):
            with results.exhibit(
                "Table IV", needs=NEEDS_PRICES, variant=price, panel=panel, period=period
            ) as table:
                _write_regressions(table, table.uses(errors), is_robust=panel == "Newey-West")
    errors = _errors(priced, "settle")
    with results.exhibit("Errors by contract", needs=NEEDS_PRICES, period=period) as table:
        _write_by_contract(table, table.uses(errors))
    _plot_errors(errors, results)


def _priced_by_all(prices: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Models are compared on the same contracts and days, so none gains by failing on the hard ones."""
    key = ("trade_date", "expiry_date")
    return (
        prices.select(*key, "model", "model_price")
        .drop_nulls()
        .filter(pl.len().over(key) == len(MODEL_NAMES))
        .join(rows, on=key)
        .sort(*key, "model")
    )


def _errors(priced: pl.DataFrame, price: str) -> pl.DataFrame:
    """Equation 11, market less model: in percent of the model price, and in hundredths of a point."""
    gap, days = pl.col(price) - pl.col("model_price"), pl.col("days_to_expiry")
    share = 100 * gap / pl.col("model_price")
    return priced.drop_nulls(price).with_columns(
        future=price,
        bucket=pl.coalesce(pl.when(days <= last).then(pl.lit(name)) for name, last in _BUCKETS.items()),
        **{"MSPE": share, "MAPE": share.abs(), "signed bp": 100 * gap, "absolute bp": 100 * gap.abs()},
    )


def _lags(errors: pl.DataFrame) -> int:
    """Rows are in date order, so this many cover the other contracts of the day and the months before."""
    return min(round(_MEMORY_DAYS * errors.height / errors["trade_date"].n_unique()), errors.height // 4)


def _in_buckets(errors: pl.DataFrame, model: str, buckets: list[str]) -> pl.DataFrame:
    chosen = errors.filter(pl.col("model") == model, pl.col("bucket").is_in(buckets))
    if chosen.height < _FEWEST_ERRORS:
        raise InsufficientData(f"{chosen.height} prices, and at least {_FEWEST_ERRORS} are needed")
    return chosen


def _write_by_maturity(table: ExhibitWriter, errors: pl.DataFrame, measures: tuple[str, str]) -> None:
    for label, buckets in ({name: [name] for name in _BUCKETS} | {"all": list(_BUCKETS)}).items():
        for measure, model in product(measures, MODEL_NAMES):
            with table.attempt(row=f"{measure}, {label}", column=model) as cell:
                chosen = _in_buckets(errors, model, buckets)
                values, n = chosen[measure].to_numpy(), chosen.height
                error = math.sqrt(bartlett_covariance(values[None], _lags(chosen))[0, 0] / n)
                cell.cell(f"{measure}, {label}", model, values.mean(), std_error=error, n_obs=n)
                cell.cell(f"{measure} s.d., {label}", model, values.std(ddof=1), n_obs=n)


def _write_headlines(table: ExhibitWriter, errors: pl.DataFrame) -> None:
    everything = list(_BUCKETS)
    headlines = (
        ("largest MSPE, any maturity", "MSPE", everything, _largest),
        ("mean MSPE, 16-60", "MSPE", _FROM_16_TO_60, np.mean),
        ("largest MSPE, 16-60", "MSPE", _FROM_16_TO_60, _largest),
        ("smallest signed bp, 16-60", "signed bp", _FROM_16_TO_60, np.min),
        ("largest signed bp, 16-60", "signed bp", _FROM_16_TO_60, _largest),
        ("smallest MAPE, any maturity", "MAPE", everything, np.min),
        ("largest MAPE, any maturity", "MAPE", everything, np.max),
        ("largest MAPE, 1-60", "MAPE", _WITHIN_60, np.max),
        ("smallest absolute bp, any maturity", "absolute bp", everything, np.min),
        ("largest absolute bp, 1-60", "absolute bp", _WITHIN_60, np.max),
    )
    for model in MODEL_NAMES:
        with table.attempt(column=model) as column:
            parts = {name: _in_buckets(errors, model, [name]) for name in _BUCKETS}
            for label, measure, buckets, summarise in headlines:
                means = np.array([parts[name][measure].to_numpy().mean() for name in buckets])
                column.cell(label, model, summarise(means), n_obs=sum(parts[name].height for name in buckets))


def _largest(means: NDArray[np.float64]) -> float:
    return float(np.abs(means).max())


def _write_regressions(table: ExhibitWriter, errors: pl.DataFrame, *, is_robust: bool) -> None:
    """Equation 12. A day without trades has no log volume, and drops out."""
    future, vix = pl.col("future"), pl.col("vix")
    for model in MODEL_NAMES:
        rows = errors.filter(pl.col("model") == model)
        factors = rows.select(
            sqrt_years=(pl.col("days_to_expiry") / 365).sqrt(),
            log_future=future.log(),
            basis_percent=100 * (future - vix) / vix,
            log_volume=pl.col("volume").log(),
            vix_change_percent=100 * (vix / pl.col("vix_before") - 1),
        )
        with table.attempt(column=model) as column:
            lags = _lags(rows) if is_robust else None
            column.regression(model, regress(rows["model_price"] - rows["future"], factors.to_dict(), lags))


def _write_by_contract(table: ExhibitWriter, errors: pl.DataFrame) -> None:
    for (expiry, model), rows in errors.sort("expiry_date", maintain_order=True).group_by(
        "expiry_date", "model", maintain_order=True
    ):
        for measure in _PANELS["A"]:
            table.cell(str(expiry), f"{model} {measure}", rows[measure].to_numpy().mean(), n_obs=rows.height)


def _plot_errors(errors: pl.DataFrame, results: Results) -> None:
    def plot(figure: str, series: str, rows: pl.DataFrame, key: str) -> None:
        means = mean_by(rows, key, "MSPE")
        results.plot(figure, series, means[key], means["MSPE"])

    for model in MODEL_NAMES:
        rows = errors.filter(pl.col("model") == model)
        plot("Figure 4", model, rows.filter(pl.col("bucket") == "16-30"), "expiry_date")
        plot("Figure 6", model, rows, "days_to_expiry")
    cev = errors.filter(pl.col("model") == "CEV").with_columns(month=pl.col("trade_date").dt.month_start())
    for bucket in _BUCKETS:
        plot("Figure 5", f"{bucket} days", cev.filter(pl.col("bucket") == bucket), "month")
