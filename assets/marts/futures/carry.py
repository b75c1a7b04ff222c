"""marts.carry_daily: what each contract earns by waiting, and how it moves with the indices."""

import numpy as np
import polars as pl

from analytics.inference.curve_regression import trailing_coefficients
from analytics.trading.futures_indices import EVERY_MONTH_LISTED
from assets import columns as c
from assets.marts.doubts import doubting
from assets.marts.option_columns import first_reason
from assets.marts.rules import IS_OK, days_match
from assets.marts.series import index_closes
from assets.model import Inputs, Model
from assets.schema import Table, number, points
from expectations.rules import holds

_INDICES = ("VIX", "SPX", "VIX3M", "VIX6M", "VIX1Y")
# In trading days. One coefficient needs fewer of them than seven do.
_BETA_HALF_LIFE, _FIT_HALF_LIFE = 63, 126
# The fit misses by more on a day when the VIX moves by much more than this, so such a day weighs less.
_USUAL_VIX_RETURN = 0.05
_SETTLE, _BEFORE, _DAYS = pl.col("settle"), pl.col("settle_before"), pl.col("days_to_expiry")
_FIGURES = ("change", "expected_change", "roll_down", "beta_vix", "beta_spx")

TABLE = Table(
    "marts.carry_daily",
    "A VIX future on a day when it has a settlement price, or when yesterday's and the indices suggest one.",
    ("trade_date", "expiry_date"),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE, c.IS_MONTHLY, c.CONTRACT_RANK, c.DAYS_TO_EXPIRY, c.SETTLE),
        points("change", "The settlement price less that of the trading day before."),
        points(
            "expected_change",
            "The change that the day's VIX, VIX3M, VIX6M, VIX1Y and S&P 500 and yesterday's basis suggest, "
            "by a regression on earlier days. It uses no futures price of the day.",
        ),
        points("expected_settle", "An estimate: yesterday's settlement price plus the expected change."),
        number(
            "roll_down",
            "The change of the price if the curve keeps its shape: negative in contango. The contract slides "
            "in a straight line to the monthly one before it, or to the VIX.",
            "index points a trading day",
        ),
        number("beta_vix", "The usual change of the price when the VIX rises by one point.", "index points"),
        number("beta_spx", "The usual change of the price when the S&P 500 rises by 1%.", "index points"),
        c.STATUS,
    ),
    rules=(
        days_match(0),
        holds(
            "has_a_price",
            "A row has a settlement price or an estimate of one.",
            pl.coalesce("settle", "expected_settle").is_not_null(),
        ),
        holds(
            "status_explains_null",
            "A figure is NULL exactly if status says why.",
            pl.all_horizontal(pl.col(name).is_not_null() for name in _FIGURES) == IS_OK,
        ),
    ),
)


def _carry(inputs: Inputs) -> pl.DataFrame:
    prices = inputs["marts.futures_daily"].drop_nulls("settle").filter(_DAYS >= 0)
    if prices.is_empty():
        return TABLE.empty()
    calendar = inputs["staging.trading_days"].filter("is_futures_day")["trade_date"]
    calendar = calendar.filter(calendar >= prices["trade_date"].min())
    rows = _with_yesterday(prices, calendar, inputs["staging.monthly_expiries"]["expiry_date"])
    rows = rows.join(_closes(calendar, inputs["staging.series"]), on="day", maintain_order="left")
    rows = _with_fits(_with_roll_down(rows, calendar))
    return rows.filter(pl.coalesce("settle", "expected_settle").is_not_null()).with_columns(
        status=first_reason(
            (_SETTLE.is_null(), "an estimate: the day's settlement price is not loaded"),
            (_DAYS == 0, "final settlement"),
            (pl.col("VIX").is_null(), "no VIX close"),
            (_BEFORE.is_null(), "no price on the trading day before"),
            (pl.col("VIX_return").is_null(), "no VIX close on the trading day before"),
            (pl.col("roll_down").is_null(), "no price of the monthly contract before"),
            ((pl.col("expected_change") + pl.col("beta_vix")).is_null(), "too few earlier days to fit"),
            (pl.col("beta_spx").is_null(), "too few earlier closes of the S&P 500"),
        )
    )


def _with_yesterday(prices: pl.DataFrame, calendar: pl.Series, monthlies: pl.Series) -> pl.DataFrame:
    """A contract also has a row on the day after its last price, for the estimate."""
    days = calendar.to_frame().with_row_index("day")
    prices = prices.join(days, on="trade_date").select("day", "expiry_date", "is_monthly", "settle")
    carried = prices.with_columns(pl.col("day") + 1).rename({"settle": "settle_before"})
    rows = (
        prices.join(carried, on=["day", "expiry_date", "is_monthly"], how="full", coalesce=True)
        .join(days, on="day")
        .with_columns(days_to_expiry=(pl.col("expiry_date") - pl.col("trade_date")).dt.total_days())
        .filter(_DAYS >= 0)
        .sort("day", "expiry_date")
    )
    months_before = monthlies.search_sorted(rows["expiry_date"], "left").cast(pl.Int64)
    months_gone = monthlies.search_sorted(rows["trade_date"], "right").cast(pl.Int64)
    return rows.with_columns(place=months_before - months_gone + 1).with_columns(
        contract_rank=pl.when("is_monthly", _DAYS > 0).then("place"), change=_SETTLE - _BEFORE
    )


def _closes(calendar: pl.Series, series: pl.DataFrame) -> pl.DataFrame:
    closes = calendar.to_frame().with_row_index("day")
    for name in _INDICES:
        closes = closes.join(
            index_closes(series, name, name), on="trade_date", how="left", maintain_order="left"
        )
    returns = {f"{name}_return": pl.col(name) / pl.col(name).shift() - 1 for name in _INDICES}
    return closes.select("day", "VIX", vix_before=pl.col("VIX").shift(), **returns)


def _with_roll_down(rows: pl.DataFrame, calendar: pl.Series) -> pl.DataFrame:
    rows = rows.with_columns(last_day=calendar.search_sorted(rows["expiry_date"]))
    is_point = pl.col("contract_rank").is_not_null() & _SETTLE.is_not_null()

    def nearer(column: str, spot: pl.Expr) -> pl.Expr:
        return pl.when(is_point).then(column).shift().forward_fill().over("day").fill_null(spot)

    # A line across a month that is missing from the files would be another figure under the same name.
    is_next = (pl.col("place") - nearer("place", pl.lit(0)) == 1) | (
        pl.col("trade_date") < EVERY_MONTH_LISTED.item()
    )
    days_between = pl.col("last_day") - nearer("last_day", pl.col("day"))
    slide = (nearer("settle", pl.col("VIX")) - _SETTLE) / days_between
    return rows.with_columns(roll_down=pl.when(is_next, _DAYS > 0, days_between > 0).then(slide))


def _with_fits(rows: pl.DataFrame) -> pl.DataFrame:
    """In returns, which vary less with the level of the VIX than changes do.

    Weekly contracts trade too thinly to be fitted on, and a final settlement is fixed before the closes.
    """
    returns = pl.when(pl.col("contract_rank").is_not_null()).then(pl.col("change") / _BEFORE)

    def fit(x: pl.DataFrame, weight: pl.Expr, half_life: int) -> np.ndarray:
        y, weights = (column.to_numpy() for column in rows.select(y=returns, weight=weight))
        day, maturity = rows["day"].to_numpy().astype(np.intp), rows["days_to_expiry"].to_numpy()
        return trailing_coefficients(day, maturity, x.to_numpy(), y, weights, half_life)

    def beta(index: str) -> pl.Expr:
        # A day without the index's close has its beta all the same.
        moves = pl.col(f"{index}_return")
        slopes = fit(rows.select(moves.fill_null(0)), moves.is_not_null().cast(pl.Float64), _BETA_HALF_LIFE)
        return pl.when(_DAYS > 0).then(pl.Series(slopes[:, 0], nan_to_null=True) * _SETTLE)

    basis = (_BEFORE / pl.col("vix_before")).log()
    x = rows.select(*(f"{name}_return" for name in _INDICES), basis=basis, constant=1.0)
    slopes = fit(x, 1 / (_USUAL_VIX_RETURN**2 + pl.col("VIX_return") ** 2), _FIT_HALF_LIFE)
    terms = slopes * x.to_numpy()
    # No estimate does without the VIX, the first regressor.
    expected = pl.Series(terms[:, 0] + np.nansum(terms[:, 1:], axis=1), nan_to_null=True)
    return rows.with_columns(
        expected_change=pl.when(_DAYS > 0).then(expected * _BEFORE),
        beta_vix=beta("VIX") / pl.col("VIX"),
        beta_spx=beta("SPX") / 100,
    ).with_columns(expected_settle=_BEFORE + pl.col("expected_change"))


_INPUTS = ("marts.futures_daily", "staging.series", "staging.trading_days", "staging.monthly_expiries")
MODEL = doubting(Model((TABLE,), _INPUTS, _carry), "future", *_INDICES)
