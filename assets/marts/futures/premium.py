"""The VIX premium of Cheng (2019): each future less a forecast of the VIX at its expiry."""

from datetime import date

import numpy as np
import polars as pl
from pydantic import Field

from analytics.calendars import options_calendar
from analytics.inference.arma import fit_arma
from assets import columns as c
from assets.marts.daily_grid import vix_on_grid
from assets.marts.doubts import doubting
from assets.marts.rules import IS_OK
from assets.marts.weekly import weekly
from assets.model import Inputs, Model, Options
from assets.schema import Table, count, points
from expectations.rules import between, equal, holds

_FEWEST_CLOSES = 500
_MONTH = 21
# A forecast leans on the last months' closes, and takes them for consecutive ones.
_RECENT_DAYS, _FEWEST_RECENT_CLOSES = 63, 58
_FUTURE, _EXPECTED = pl.col("future"), pl.col("expected_vix")


class PremiumOptions(Options):
    window_years: int | None = Field(
        None, ge=3, le=75, description="Years of VIX closes behind each year's fit; by default all of them."
    )


_TABLE = Table(
    "marts.premium_daily",
    "An unexpired VIX future on a day, against a forecast of the VIX at its expiry from past closes alone.",
    ("trade_date", "expiry_date"),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE, c.IS_MONTHLY, c.CONTRACT_RANK, c.DAYS_TO_EXPIRY),
        count("trading_days_to_expiry", "The steps of the forecast.", "trading days"),
        *(c.VIX, c.FUTURE),
        points(
            "expected_vix",
            "The VIX forecast for the expiry date, by an ARMA(2,2) fitted to the closes of earlier years.",
        ),
        points("premium", "The future less the expected VIX: what the model expects a seller to earn."),
        points("premium_per_month", "The premium for each 21 trading days to expiry."),
        points("realized_settlement", "The contract's final settlement price, once it is known."),
        points("realized_premium", "The future less its final settlement: what a seller earned."),
        c.STATUS.described("ok, or the reason why the premium is NULL."),
    ),
    rules=(
        between("forecast_is_positive", "The expected VIX is positive.", _EXPECTED, 0),
        equal(
            "premium_is_future_less_forecast",
            "The premium is the future less the expected VIX.",
            pl.col("premium"),
            _FUTURE - _EXPECTED,
        ),
        equal(
            "realized_premium_is_future_less_settlement",
            "The realized premium is the future less its final settlement.",
            pl.col("realized_premium"),
            _FUTURE - pl.col("realized_settlement"),
        ),
        holds(
            "ok_has_a_premium",
            "The status is ok exactly where there is a premium.",
            pl.col("premium").is_not_null() == IS_OK,
        ),
    ),
)


def _premia(inputs: Inputs, options: PremiumOptions) -> pl.DataFrame:
    recent = pl.col("vix").is_not_null().cast(pl.Int64).rolling_sum(_RECENT_DAYS, min_samples=1)
    closes = vix_on_grid(inputs["staging.series"]).with_columns(recent_closes=recent).drop_nulls("vix")
    rows = (
        inputs["marts.futures_daily"]
        .filter(pl.col("days_to_expiry") > 0)
        .rename({"settle": "future"})
        .join(closes.with_row_index("close_number"), on="trade_date", how="left", maintain_order="left")
    )
    day, expiry = (rows[name].to_numpy() + 1 for name in ("trade_date", "expiry_date"))
    steps = np.maximum(np.busday_count(day, expiry, busdaycal=options_calendar()), 1)
    rows = rows.with_columns(trading_days_to_expiry=steps)
    rows = rows.with_columns(_forecasts(rows, closes, options.window_years))
    has_gaps = pl.col("recent_closes") < _FEWEST_RECENT_CLOSES
    premium = _FUTURE - _EXPECTED
    return rows.with_columns(
        expected_vix=pl.when(~has_gaps, pl.col("forecast") > 0).then("forecast")
    ).with_columns(
        premium=premium,
        premium_per_month=premium * _MONTH / pl.col("trading_days_to_expiry"),
        realized_premium=_FUTURE - pl.col("realized_settlement"),
        status=pl.when(pl.col("vix").is_null())
        .then(pl.lit("no VIX close"))
        .when(pl.col("forecast").is_null())
        .then(pl.lit("under two years of VIX closes before this year, or no mean reversion in them"))
        .when(has_gaps)
        .then(pl.lit("gaps in the last three months of VIX closes"))
        .when(_EXPECTED.is_null())
        .then(pl.lit("the forecast is not positive"))
        .when(_FUTURE.is_null())
        .then(pl.lit("no futures price"))
        .otherwise(pl.lit(c.OK)),
    )


def _forecasts(rows: pl.DataFrame, closes: pl.DataFrame, window_years: int | None) -> pl.Series:
    """The coefficients change each New Year, and the closes that they are applied to each day."""
    days, vix = closes["trade_date"].to_numpy(), closes["vix"].to_numpy()
    forecasts = np.full(rows.height, np.nan)
    dated = rows.with_row_index("row").drop_nulls("close_number")
    for (year,), own in dated.group_by(pl.col("trade_date").dt.year()):
        limits = date(year - window_years, 1, 1) if window_years else date.min, date(year, 1, 1)
        first, stop = np.searchsorted(days, np.array(limits, "datetime64[D]"))
        if stop - first >= _FEWEST_CLOSES and (model := fit_arma(vix[first:stop])):
            origins = own["close_number"].to_numpy().astype(np.intp) - first
            steps = own["trading_days_to_expiry"].to_numpy()
            forecasts[own["row"].to_numpy()] = model.forecast(vix[first:], origins, steps)
    return pl.Series("forecast", forecasts, nan_to_null=True)


MODELS = (
    doubting(
        Model((_TABLE,), ("marts.futures_daily", "staging.series"), _premia, PremiumOptions), "future", "VIX"
    ),
    weekly(_TABLE),
)
