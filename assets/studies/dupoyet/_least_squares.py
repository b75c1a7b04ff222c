"""Yardsticks for the daily fits: the price with a drift fitted by least squares alone, and with no drift."""

import numpy as np
import polars as pl

from analytics.cev import futures_price, least_squares_drift
from assets.marts.pricing.model_fits import vix_closes
from assets.model import Inputs

YARDSTICKS = _LEAST_SQUARES, _SPOT = ("least squares", "spot VIX")


def reprice(inputs: Inputs, priced: pl.DataFrame) -> pl.DataFrame:
    """The contracts and days of `priced`, by each yardstick, where the fit's own window shows reversion."""
    vix = vix_closes(inputs)
    rows = priced.unique(["trade_date", "expiry_date"], keep="first", maintain_order=True).join(
        inputs["marts.model_fits_daily"].select("trade_date", "model", "window_start", "window_end"),
        on=["trade_date", "model"],
        maintain_order="left",
    )
    days = vix["trade_date"].to_numpy()
    first, last = (np.searchsorted(days, rows[end].to_numpy()) for end in ("window_start", "window_end"))
    beta, mean = least_squares_drift(vix["vix"], first, last)
    price = futures_price(rows["vix"], beta, mean, rows["days_to_expiry"] / 365)
    fitted = rows.with_columns(model=pl.lit(_LEAST_SQUARES), model_price=price)
    fitted = fitted.filter(pl.col("model_price").fill_nan(None) > 0)
    return pl.concat([fitted, fitted.with_columns(model=pl.lit(_SPOT), model_price="vix")])
