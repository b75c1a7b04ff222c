"""The S&P 500's volatility against the VIX, and the slope factor of the variance curve (Johnson, 2017)."""

import polars as pl

from analytics.inference.expanding import slope_factor
from assets import columns as c
from assets.marts.daily_grid import vix_on_grid
from assets.marts.doubts import doubting
from assets.marts.series import index_closes
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, number, points, text, variance
from expectations.rules import between, equal, holds

_MONTH, _YEAR = 21, 252
#: Each day takes the first of these curves that it has, with three years of history. With less, the
#: components swing from month to month.
_CURVES = (
    ("VIX", "VIX3M", "VIX6M", "VIX1Y"),
    ("VIX", "VIX6M", "VIX1Y"),
    ("VIX", "VIX3M", "VIX6M"),
    ("VIX", "VIX1Y"),
    ("VIX", "VIX6M"),
    ("VIX", "VIX3M"),
)
_IMPLIED = (pl.col("vix") / 100) ** 2

_TABLE = Table(
    "marts.variance_premium_daily",
    "A trading day: the S&P 500's volatility before and after it, against the VIX and its curve.",
    ("trade_date",),
    (
        *(c.TRADE_DATE, c.VIX),
        points(
            "trailing_volatility",
            "The S&P 500's realized volatility over the 21 trading days up to this one: 100 times the root "
            "of 252 times the mean squared daily log return.",
        ),
        variance("variance_risk_premium", "The squared VIX less the squared trailing volatility."),
        number(
            "slope_factor",
            "The second principal component of the squared volatility indices, estimated up to the day. "
            "High when the curve rises more steeply than is usual at its level.",
            "standard deviations",
        ),
        text("slope_indices", "The indices behind the day's slope factor."),
        points("realized_volatility_ahead", "The S&P 500's volatility over the next 21 trading days."),
        variance(
            "realized_variance_premium",
            "The squared VIX less the squared volatility ahead: what a seller of variance earned.",
        ),
        c.STATUS.described("ok, or the reason why the variance risk premium or the slope factor is NULL."),
    ),
    rules=(
        between(
            "volatility_is_not_negative", "A volatility is not negative.", pl.col("trailing_volatility"), 0
        ),
        equal(
            "premium_is_implied_less_trailing",
            "The variance risk premium is the squared VIX less the squared trailing volatility.",
            pl.col("variance_risk_premium"),
            _IMPLIED - (pl.col("trailing_volatility") / 100) ** 2,
        ),
        holds(
            "slope_names_its_indices",
            "A slope factor comes with the names of its indices.",
            pl.col("slope_factor").is_null() == pl.col("slope_indices").is_null(),
        ),
    ),
)


def _variance_premia(inputs: Inputs) -> pl.DataFrame:
    series = inputs["staging.series"]
    spx = index_closes(series, "SPX", "spx")
    # The grid has every trading day, so a window with a missing close has no volatility.
    squared_return = pl.col("spx").log().diff() ** 2
    days = (
        vix_on_grid(series, spx["trade_date"])
        .join(spx, on="trade_date", how="left", maintain_order="left")
        .with_columns(past=_YEAR * squared_return.rolling_mean(_MONTH).clip(0))
        .with_columns(ahead=pl.col("past").shift(-_MONTH))
        .drop_nulls("vix")
    )
    return days.join(_slopes(series), on="trade_date", how="left").with_columns(
        trailing_volatility=100 * pl.col("past").sqrt(),
        variance_risk_premium=_IMPLIED - pl.col("past"),
        realized_volatility_ahead=100 * pl.col("ahead").sqrt(),
        realized_variance_premium=_IMPLIED - pl.col("ahead"),
        status=pl.concat_str(
            pl.when(pl.col("past").is_null()).then(pl.lit("an S&P 500 close of the last month is missing")),
            pl.when(pl.col("slope_factor").is_null()).then(
                pl.lit("the slope factor needs three years of VIX3M, VIX6M or VIX1Y up to the day")
            ),
            separator="; ",
            ignore_nulls=True,
        ).replace("", c.OK),
    )


def _slopes(series: pl.DataFrame) -> pl.DataFrame:
    closes = pl.concat([index_closes(series, name, name) for name in _CURVES[0]], how="align_left")
    slopes = []
    for names in _CURVES:
        days = closes.drop_nulls(names)
        factor = slope_factor((days.select(names).to_numpy() / 100) ** 2, 3 * _YEAR)
        slopes.append(
            days.select(
                "trade_date",
                slope_factor=pl.Series(factor, nan_to_null=True),
                slope_indices=pl.lit(", ".join(names)),
            )
        )
    return pl.concat(slopes).drop_nulls().unique("trade_date", keep="first")


MODELS = (
    doubting(
        Model((_TABLE,), ("staging.series",), _variance_premia), "SPX", "VIX", "VIX3M", "VIX6M", "VIX1Y"
    ),
    weekly(_TABLE),
)
