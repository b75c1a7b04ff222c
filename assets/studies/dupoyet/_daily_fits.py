"""How the daily fits went, which the paper does not report."""

import numpy as np
import polars as pl

from analytics.cev import MODEL_NAMES
from assets.columns import OK
from assets.model import Inputs
from assets.studies.dupoyet._pricing import NEEDS_PRICES
from assets.studies.dupoyet._settings import PRICING_PERIOD, narrowed
from assets.studies.framework import Results


def write_daily_fits(inputs: Inputs, results: Results) -> None:
    period = narrowed(results.sample, PRICING_PERIOD)
    with results.exhibit("Daily fits", needs=NEEDS_PRICES, period=period) as table:
        tried = table.uses(period.cut(inputs["marts.model_fits_daily"]).drop_nulls("convergence"))
        for model in MODEL_NAMES:
            fits = tried.filter(pl.col("model") == model)
            sound = fits.filter(pl.col("status") == OK)
            shares = {
                "converged, %": fits["convergence"] == "converged",
                "gave prices, %": fits["status"] == OK,
                "on a bound, %": fits["is_on_bound"],
            }
            for label, is_counted in shares.items():
                table.cell(label, model, 100 * is_counted.to_numpy().mean(), n_obs=fits.height)
            for name in ("beta", "gamma", "long_run_mean", "j_statistic"):
                median = np.median(sound[name].to_numpy()) if sound.height else np.nan
                table.cell(f"median {name.replace('_', ' ')}", model, median, n_obs=sound.height)
            if model.startswith("CEV"):
                results.plot("Daily gamma", model, sound["trade_date"], sound["gamma"])
