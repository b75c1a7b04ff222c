"""The out-of-sample errors: Tables III and IV, Figures 4 to 6, and the figures that the text quotes."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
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
from assets.studies.framework.frames import at_least, complete_rows, split_by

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


_Parts = Mapping[str, pl.DataFrame]


def write_pricing(inputs: Inputs, rows: pl.DataFrame, results: Results) -> None:
    """`rows` are the sample's contracts and days."""
    priced = priced_by_all(inputs["marts.model_prices_daily"], rows)
    repriced = reprice(inputs, priced)
    exhibit = partial(results.exhibit, needs=NEEDS_PRICES, period=narrowed(results.sample, PRICING_PERIOD))
    for price in ("close", "settle"):
        errors = pricing_errors(priced, price)
        parts = _by_bucket(errors)
        plain_parts = _by_bucket(pricing_errors(repriced, price, YARDSTICKS))
        for panel, measures in _PANELS.items():
            with exhibit("Table III", variant=price, panel=panel) as table:
                _write_by_maturity(table, parts, measures, MODEL_NAMES)
            with exhibit("Least-squares drift", variant=price, panel=panel) as table:
                _write_by_maturity(table, plain_parts, measures, YARDSTICKS)
        with exhibit("Headlines", variant=price) as table:
            table.uses(errors)
            _write_headlines(table, parts)
        fit = _equation_12(errors)
        for panel, is_robust in (("classical", False), ("Driscoll-Kraay", True)):
            with exhibit("Table IV", variant=price, panel=panel) as table:
                table.uses(errors)
                for model in MODEL_NAMES:
                    with table.attempt(column=model) as column:
                        column.regression(model, fit(model, is_robust))
        if price == "settle":
            with exhibit("Errors by contract") as table:
                _write_by_contract(table, table.uses(errors))
            _plot_errors(parts, results)


def priced_by_all(prices: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """A column for each model, on the rows that all price, so none gains by failing on the hard ones."""
    key, days = ["trade_date", "expiry_date"], pl.col("days_to_expiry")
    bucket = pl.coalesce(pl.when(days <= last).then(pl.lit(name)) for name, last in _BUCKETS.items())
    rows = rows.select(*key, days, "close", "settle", "volume", "vix", "vix_before", bucket=bucket)
    by_model = split_by(complete_rows(prices, "expiry_date", "model", "model_price"), "model")
    for model in MODEL_NAMES:
        own = by_model[model].select(*key, pl.col("model_price").alias(model))
        rows = rows.join(own, on=key, maintain_order="left")
    return rows


def pricing_errors(priced: pl.DataFrame, price: str, models: Sequence[str] = MODEL_NAMES) -> pl.DataFrame:
    """Equation 11, market less model, as `CEV MSPE` and so on: in percent, and in hundredths of a point."""
    errors: dict[str, pl.Expr] = {}
    for model in models:
        gap = 100 * (pl.col(price) - pl.col(model))
        share = gap / pl.col(model)
        measures = {"MSPE": share, "MAPE": share.abs(), "signed bp": gap, "absolute bp": gap.abs()}
        errors |= {f"{model} {name}": error for name, error in measures.items()}
    return priced.drop_nulls(price).with_columns(future=price, **errors).rechunk()


def _by_bucket(errors: pl.DataFrame) -> _Parts:
    parts = split_by(errors, "bucket")
    return {bucket: parts[bucket] for bucket in _BUCKETS} | {"all": errors}


def _covariance_of_sums(scores: NDArray[np.float64], days: NDArray[np.int32]) -> NDArray[np.float64]:
    starts = at_least(_FEWEST_ERRORS, np.flatnonzero(np.append(True, days[1:] != days[:-1])))
    daily = np.add.reduceat(scores, starts, axis=1)
    return driscoll_kraay(daily, starts, min(_MEMORY_DAYS, len(starts) // 4))


def _write_by_maturity(
    table: ExhibitWriter, parts: _Parts, measures: tuple[str, str], models: Sequence[str]
) -> None:
    table.uses(parts["all"])
    for measure, (bucket, rows), model in product(measures, parts.items(), models):
        with table.attempt(row=f"{measure}, {bucket}", column=model) as cell:
            values, n = at_least(_FEWEST_ERRORS, rows[f"{model} {measure}"].to_numpy(), "prices"), rows.height
            mean, error, days = values.mean(), None, rows["trade_date"].to_physical().to_numpy()
            with suppress(InsufficientData):
                error = math.sqrt(_covariance_of_sums(values[None] - mean, days)[0, 0]) / n
            cell.cell(f"{measure}, {bucket}", model, mean, std_error=error, n_obs=n)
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
            samples = [at_least(_FEWEST_ERRORS, parts[bucket], "prices") for bucket in buckets]
            means = np.array([rows[f"{model} {measure}"].mean() for rows in samples])
            cell.cell(label, model, summarise(means), n_obs=sum(map(len, samples)))


def _largest(means: NDArray[np.float64]) -> float:
    return float(np.abs(means).max())


def _equation_12(errors: pl.DataFrame) -> Callable[[str, bool], Regression]:
    """A model's regression, with classical or robust errors. A day without trades has no log volume."""
    rows = errors.select("trade_date", "future", *MODEL_NAMES, **ERROR_FACTORS).filter(
        errors["volume"] > 0, errors["vix_before"].is_not_null()
    )
    x = np.array([np.ones(rows.height), *(rows[name].to_numpy() for name in ERROR_FACTORS)])

    @cache
    def fit(model: str, is_robust: bool) -> Regression:
        from scipy.special import ndtr

        y = (rows[model] - rows["future"]).to_numpy()
        if not is_robust:
            return regress(y, dict(zip(ERROR_FACTORS, x[1:], strict=True)))
        plain, bread = fit(model, False), np.linalg.inv(x @ x.T)
        sums = _covariance_of_sums(x * (y - plain.estimates @ x), rows["trade_date"].to_physical().to_numpy())
        covariance = bread @ sums @ bread
        p_values = 2 * ndtr(-np.abs(plain.estimates) / np.sqrt(covariance.diagonal()))
        return replace(plain, covariance=covariance, p_values=p_values)

    return fit


def _write_by_contract(table: ExhibitWriter, errors: pl.DataFrame) -> None:
    columns = [f"{model} {measure}" for model in sorted(MODEL_NAMES) for measure in _PANELS["A"]]
    for row in mean_by(errors, ["expiry_date"], *columns).iter_rows(named=True):
        for column in columns:
            table.cell(str(row["expiry_date"]), column, row[column], n_obs=row["size"])


def _plot_errors(parts: _Parts, results: Results) -> None:
    for figure, bucket, key in (("Figure 4", "16-30", "expiry_date"), ("Figure 6", "all", "days_to_expiry")):
        means = mean_by(parts[bucket], [key], *(f"{model} MSPE" for model in MODEL_NAMES))
        for model in MODEL_NAMES:
            results.plot(figure, model, means[key], means[f"{model} MSPE"])
    for bucket in _BUCKETS:
        months = parts[bucket].select("CEV MSPE", month=pl.col("trade_date").dt.month_start())
        means = mean_by(months, ["month"], "CEV MSPE")
        results.plot("Figure 5", f"{bucket} days", means["month"], means["CEV MSPE"])
