"""The standard errors of bounds and model-free prices. docs/surface.md says how each part was measured."""

from datetime import date

import polars as pl

#: From this day futures settle at 16:00 New York time, 15 minutes before the options and the indices close.
_EARLY_SETTLEMENT_START = date(2020, 10, 26)
# A future's daily log change has the deviation _DAILY_MOVE / √(1 + days to expiry / _DAMPING_DAYS).
_DAILY_MOVE, _DAMPING_DAYS = 0.075, 14
# The deviation of the VIX's move in those 15 minutes, over that of a whole day.
_LAST_QUARTER_HOUR = 0.125


def in_quadrature(*errors: pl.Expr) -> pl.Expr:
    """The error of a sum of independent parts; NULL if any part is."""
    return sum((error**2 for error in errors), pl.lit(0.0)).sqrt()


def price_errors() -> dict[str, pl.Expr]:
    """From `forward_variance_se` and `convexity_correction_se`, with the move after the settlement added."""
    variance, correction = pl.col("forward_variance_se"), pl.col("convexity_correction_se")
    return {
        "upper_bound_se": _root_error(pl.col("upper_bound"), variance),
        "model_free_future_se": _root_error(pl.col("model_free_future"), in_quadrature(variance, correction)),
    }


def _root_error(price: pl.Expr, variance_error: pl.Expr) -> pl.Expr:
    is_late = (pl.col("trade_date") >= _EARLY_SETTLEMENT_START) & (pl.col("snapshot") == "close")
    move = is_late * _LAST_QUARTER_HOUR * _DAILY_MOVE / (1 + pl.col("days_to_expiry") / _DAMPING_DAYS).sqrt()
    return in_quadrature(100**2 * variance_error / (2 * price), move * price)
