"""The VIX premium of Cheng (2019): each future less a forecast of the VIX at its expiry."""

import json
from dataclasses import astuple
from datetime import date
from hashlib import sha256

import numpy as np
import polars as pl
from pydantic import Field

from analytics.calendars import options_calendar
from analytics.inference.arma import Arma, fit_arma
from assets import columns as c
from assets.marts.daily_grid import vix_on_grid
from assets.marts.doubts import doubting
from assets.marts.option_columns import first_reason
from assets.marts.rules import IS_OK
from assets.marts.weekly import weekly
from assets.model import Inputs, Model, Options
from assets.schema import Table, count, points
from expectations.rules import between, equal, holds, ordered

_FEWEST_CLOSES = 500
_MONTH = 21
# A forecast leans on the last months' closes, and takes them for consecutive ones.
_RECENT_DAYS, _FEWEST_RECENT_CLOSES = 63, 58
#: A range rests on the contracts that had between the same two of these trading days left.
_HORIZON_EDGES = [5, 10, 21, 42, 63, 105, 147]
_RANGE, _FEWEST_SETTLEMENTS = {"settlement_low": 0.05, "settlement_high": 0.95}, 24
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
        points(
            "settlement_low",
            "The lower end of a 90% range for the final settlement: the expected VIX, times the 5% quantile "
            "of settlement over forecast at like horizons. "
            f"It needs {_FEWEST_SETTLEMENTS} monthly contracts that settled before the day.",
        ),
        points("settlement_high", "The upper end of that range, from the 95% quantile."),
        points("premium", "The future less the expected VIX: what the model expects a seller to earn."),
        points("premium_per_month", "The premium for each 21 trading days to expiry."),
        points("realized_settlement", "The contract's final settlement price, once it is known."),
        points("realized_premium", "The future less its final settlement: what a seller earned."),
        points("realized_vix", "The VIX's close on the expiry date, hours after the final settlement."),
        points(
            "realized_premium_to_close", "The future less that close, as papers measure it. Nobody earns it."
        ),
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
        ordered("range_is_in_order", "The range's ends are in order.", "settlement_low", "settlement_high"),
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
        .join(
            closes.select(expiry_date="trade_date", realized_vix="vix"),
            "expiry_date",
            "left",
            maintain_order="left",
        )
    )
    day, expiry = (rows[name].to_numpy() + 1 for name in ("trade_date", "expiry_date"))
    steps = np.maximum(np.busday_count(day, expiry, busdaycal=options_calendar()), 1)
    rows = rows.with_columns(trading_days_to_expiry=steps)
    rows = rows.with_columns(_forecasts(rows, closes, options.window_years, inputs.memo))
    has_gaps = pl.col("recent_closes") < _FEWEST_RECENT_CLOSES
    premium = _FUTURE - _EXPECTED
    rows = rows.with_columns(expected_vix=pl.when(~has_gaps, pl.col("forecast") > 0).then("forecast"))
    return _with_range(rows).with_columns(
        premium=premium,
        premium_per_month=premium * _MONTH / pl.col("trading_days_to_expiry"),
        realized_premium=_FUTURE - pl.col("realized_settlement"),
        realized_premium_to_close=_FUTURE - pl.col("realized_vix"),
        status=first_reason(
            (pl.col("vix").is_null(), "no VIX close"),
            (
                pl.col("forecast").is_null(),
                "under two years of VIX closes before this year, or no mean reversion in them",
            ),
            (has_gaps, "gaps in the last three months of VIX closes"),
            (_EXPECTED.is_null(), "the forecast is not positive"),
            (_FUTURE.is_null(), "no futures price"),
        ),
    )


def _with_range(rows: pl.DataFrame) -> pl.DataFrame:
    """A forecast's error counts from the day after its contract settled."""
    rows = rows.with_columns(horizon=pl.Series(_HORIZON_EDGES).search_sorted(rows["trading_days_to_expiry"]))
    errors = (
        rows.filter("is_monthly")
        .select("horizon", settled="expiry_date", ratio=pl.col("realized_settlement") / _EXPECTED)
        .drop_nulls()
        .sort("settled")
    )
    so_far = {
        name: pl.col("ratio")
        .rolling_quantile(share, "linear", errors.height + 1, min_samples=1)
        .over("horizon")
        for name, share in _RANGE.items()
    }
    known = (
        errors.with_columns(**so_far)
        .unique(["horizon", "settled"], keep="last", maintain_order=True)
        .filter(pl.col("settled").cum_count().over("horizon") >= _FEWEST_SETTLEMENTS)
    )
    return (
        rows.sort("trade_date")
        .join_asof(
            known,
            left_on="trade_date",
            right_on="settled",
            by="horizon",
            allow_exact_matches=False,
            check_sortedness=False,
        )
        .with_columns(pl.col(*_RANGE) * _EXPECTED)
    )


def _forecasts(
    rows: pl.DataFrame, closes: pl.DataFrame, window_years: int | None, memo: dict[str, str]
) -> pl.Series:
    """The coefficients change each New Year, and the closes that they are applied to each day."""
    days, vix = closes["trade_date"].to_numpy(), closes["vix"].to_numpy()
    forecasts = np.full(rows.height, np.nan)
    dated = (
        rows["trade_date", "close_number", "trading_days_to_expiry"]
        .with_row_index("row")
        .drop_nulls("close_number")
    )
    for (year,), own in dated.group_by(pl.col("trade_date").dt.year()):
        limits = date(year - window_years, 1, 1) if window_years else date.min, date(year, 1, 1)
        first, stop = np.searchsorted(days, np.array(limits, "datetime64[D]"))
        if stop - first >= _FEWEST_CLOSES and (model := _fitted(vix[first:stop], year, memo)):
            origins = own["close_number"].to_numpy().astype(np.intp) - first
            steps = own["trading_days_to_expiry"].to_numpy()
            forecasts[own["row"].to_numpy()] = model.forecast(vix[first:], origins, steps)
    return pl.Series("forecast", forecasts, nan_to_null=True)


def _fitted(closes: np.ndarray, year: int, memo: dict[str, str]) -> Arma | None:
    """A year's fit is kept until one of its closes changes."""
    digest = sha256(closes.tobytes()).hexdigest()
    known, fit = json.loads(memo.get(str(year), "[null, null]"))
    if known != digest:
        fit = (model := fit_arma(closes)) and astuple(model)
        memo[str(year)] = json.dumps([digest, fit])
    return Arma(*fit) if fit else None


MODELS = (
    doubting(
        Model((_TABLE,), ("marts.futures_daily", "staging.series"), _premia, PremiumOptions), "future", "VIX"
    ),
    weekly(_TABLE),
)
