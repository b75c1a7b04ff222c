"""The daily GMM fits of the four VIX processes of Dupoyet, Daigler and Chen (2011)."""

import hashlib
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt

from analytics.calendars import options_calendar
from analytics.cev import MODEL_NAMES, Parameters
from assets import columns as c
from assets.marts.rules import IS_OK
from assets.marts.series import index_closes
from assets.model import Inputs, Model, Options
from assets.schema import Table, count, day, flag, number, points, text
from expectations.rules import (
    between,
    holds,
    known,
    one_of,
    ordered,
)

MODEL_NAME = text("model", "The process fitted to the VIX: CEVJ, CEV, CIRJ or CIR. J means with jumps.")

KNOWN_MODEL = one_of(
    "model_is_known", "The model is one of the four.", pl.col("model"), ("CEVJ", "CEV", "CIRJ", "CIR")
)
_RULES = (
    KNOWN_MODEL,
    ordered(
        "window_ends_before_the_day",
        "A fit uses only closes from before the day that it prices.",
        "window_end",
        "trade_date",
        strict=True,
    ),
    holds(
        "ok_fit_is_sound",
        "A fit is ok only if it converged and reverts to a positive mean.",
        ~IS_OK
        | (
            (pl.col("convergence") == "converged") & (pl.col("beta") > 0) & (pl.col("long_run_mean") > 0)
        ).fill_null(False),
    ),
    holds(
        "only_ok_fits_have_a_mean",
        "A fit that is not ok has no long-run mean, and so gives no price.",
        IS_OK | pl.col("long_run_mean").is_null(),
    ),
    between(
        "mean_follows_from_parameters",
        "The long-run mean is (α + μλ)/β.",
        (pl.col("alpha") + pl.col("jump_size") * pl.col("jump_intensity"))
        / (pl.col("beta") * pl.col("long_run_mean")),
        1 - 1e-9,
        1 + 1e-9,
    ),
    holds(
        "restrictions_hold",
        "γ is 0.5 in CIR and CIRJ, and λ is 0 in CEV and CIR.",
        (pl.col("model").str.starts_with("CEV") | (pl.col("gamma") == 0.5))
        & (pl.col("model").str.ends_with("J") | (pl.col("jump_intensity") == 0)),
    ),
    between(
        "no_negative_scale",
        "σ², γ, μ, λ and J are not negative.",
        pl.min_horizontal("sigma_squared", "gamma", "jump_size", "jump_intensity", "j_statistic"),
        0,
    ),
    between("p_value_is_a_probability", "J's p-value is between 0 and 1.", pl.col("j_p_value"), 0, 1),
    known(
        one_of("fit_converged", "Every fit that was tried converged.", pl.col("convergence"), ["converged"])
    ),
)

FITS = Table(
    "marts.model_fits_daily",
    "A model of the VIX, dV = (α − βV)dt + σV^γ dW + y dq, fitted by GMM to the closes before a day.",
    ("trade_date", "model"),
    (
        c.TRADE_DATE.described("The day whose futures the fit prices. Its own close is not in the window."),
        MODEL_NAME,
        day("window_start", "The first VIX close in the window."),
        day("window_end", "The last VIX close in the window."),
        count("window_closes", "VIX closes in the window."),
        number("alpha", "α, the constant of the drift.", "index points a year"),
        number("beta", "β, the speed of mean reversion.", "a year"),
        number("sigma_squared", "σ², the scale of the variance σ²V^(2γ), with V in index points.", "a year"),
        number("gamma", "γ, the elasticity of volatility; fixed at 0.5 in CIR and CIRJ."),
        points("jump_size", "μ, the mean of the exponential jump y; 0 in a fit without jumps."),
        number("jump_intensity", "λ, the expected number of jumps; 0 in a model without jumps.", "a year"),
        points("long_run_mean", "(α + μλ)/β, the level to which the VIX reverts; NULL unless status is ok."),
        number("j_statistic", "Hansen's J: the number of observations times the minimised objective."),
        number("j_p_value", "J's chi-squared p-value. It is no valid test with the paper's long lags."),
        text("convergence", "converged, evaluation limit or singular weights; NULL if no fit was tried."),
        flag("is_on_bound", "True if a parameter ended on one of its bounds."),
        text("window_digest", "A hash of the window's closes. A day is fitted again only if it changes."),
        text("status", "ok, or the reason why the fit gives no prices."),
    ),
    rules=_RULES,
)

# What is carried over from the last build. Everything else follows from these and the day.
_ESTIMATES = (
    *("window_digest", "model", *Parameters._fields),
    *("j_statistic", "j_p_value", "convergence", "is_on_bound"),
)
# A missing close joins two days' changes into one, which looks like a jump.
MOST_MISSING_SHARE = 0.02


class FitOptions(Options):
    window_closes: int = Field(504, ge=100, description="VIX closes in each day's window; 504 is two years.")
    lags: Literal["third", "cube_root"] | NonNegativeInt = Field(
        "third", description="Newey-West lags: third (of the window, as in the paper), cube_root or a number."
    )
    weights: Literal["uncentred", "centred"] = Field(
        "uncentred",
        description="GMM's weights: from the moments about zero, as in the paper, or their means.",
    )
    first_weights: Literal["identity", "covariance"] | None = Field(
        None, description="The first step's weights. By default identity if uncentred, covariance if centred."
    )


def vix_closes(inputs: Inputs) -> pl.DataFrame:
    """`trade_date` and `vix` on options trading days, in order."""
    return index_closes(inputs["staging.series"], "VIX", "vix")


def priced_futures(inputs: Inputs) -> pl.DataFrame:
    """The rows that a model can be compared with: those with a settlement price, before the expiry date."""
    return inputs["marts.futures_daily"].filter(pl.col("settle").is_not_null(), pl.col("days_to_expiry") > 0)


def _fit_days(inputs: Inputs, options: FitOptions) -> pl.DataFrame:
    vix = vix_closes(inputs)
    days = _windows(priced_futures(inputs)["trade_date"].unique().sort(), vix, options.window_closes)
    closes = vix["vix"].to_numpy()
    spans = days.filter(pl.col("shortage").is_null())["stop"].unique().sort()
    windows = [closes[stop - options.window_closes : stop] for stop in spans]
    digests = [hashlib.blake2b(window.tobytes(), digest_size=16).hexdigest() for window in windows]
    kept = inputs.previous.get(FITS.name, FITS.empty()).select(_ESTIMATES).drop_nulls("window_digest")
    done = set(kept["window_digest"])
    missing = {digest: window for digest, window in zip(digests, windows, strict=True) if digest not in done}
    estimates = pl.concat([kept.unique(["window_digest", "model"]), _estimate(missing, options)])
    digest = pl.col("stop").replace_strict(spans, digests, default=None, return_dtype=pl.String)
    lowest, highest = (
        pl.col("stop").replace_strict(spans, [end(w) for w in windows], default=None, return_dtype=pl.Float64)
        for end in (np.min, np.max)
    )
    drift = pl.col("alpha") + pl.col("jump_size") * pl.col("jump_intensity")
    return (
        days.with_columns(window_digest=pl.when(pl.col("shortage").is_null()).then(digest))
        .join(pl.DataFrame({"model": MODEL_NAMES}), how="cross")
        .join(estimates, on=["window_digest", "model"], how="left")
        .with_columns(long_run_mean=drift / pl.col("beta"))
        .with_columns(status=_status(lowest, highest))
        .with_columns(long_run_mean=pl.when(pl.col("status") == c.OK).then("long_run_mean"))
    )


def _windows(days: pl.Series, vix: pl.DataFrame, length: int) -> pl.DataFrame:
    """For each day: the closes before it, which end at row `stop` of `vix`, and why they will not do."""
    dates = vix["trade_date"].to_numpy()
    stop = np.searchsorted(dates, days.to_numpy())
    held = np.minimum(stop, length)
    # A day with no earlier close gets an empty span that starts on the day itself.
    padded = np.append(dates, np.datetime64("NaT"))
    first = np.where(held > 0, padded[stop - held], days.to_numpy())
    absent = np.busday_count(first, days.to_numpy(), busdaycal=options_calendar()) - held
    frame = pl.DataFrame(
        {"trade_date": days, "stop": stop, "window_closes": held, "window_start": first, "absent": absent}
    )
    return frame.with_columns(
        window_start=pl.when(pl.col("stop") > 0).then("window_start"),
        window_end=pl.Series(padded[stop - 1], dtype=pl.Date),
        shortage=pl.when(pl.col("window_closes") < length)
        .then(pl.lit("too little VIX history"))
        .when(pl.col("absent") > MOST_MISSING_SHARE * length)
        .then(pl.lit("gaps in the VIX history")),
    )


def _estimate(windows: dict[str, NDArray[np.float64]], options: FitOptions) -> pl.DataFrame:
    schema = {name: FITS.schema[name] for name in _ESTIMATES}
    if not windows:
        return pl.DataFrame(schema=schema)
    from analytics.cev_gmm import fit_windows

    found = fit_windows(list(windows.values()), options.lags, options.weights, options.first_weights)
    rows = [
        (
            digest,
            fit.model,
            *fit.parameters,
            fit.j_statistic,
            fit.p_value,
            fit.convergence,
            bool(fit.on_bound),
        )
        for digest, fits in zip(windows, found, strict=True)
        for fit in fits
    ]
    return pl.DataFrame(rows, schema=schema, orient="row").fill_nan(None)


def _status(lowest_close: pl.Expr, highest_close: pl.Expr) -> pl.Expr:
    """A fit is judged by its own window. Judging it by the futures would hide the models' errors."""
    is_plausible = pl.col("long_run_mean").is_between(lowest_close, highest_close)
    return pl.coalesce(
        "shortage",
        pl.when(pl.col("convergence") != "converged").then(pl.lit("fit did not converge")),
        pl.when(pl.col("beta") <= 0).then(pl.lit("no mean reversion")),
        pl.when(pl.col("long_run_mean") <= 0).then(pl.lit("long-run mean is not positive")),
        pl.when(~is_plausible).then(pl.lit("long-run mean is outside the window's closes")),
        pl.lit(c.OK),
    )


MODEL = Model((FITS,), ("marts.futures_daily", "staging.series"), _fit_days, FitOptions)
