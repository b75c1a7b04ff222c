"""Yardsticks for the daily fits: the price with a drift fitted by least squares alone, and with no drift."""

import numpy as np
import polars as pl

from analytics.cev import futures_price, least_squares_drift
from assets.marts.pricing.model_fits import vix_closes
from assets.model import Inputs

YARDSTICKS = _LEAST_SQUARES, _SPOT = ("least squares", "spot VIX")


def reprice(inputs: Inputs, priced: pl.DataFrame) -> pl.DataFrame:
    """The rows of `priced` whose fit's own window shows reversion, with a column for each yardstick."""
    vix = vix_closes(inputs)
    windows = inputs["marts.model_fits_daily"].filter(model="CEV")["trade_date", "window_start", "window_end"]
    rows = priced.join(windows, on="trade_date", maintain_order="left")
    days = vix["trade_date"].to_numpy()
    first, last = (np.searchsorted(days, rows[end].to_numpy()) for end in ("window_start", "window_end"))
    beta, mean = least_squares_drift(vix["vix"], first, last)
    price = futures_price(rows["vix"], beta, mean, rows["days_to_expiry"] / 365)
    return rows.with_columns(pl.Series(_LEAST_SQUARES, price), pl.col("vix").alias(_SPOT)).filter(price > 0)
