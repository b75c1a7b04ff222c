"""Verma's fair value and lower bound, with the VIX's dynamics estimated afresh on every day."""

from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import Field

from analytics import fair_value as verma
from analytics.mean_reversion import (
    TRADING_DAYS_PER_YEAR,
    trailing_ar1,
    trailing_futures_kappa,
    trailing_sigma,
)
from analytics.valuation.verdict import fair_value_error
from assets import columns as c
from assets.marts.daily_grid import vix_on_grid
from assets.marts.doubts import doubted_status, doubting, doubts_in
from assets.marts.option_columns import first_reason
from assets.marts.pricing.upper_bounds import BOUND_COLUMNS, BOUND_RULES
from assets.marts.pricing.verdict_columns import verdict_column, verdict_on
from assets.marts.rules import IS_OK
from assets.marts.weekly import weekly
from assets.model import Inputs, Model, Options
from assets.schema import Table, number, points, text
from expectations.rules import between, equal, holds, known, one_of

ESTIMATORS = ("ar1", "futures", "futures_weighted")
_KEY = ["trade_date", "expiry_date"]
_FEWEST_AR1_CHANGES = 250
_FEWEST_FUTURES_CHANGES = 20
_QUARTERLY_MONTHS = [2, 5, 8, 11]


class FairValueOptions(Options):
    ar1_years: int = Field(10, ge=1, le=75, description="Years of VIX history in the AR(1) fits.")
    futures_window: int = Field(
        63,
        ge=_FEWEST_FUTURES_CHANGES,
        le=504,
        description="Trading days behind the futures-based estimators.",
    )
    futures_contracts: Literal["monthly", "quarterly"] = Field(
        "monthly",
        description="The futures behind those estimators; quarterly is February, May, August, November.",
    )


_BOUND = pl.col("upper_bound")
_VALUE, _LOWER, _FUTURE = pl.col("fair_value"), pl.col("lower_bound"), pl.col("future")
_HAS_OK_STATUS = IS_OK.fill_null(False)
_YEARS = pl.col("days_to_expiry") / 365


def _price_at(volvol: str) -> pl.Expr:
    return _BOUND * (-(pl.col(volvol) ** 2) * _YEARS / 2).exp()


_RULES = (
    *BOUND_RULES,
    one_of("estimator_is_known", "The estimator is one of Verma's.", pl.col("estimator"), ESTIMATORS),
    holds(
        "status_explains_nulls",
        "The status is ok just when there are a fair value and a lower bound.",
        (_VALUE.is_not_null() & _LOWER.is_not_null()) == _HAS_OK_STATUS,
    ),
    holds(
        "prices_are_ordered",
        "0 <= lower bound <= fair value <= upper bound.",
        (_LOWER >= 0) & (_LOWER <= _VALUE) & (_VALUE <= _BOUND),
    ),
    equal(
        "lognormal_identity",
        "The fair value follows from the lognormal volvol.",
        _VALUE,
        _price_at("volvol"),
    ),
    equal(
        "normal_identity",
        "The squared fair value is the squared bound less the variance of the VIX.",
        (_VALUE**2 + pl.col("normal_volvol") ** 2 * _YEARS) / _BOUND**2,
        pl.lit(1.0),
    ),
    equal(
        "implied_volvol_reprices",
        "The implied volvol gives back the future.",
        _FUTURE,
        _price_at("implied_volvol"),
    ),
    equal(
        "mispricing_identity",
        "The mispricing is the future less the fair value.",
        pl.col("mispricing"),
        _FUTURE - _VALUE,
    ),
    known(
        between("kappa_is_plausible", "Mean reversion is between 0 and 50 a year.", pl.col("kappa"), 0, 50)
    ),
)

TABLE = Table(
    "marts.fair_value_daily",
    "An unexpired VIX future on a day, priced by Verma's method with one estimator fitted up to that day.",
    ("trade_date", "expiry_date", "estimator"),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE),
        text(
            "estimator",
            "ar1: an AR(1) on the VIX; futures: the volatility ratios of neighbouring futures; "
            "futures_weighted: those of all pairs, weighted by their common days.",
        ),
        *(c.IS_MONTHLY, c.DAYS_TO_EXPIRY, c.FUTURE, *BOUND_COLUMNS),
        points("fair_value", "The upper bound times exp(-volvol^2 * years / 2)."),
        points("lower_bound", "The forward volatility swap rate by Verma's appendix B; it rests on a model."),
        points("mispricing", "The future less its fair value."),
        points(
            "fair_value_se",
            "Its error: the bound's, half the correction, and the distance to the model-free price.",
        ),
        verdict_column("verdict", "its fair value"),
        number("volvol", "The lognormal volatility of the VIX to expiry, equation 7.", "decimal a year"),
        number("normal_volvol", "The normal volatility of the VIX to expiry.", "index points a year"),
        number(
            "implied_volvol",
            "The lognormal volvol at which the fair value is the future; NULL if that is above the bound.",
            "decimal a year",
        ),
        points("fair_value_approximate", "The fair value by equation 17, which exists for any variance."),
        number("kappa", "The speed of mean reversion of the VIX.", "a year"),
        number("sigma", "The instantaneous volatility of the VIX.", "index points a year"),
        number("variance_kappa", "The speed of mean reversion of the squared VIX, by an AR(1).", "a year"),
        c.STATUS.described("ok, or the reason why the fair value or the lower bound is NULL."),
    ),
    rules=_RULES,
)


def priced(rows: pl.DataFrame) -> pl.DataFrame:
    """Add the prices and volvols that follow from the rows' bound, future, days, κ and σ."""
    bound, future, days, kappa, sigma, variance_kappa = (
        rows[name].cast(pl.Float64).to_numpy()
        for name in ("upper_bound", "future", "days_to_expiry", "kappa", "sigma", "variance_kappa")
    )
    years = days / verma.DAYS_PER_YEAR
    variance = verma.settlement_variance(np.where(kappa > 0, kappa, np.nan), sigma, years)
    volvol = verma.volvol_from_variance(bound, variance, years)
    value = verma.fair_value(bound, volvol, years)
    columns = {
        "fair_value": value,
        "lower_bound": verma.lower_bound(bound, volvol, years, variance_kappa),
        "mispricing": future - value,
        "volvol": volvol,
        "normal_volvol": np.sqrt(variance / years),
        "implied_volvol": verma.implied_volvol(bound, future, years),
        "fair_value_approximate": verma.fair_value(
            bound, verma.approximate_volvol(bound, variance, years), years
        ),
    }
    return rows.with_columns(
        *(pl.Series(name, values, nan_to_null=True) for name, values in columns.items()),
    )


def _fair_values(inputs: Inputs, options: FairValueOptions) -> pl.DataFrame:
    futures = inputs["marts.futures_daily"].filter("is_monthly", pl.col("days_to_expiry") > 0)
    if options.futures_contracts == "quarterly":
        futures = futures.filter(pl.col("expiry_date").dt.month().is_in(_QUARTERLY_MONTHS))
    grid = vix_on_grid(inputs["staging.series"], inputs["marts.upper_bounds_daily"]["trade_date"])
    # The error holds the distance to the model-free price, so every doubt of that price is one here.
    model_free = inputs["marts.verdicts_daily"].select(
        *_KEY, "model_free_future", doubts=doubts_in(pl.col("status"))
    )
    rows = (
        inputs["marts.upper_bounds_daily"]
        .select(name for name in TABLE.schema if name in inputs["marts.upper_bounds_daily"])
        .join(model_free, on=_KEY, how="left")
        .join(pl.DataFrame({"estimator": ESTIMATORS}), how="cross")
        .join(_parameters(grid, futures, options), on=["trade_date", "estimator"], how="left")
    )
    off_model_free = (_VALUE - pl.col("model_free_future")).fill_null(0)
    error = fair_value_error(_VALUE, _BOUND, pl.col("upper_bound_se"), off_model_free)
    return priced(rows).with_columns(
        fair_value_se=error,
        verdict=verdict_on(pl.col("mispricing"), error),
        status=doubted_status(pl.col("doubts"), _status()),
    )


def _parameters(grid: pl.DataFrame, futures: pl.DataFrame, options: FairValueOptions) -> pl.DataFrame:
    vix = grid["vix"].to_numpy()
    long_run = options.ar1_years * TRADING_DAYS_PER_YEAR, _FEWEST_AR1_CHANGES
    recent_sigma = trailing_sigma(vix, options.futures_window, _FEWEST_FUTURES_CHANGES)
    neighbours, all_pairs = _futures_kappas(grid, futures, options.futures_window)
    fits = trailing_ar1(vix, *long_run), (neighbours, recent_sigma), (all_pairs, recent_sigma)
    variance_kappa, _ = trailing_ar1(vix**2, *long_run)
    return pl.concat(
        grid.select("trade_date").with_columns(
            estimator=pl.lit(estimator), kappa=kappa, sigma=sigma, variance_kappa=variance_kappa
        )
        for estimator, (kappa, sigma) in zip(ESTIMATORS, fits, strict=True)
    ).fill_nan(None)


def _futures_kappas(grid: pl.DataFrame, futures: pl.DataFrame, window: int) -> NDArray[np.float64]:
    rows = futures.join(grid.with_row_index("day"), on="trade_date")
    kappas = np.full((2, grid.height), np.nan)
    if rows.is_empty():
        return kappas
    day = rows["day"].to_numpy()
    first = day.min()
    expiries, contract = np.unique(rows["expiry_date"].to_numpy(), return_inverse=True)
    prices = np.full((grid.height - first, len(expiries)), np.nan)
    prices[day - first, contract] = rows["settle"].to_numpy()
    days_to_expiry = (expiries - grid["trade_date"].to_numpy()[first:, None]).astype(float)
    years = days_to_expiry / verma.DAYS_PER_YEAR
    kappas[:, first:] = trailing_futures_kappa(prices, years, window, _FEWEST_FUTURES_CHANGES)
    return kappas


def _status() -> pl.Expr:
    unfitted = pl.col("kappa").is_null() | pl.col("sigma").is_null()
    return first_reason(
        (_BOUND.is_null(), "no upper bound"),
        (
            unfitted & (pl.col("estimator") == "ar1"),
            "under a year of VIX history, or no mean reversion in it",
        ),
        (unfitted, "under a month of recent VIX and futures prices"),
        (pl.col("kappa") <= 0, "the futures show no mean reversion"),
        (_VALUE.is_null(), "the variance of the VIX exceeds the squared bound"),
        (_LOWER.is_null(), "no lower bound: no AR(1) fit of the squared VIX"),
    )


_INPUTS = ("marts.upper_bounds_daily", "marts.verdicts_daily", "marts.futures_daily", "staging.series")
_USES = {"futures": pl.col("estimator") != "ar1"}
MODELS = (
    doubting(
        Model((TABLE,), _INPUTS, _fair_values, FairValueOptions), "VIX", where=_USES, withholds="verdict"
    ),
    weekly(TABLE),
)
