"""Dupoyet, Daigler and Chen (2011): CEV and CIR models, with and without jumps, against VIX futures."""

from datetime import timedelta

from assets.model import Inputs
from assets.studies.dupoyet._daily_fits import write_daily_fits
from assets.studies.dupoyet._jumps import NEEDS_BARS, write_jump_tests
from assets.studies.dupoyet._market import NEEDS_FUTURES, contract_days, plot_average_curve, write_response
from assets.studies.dupoyet._pricing import NEEDS_PRICES, write_pricing
from assets.studies.dupoyet._settings import ESTIMATION_PERIOD, DupoyetOptions
from assets.studies.dupoyet._spot import NEEDS_VIX, write_estimates, write_vix_range
from assets.studies.framework import Exhibit, Figure, Results, Study

_EXHIBITS = (
    Exhibit(
        "Table I",
        "The Jiang-Oomen test for jumps in intraday VIX, month by month",
        "The statistic is standard normal without jumps, and positive for upward ones. Returns are those "
        "within regular hours. Rejections are in percent of the months.",
    ),
    Exhibit(
        "Table II",
        "GMM estimates of the four models (A), and D tests of each against CEVJ (B)",
        "The VIX is in index points and time in years. The variant gives the Newey-West lags: a third of the "
        "observations, as the paper says, or their cube root; and whether the weights are centred, which the "
        "paper's are not. With a third the tests are not valid: uncentred weights cap J at 4, and centred "
        "ones reject true models. A parameter on a bound has no error.",
    ),
    Exhibit(
        "Table III",
        "Out-of-sample pricing errors by calendar days to expiry",
        "Market less model. Panel A: mean signed (MSPE) and absolute (MAPE) error in percent of the model "
        "price. Panel B: in hundredths of an index point. Monthly contracts on days when all four models "
        "give a price; the variant is the futures price used. Driscoll-Kraay errors over 63 trading days.",
    ),
    Exhibit(
        "Table IV",
        "What explains the model price less the market price",
        "Equation 12, with the difference in index points. Classical errors, as in the paper, ignore that "
        "the differences persist; the Driscoll-Kraay ones reach over 63 trading days.",
    ),
    Exhibit(
        "Least-squares drift",
        "The same errors, with the drift fitted by least squares",
        "Our addition, as Table III. The price depends on the drift alone, and here that comes from its own "
        "two moments on the same windows. The gap to Table III is what the other ten moments do. The spot "
        "VIX is the price without any drift.",
    ),
    Exhibit(
        "Headlines",
        "The range of Table III's means over its maturities",
        "MSPE and MAPE are in percent, bp in hundredths of a point. Largest means furthest from zero.",
    ),
    Exhibit("Errors by contract", "Pricing errors of each contract", "In percent, on settlement prices."),
    Exhibit(
        "Response",
        "The daily change of a future on that of the VIX, by trading days to expiry",
        "Both changes are in index points. Newey-West errors. as_worded is the reverse regression, of the "
        "VIX on the future's close, which the paper's text names.",
    ),
    Exhibit("VIX range", "The lowest and highest VIX close", "In index points."),
    Exhibit("Daily fits", "How the daily re-estimation went", "Medians are of the fits that gave prices."),
)
_SIGNED_ERROR, _DAYS_LEFT = "Market less model, % of model", "Calendar days to expiry"
_FIGURES = (
    Figure("Figure 1", "The VIX", "Date", "Index points", NEEDS_VIX),
    Figure("Figure 2", "The average futures curve", _DAYS_LEFT, "Index points", NEEDS_FUTURES),
    Figure(
        "Figure 3",
        "The response of futures to the VIX",
        "Trading days to expiry",
        "Points for each point of the VIX",
        NEEDS_FUTURES,
        "scatter",
    ),
    Figure("Figure 4", "Each contract's error, 16 to 30 days out", "Expiry", _SIGNED_ERROR, NEEDS_PRICES),
    Figure("Figure 5", "The CEV model's error by month and maturity", "Month", _SIGNED_ERROR, NEEDS_PRICES),
    Figure("Figure 6", "Each model's error by maturity", _DAYS_LEFT, _SIGNED_ERROR, NEEDS_PRICES),
    Figure("Daily gamma", "The elasticity in each day's fit", "Date", "γ (0.5 in CIR)", NEEDS_PRICES),
    Figure("Jump tests", "The Jiang-Oomen statistic", "Month", "Standard deviations", NEEDS_BARS, "bar"),
)


def _run(inputs: Inputs, options: DupoyetOptions, results: Results) -> None:
    rows = contract_days(inputs, results.sample)
    write_jump_tests(inputs, options, results)
    write_estimates(inputs, options, results)
    write_pricing(inputs, rows, results)
    write_response(rows, results)
    write_vix_range(inputs, results)
    write_daily_fits(inputs, results)
    plot_average_curve(rows, results)


STUDY = Study(
    name="dupoyet",
    paper="dupoyet",
    title="Dupoyet, Daigler and Chen (2011): CEV and CIR models of VIX futures",
    summary="Can a model fitted to the past two years of the VIX price its futures? The paper fits four "
    "mean-reverting processes, with and without jumps. It finds jumps in the VIX, but that the CEV model "
    "without them prices best, with a mean signed error under 2% at almost every maturity.",
    period=ESTIMATION_PERIOD,
    inputs=(
        *("marts.model_prices_daily", "marts.model_fits_daily", "marts.futures_daily"),
        *("staging.series", "staging.intraday_series"),
    ),
    run=_run,
    exhibits=_EXHIBITS,
    figures=_FIGURES,
    options=DupoyetOptions,
    since_is_all_from=ESTIMATION_PERIOD[1] + timedelta(days=1),
)
