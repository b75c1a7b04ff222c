"""The out-of-sample errors: Tables III and IV, Figures 4 to 6, and the figures that the text quotes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.cev import MODEL_NAMES
from analytics.long_run_covariance import driscoll_kraay
from analytics.regression import InsufficientData, Regression, regress
from assets.model import Inputs
from assets.studies.dupoyet._least_squares import YARDSTICKS, reprice
from assets.studies.dupoyet._market import mean_by
from assets.studies.dupoyet._settings import PRICING_PERIOD, narrowed
from assets.studies.framework import ExhibitWriter, Results

NEEDS_PRICES = "VIX futures, and daily VIX closes from two years before them"
_BUCKETS = {"1-15": 15, "16-30": 30, "31-45": 45, "46-60": 60, "over 60": math.inf}
_WITHIN_60, _FROM_16_TO_60 = list(_BUCKETS)[:4], list(_BUCKETS)[1:4]
_PANELS = {"A": ("MSPE", "MAPE"), "B": ("signed bp", "absolute bp")}
# A model's error fades only as its two-year window moves on, so errors stay correlated for months.
_MEMORY_DAYS = 63
_FEWEST_ERRORS = 10
#: The regressors of equation 12.
ERROR_FACTORS = {
    "root of years to expiry": (pl.col("days_to_expiry") / 365).sqrt(),
    "log future": pl.col("future").log(),
    "future less VIX, %": 100 * (pl.col("future") - pl.col("vix")) / pl.col("vix"),
    "log volume": pl.col("volume").log(),
    "change in VIX, %": 100 * (pl.col("vix") / pl.col("vix_before") - 1),
}


_Parts = dict[tuple[str, ...], pl.DataFrame]


def write_pricing(inputs: Inputs, rows: pl.DataFrame, results: Results) -> None:
    """`rows` are the sample's contracts and days."""
    priced = priced_by_all(inputs["marts.model_prices_daily"], rows)
    repriced = reprice(inputs, priced)
    exhibit = partial(results.exhibit, needs=NEEDS_PRICES, period=narrowed(results.sample, PRICING_PERIOD))
    for price in ("close", "settle"):
        errors = pricing_errors(priced, price)
        parts = _by_model_and_bucket(errors)
        plain_errors = pricing_errors(repriced, price)
        plain_parts = _by_model_and_bucket(plain_errors, YARDSTICKS)
        for panel, measures in _PANELS.items():
            with exhibit("Table III", variant=price, panel=panel) as table:
                table.uses(errors)
                _write_by_maturity(table, parts, measures)
            with exhibit("Least-squares drift", variant=price, panel=panel) as table:
                table.uses(plain_errors)
                _write_by_maturity(table, plain_parts, measures, YARDSTICKS)
        with exhibit("Headlines", variant=price) as table:
            table.uses(errors)
            _write_headlines(table, parts)
        for panel, is_robust in (("classical", False), ("Driscoll-Kraay", True)):
            with exhibit("Table IV", variant=price, panel=panel) as table:
                table.uses(errors)
                _write_regressions(table, parts, is_robust=is_robust)
        if price == "settle":
            with exhibit("Errors by contract") as table:
                _write_by_contract(table, table.uses(errors))
            _plot_errors(parts, results)


def priced_by_all(prices: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Models are compared on the same contracts and days, so none gains by failing on the hard ones."""
    key = ("trade_date", "expiry_date")
    return (
        prices.select(*key, "model", "model_price")
        .drop_nulls()
        .filter(pl.len().over(key) == len(MODEL_NAMES))
        .join(rows.select(*key, "days_to_expiry", "close", "settle", "volume", "vix", "vix_before"), on=key)
        .sort(*key, "model")
    )


def pricing_errors(priced: pl.DataFrame, price: str) -> pl.DataFrame:
    """Equation 11, market less model: in percent of the model price, and in hundredths of a point."""
    gap, days = pl.col(price) - pl.col("model_price"), pl.col("days_to_expiry")
    share = 100 * gap / pl.col("model_price")
    return priced.drop_nulls(price).with_columns(
        future=price,
        bucket=pl.coalesce(pl.when(days <= last).then(pl.lit(name)) for name, last in _BUCKETS.items()),
        **{"MSPE": share, "MAPE": share.abs(), "signed bp": 100 * gap, "absolute bp": 100 * gap.abs()},
    )


def _by_model_and_bucket(errors: pl.DataFrame, models: Sequence[str] = MODEL_NAMES) -> _Parts:
    whole = {(*key, "all"): rows for key, rows in errors.partition_by("model", as_dict=True).items()}
    empty = dict.fromkeys(product(models, [*_BUCKETS, "all"]), errors.clear())
    return {**empty, **whole, **errors.partition_by("model", "bucket", as_dict=True)}


def _enough(errors: pl.DataFrame) -> pl.DataFrame:
    if errors.height < _FEWEST_ERRORS:
        raise InsufficientData(f"{errors.height} prices, and at least {_FEWEST_ERRORS} are needed")
    return errors


def _covariance_of_sums(scores: NDArray[np.float64], days: pl.Series) -> NDArray[np.float64]:
    return driscoll_kraay(scores, days.to_physical().to_numpy(), min(_MEMORY_DAYS, days.n_unique() // 4))


def _write_by_maturity(
    table: ExhibitWriter, parts: _Parts, measures: tuple[str, str], models: Sequence[str] = MODEL_NAMES
) -> None:
    for measure, bucket, model in product(measures, [*_BUCKETS, "all"], models):
        with table.attempt(row=f"{measure}, {bucket}", column=model) as cell:
            rows = _enough(parts[model, bucket])
            values, n = rows[measure].to_numpy(), rows.height
            variance = _covariance_of_sums(values[None] - values.mean(), rows["trade_date"])[0, 0]
            error = math.sqrt(variance) / n if rows["trade_date"].n_unique() >= _FEWEST_ERRORS else None
            cell.cell(f"{measure}, {bucket}", model, values.mean(), std_error=error, n_obs=n)
            cell.cell(f"{measure} s.d., {bucket}", model, values.std(ddof=1), n_obs=n)


def _write_headlines(table: ExhibitWriter, parts: _Parts) -> None:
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
    for (label, measure, buckets, summarise), model in product(headlines, MODEL_NAMES):
        with table.attempt(row=label, column=model) as cell:
            samples = [_enough(parts[model, bucket])[measure].to_numpy() for bucket in buckets]
            means = np.array([values.mean() for values in samples])
            cell.cell(label, model, summarise(means), n_obs=sum(map(len, samples)))


def _largest(means: NDArray[np.float64]) -> float:
    return float(np.abs(means).max())


def _write_regressions(table: ExhibitWriter, parts: _Parts, *, is_robust: bool) -> None:
    """Equation 12. A day without trades has no log volume, and drops out."""
    for model in MODEL_NAMES:
        rows = parts[model, "all"].filter(pl.col("volume") > 0, pl.col("vix_before").is_not_null())
        factors = rows.select(**ERROR_FACTORS)
        difference = rows["model_price"] - rows["future"]
        with table.attempt(column=model) as column:
            fit = regress(difference, factors.to_dict())
            column.regression(
                model, _robust(fit, difference, factors, rows["trade_date"]) if is_robust else fit
            )


def _robust(fit: Regression, response: pl.Series, factors: pl.DataFrame, days: pl.Series) -> Regression:
    from scipy.special import ndtr

    if days.n_unique() < _FEWEST_ERRORS:
        raise InsufficientData(f"{days.n_unique()} days, and at least {_FEWEST_ERRORS} are needed")
    x = np.vstack([np.ones(factors.height), factors.to_numpy().T])
    bread = np.linalg.inv(x @ x.T)
    covariance = bread @ _covariance_of_sums(x * (response.to_numpy() - fit.estimates @ x), days) @ bread
    p_values = 2 * ndtr(-np.abs(fit.estimates) / np.sqrt(covariance.diagonal()))
    return replace(fit, covariance=covariance, p_values=p_values)


def _write_by_contract(table: ExhibitWriter, errors: pl.DataFrame) -> None:
    for row in mean_by(errors, ["expiry_date", "model"], *_PANELS["A"]).iter_rows(named=True):
        for measure in _PANELS["A"]:
            table.cell(str(row["expiry_date"]), f"{row['model']} {measure}", row[measure], n_obs=row["size"])


def _plot_errors(parts: _Parts, results: Results) -> None:
    def plot(figure: str, series: str, rows: pl.DataFrame, key: str) -> None:
        means = mean_by(rows, [key], "MSPE")
        results.plot(figure, series, means[key], means["MSPE"])

    for model in MODEL_NAMES:
        plot("Figure 4", model, parts[model, "16-30"], "expiry_date")
        plot("Figure 6", model, parts[model, "all"], "days_to_expiry")
    for bucket in _BUCKETS:
        months = parts["CEV", bucket].with_columns(month=pl.col("trade_date").dt.month_start())
        plot("Figure 5", f"{bucket} days", months, "month")
