"""The VIX itself: Figure 1, and the four models fitted to a whole sample (Table II)."""

import math
from functools import cache
from typing import TYPE_CHECKING

import polars as pl

from analytics.calendars import options_days
from analytics.cev import MODEL_NAMES, free_parameters
from analytics.regression import InsufficientData
from assets.marts.pricing.model_fits import MOST_MISSING_SHARE, vix_closes
from assets.model import Inputs
from assets.studies.dupoyet._settings import PRICING_PERIOD, DupoyetOptions, narrowed
from assets.studies.framework import ExhibitWriter, Results

if TYPE_CHECKING:
    from analytics.cev_gmm import Lags, Weights, Window

NEEDS_VIX = "daily VIX closes"
#: Table II's variants. Their first step is free of units, which comes nearest to the printed J.
ESTIMATORS: dict[str, tuple["Lags", "Weights"]] = {
    "third": ("third", "uncentred"),
    "cube_root": ("cube_root", "uncentred"),
    "third_centred": ("third", "centred"),
    "cube_root_centred": ("cube_root", "centred"),
}


def write_vix_range(inputs: Inputs, results: Results) -> None:
    period = narrowed(results.sample, PRICING_PERIOD)
    with results.exhibit("VIX range", needs=NEEDS_VIX, period=period) as table:
        vix = table.uses(period.cut(vix_closes(inputs)))
        table.cell("minimum", "VIX", vix["vix"].to_numpy().min(), n_obs=vix.height)
        table.cell("maximum", "VIX", vix["vix"].to_numpy().max(), n_obs=vix.height)
        results.plot("Figure 1", "VIX", vix["trade_date"], vix["vix"])


def write_estimates(inputs: Inputs, options: DupoyetOptions, results: Results) -> None:
    from analytics.cev_gmm import Window

    vix = results.sample.cut(vix_closes(inputs))
    panels = (("A", MODEL_NAMES, _write_fit), ("B", MODEL_NAMES[1:], _write_d_test))

    @cache
    def window(lags: "Lags", weights: "Weights") -> Window:
        return Window(_unbroken(vix), lags, options.gmm_steps, weights, "covariance")

    for variant, estimator in ESTIMATORS.items():
        for panel, models, write in panels:
            with results.exhibit("Table II", needs=NEEDS_VIX, variant=variant, panel=panel) as table:
                table.uses(vix)
                fits = window(*estimator)
                for model in models:
                    with table.attempt(column=model) as column:
                        write(column, fits, model)


def _unbroken(vix: pl.DataFrame) -> pl.Series:
    expected = len(options_days(vix["trade_date"][0], vix["trade_date"][-1]))
    if expected - vix.height > MOST_MISSING_SHARE * vix.height:
        raise InsufficientData(f"{expected - vix.height} of {expected} trading days have no close")
    return vix["vix"]


def _write_fit(table: ExhibitWriter, window: "Window", model: str) -> None:
    fit, errors = window.fit(model), window.std_errors(model)
    for name in free_parameters(model):
        estimate, error = getattr(fit.parameters, name), errors.get(name)
        p_value = math.erfc(abs(estimate / error) / math.sqrt(2)) if error else None
        table.cell(
            name.replace("_", " "), model, estimate, std_error=error, p_value=p_value, n_obs=window.n_obs
        )
    table.cell("long run mean", model, fit.parameters.long_run_mean, n_obs=window.n_obs)
    table.cell("J", model, fit.j_statistic, p_value=fit.p_value, n_obs=window.n_obs)
    table.cell("degrees of freedom", model, fit.degrees_of_freedom)
    table.cell("parameters on a bound", model, len(fit.on_bound))
    table.cell("lags", model, window.lags)


def _write_d_test(table: ExhibitWriter, window: "Window", model: str) -> None:
    statistic, p_value = window.d_test(model)
    table.cell("D", model, statistic, p_value=p_value, n_obs=window.n_obs)
