"""Prices that need no theory. A method is worth its data only if it beats them."""

import numpy as np
import polars as pl

from analytics.calendars import options_calendar
from analytics.cev import futures_price, least_squares_drift
from analytics.trading.trades import day_numbers
from assets.marts.pricing.model_fits import MOST_MISSING_SHARE, FitOptions

_TRAILING_DAYS, _FEWEST_DAYS = 63, 20


def least_squares_price(rows: pl.DataFrame, vix: pl.DataFrame) -> pl.Series:
    """Dupoyet's formula, with the drift from a regression on as many earlier closes as his fits take."""
    window, days = FitOptions.model_fields["window_closes"].default, vix["trade_date"].to_numpy()
    if len(days) <= window:
        return pl.repeat(None, rows.height, dtype=pl.Float64, eager=True)
    today = np.arange(window, len(days))
    beta, mean = least_squares_drift(vix["vix"], today - window, today - 1)
    missing = np.busday_count(days[today - window], days[today], busdaycal=options_calendar()) - window
    fits = vix[window:].with_columns(beta=beta, mean=mean).filter(missing <= MOST_MISSING_SHARE * window)
    fitted = rows.select("trade_date", "days_to_expiry").join(
        fits.filter(pl.col("mean") > 0), on="trade_date", how="left", maintain_order="left"
    )
    price = futures_price(fitted["vix"], fitted["beta"], fitted["mean"], fitted["days_to_expiry"] / 365)
    return pl.Series(price, nan_to_null=True)


def with_days_and_places(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds what the functions below go by: `day`, and `place` on the curve, in months to expiry."""
    return rows.with_columns(day=day_numbers(rows["trade_date"]), place=pl.col("days_to_expiry") // 30)


def yesterdays(column: str) -> pl.Expr:
    """The contract's value on the trading day before, and never an older one."""
    return pl.when(pl.col("day").diff() == 1).then(pl.col(column).shift()).over("expiry_date")


def moved_with_the_vix(rows: pl.DataFrame, spot: str) -> pl.Series:
    """Yesterday's future plus the VIX's change times the beta that futures of its maturity have had."""
    change, move = pl.col("future") - yesterdays("future"), pl.col(spot) - yesterdays(spot)
    rows = rows.with_columns(before=yesterdays("future"), change=change, move=move)
    beta = _trailing_ratio(rows, pl.col("change") * pl.col("move"), pl.col("move") ** 2)
    return rows["before"] + beta * rows["move"]


def at_its_usual_ratio(rows: pl.DataFrame, price: str) -> pl.Series:
    """A price times the mean ratio that futures of its maturity have had to it."""
    return rows[price] * _trailing_ratio(rows, pl.col("future") / pl.col(price), pl.lit(1.0))


def _trailing_ratio(rows: pl.DataFrame, above: pl.Expr, below: pl.Expr) -> pl.Series:
    """One sum over another, on the 63 trading days before each row's, at its place on the curve."""
    if rows.is_empty():
        return pl.Series(dtype=pl.Float64)
    top, bottom = (part.to_numpy() for part in rows.select(top=above, bottom=below))
    day, place = rows["day"].to_numpy(), rows["place"].to_numpy()
    day, known = day - day.min(), np.isfinite(top)
    totals = np.zeros((day.max() + 2, place.max() + 1, 3))
    np.add.at(totals, (day[known] + 1, place[known]), np.column_stack([top, bottom, known])[known])
    totals = totals.cumsum(axis=0)
    top, bottom, count = (totals[day, place] - totals[np.maximum(day - _TRAILING_DAYS, 0), place]).T
    return pl.Series(top / np.where((count >= _FEWEST_DAYS) & (bottom > 0), bottom, np.nan), nan_to_null=True)
