"""The daily GMM fits of the four VIX processes of Dupoyet, Daigler and Chen (2011)."""

from assets import columns as c
from assets.schema import Table, count, day, flag, number, points, text

FITS = Table(
    "marts.model_fits_daily",
    "A model of the VIX, dV = (α − βV)dt + σV^γ dW + y dq, fitted by GMM to the closes before a day.",
    ("trade_date", "model"),
    (
        c.TRADE_DATE.described("The day whose futures the fit prices. Its own close is not in the window."),
        text("model", "The process fitted to the VIX: CEVJ, CEV, CIRJ or CIR. J means with jumps."),
        day("window_start", "The first VIX close in the window."),
        day("window_end", "The last VIX close in the window."),
        count("window_closes", "VIX closes in the window."),
        number("alpha", "α, the constant of the drift.", "index points a year"),
        number("beta", "β, the speed of mean reversion.", "a year"),
        number("sigma_squared", "σ², the scale of the variance σ²V^(2γ), with V in index points.", "a year"),
        number("gamma", "γ, the elasticity of volatility; fixed at 0.5 in CIR and CIRJ."),
        points("jump_size", "μ, the mean of the exponential jump y; 0 in a model without jumps."),
        number("jump_intensity", "λ, the expected number of jumps; 0 in a model without jumps.", "a year"),
        points("long_run_mean", "(α + μλ)/β, the level to which the VIX reverts; NULL unless status is ok."),
        number("j_statistic", "Hansen's J: the number of observations times the minimised objective."),
        number("j_p_value", "J's chi-squared p-value, on 12 degrees of freedom less one a parameter."),
        text("convergence", "converged, or the way in which the estimation failed."),
        flag("is_on_bound", "True if a parameter ended on one of its bounds."),
        text("window_digest", "A hash of the window's closes. A day is fitted again only if it changes."),
        text("status", "ok, or the reason why the fit gives no prices."),
    ),
)
