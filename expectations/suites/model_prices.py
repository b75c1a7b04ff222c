"""Rules for the daily fits of the VIX and the futures prices that they give."""

import polars as pl

from expectations.rules import between, equal, holds, one_of, warn

_IS_OK = pl.col("status") == "ok"
_KNOWN_MODEL = one_of(
    "model_is_known", "The model is one of the four.", pl.col("model"), ("CEVJ", "CEV", "CIRJ", "CIR")
)
_FITS = (
    _KNOWN_MODEL,
    holds(
        "window_ends_before_the_day",
        "A fit uses only closes from before the day that it prices.",
        pl.col("window_end") < pl.col("trade_date"),
    ),
    holds(
        "ok_fit_is_sound",
        "A fit is ok only if it converged and reverts to a positive mean.",
        ~_IS_OK
        | (
            (pl.col("convergence") == "converged") & (pl.col("beta") > 0) & (pl.col("long_run_mean") > 0)
        ).fill_null(False),
    ),
    holds(
        "only_ok_fits_have_a_mean",
        "A fit that is not ok has no long-run mean, and so gives no price.",
        _IS_OK | pl.col("long_run_mean").is_null(),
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
    warn(holds("fit_converged", "Every fit that was tried converged.", pl.col("convergence") == "converged")),
)
_PRICES = (
    _KNOWN_MODEL,
    holds(
        "price_matches_status",
        "A row has a model price if, and only if, its status is ok.",
        pl.col("model_price").is_not_null() == _IS_OK,
    ),
    holds("price_is_positive", "A model price is above zero.", pl.col("model_price") > 0),
    holds(
        "days_match_dates",
        "days_to_expiry is the time from the trade date to the expiry date, and is positive.",
        (pl.col("days_to_expiry") == (pl.col("expiry_date") - pl.col("trade_date")).dt.total_days())
        & (pl.col("days_to_expiry") > 0),
    ),
    equal(
        "error_is_the_difference",
        "The error is the future less the model price.",
        pl.col("model_error"),
        pl.col("future") - pl.col("model_price"),
    ),
    equal(
        "error_share_is_of_the_model_price",
        "The error's share is the error over the model price.",
        pl.col("model_error_share") * pl.col("model_price"),
        pl.col("model_error"),
    ),
    warn(
        between(
            "price_is_near_the_market",
            "A model price is between a fifth of the future and five times it.",
            pl.col("model_price") / pl.col("future"),
            0.2,
            5,
        )
    ),
)

SUITES = {
    "marts.model_fits_daily": _FITS,
    "marts.model_prices_daily": _PRICES,
    "marts.model_prices_weekly": _PRICES,
}
