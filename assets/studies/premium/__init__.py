"""Our own study: do the VIX premium, the variance risk premium and the slope factor forecast returns?"""

from assets.model import Inputs
from assets.studies.framework import Exhibit, Figure, Results, Study, StudyOptions
from assets.studies.premium import _premia, returns


def _run(inputs: Inputs, options: StudyOptions, results: Results) -> None:
    returns.forecast_returns(inputs, results)
    _premia.compare_with_outcomes(inputs, results)


STUDY = Study(
    name="premium",
    paper="premium",
    title="Do the premia forecast the returns of VIX futures?",
    summary=(
        "Cheng (2019) finds that a future's premium over a forecast of the VIX predicts its return, and "
        "Johnson (2017) finds the same of the slope of the variance curve. Here each predictor has to beat "
        "the mean of past returns, with coefficients from the past alone. What trading on them earned is on "
        "the Signals page."
    ),
    period=None,
    inputs=("marts.futures_daily", "marts.premium_daily", "marts.variance_premium_daily"),
    run=_run,
    exhibits=(
        Exhibit(
            returns.OUT_OF_SAMPLE,
            "Out-of-sample R², in percent, by the time that a future is held",
            "The share of the past mean's squared error that the predictor removes; below zero, it did harm. "
            "The return is that of the nearest monthly future with over 22 trading days left. The p-value is "
            "two-sided, for equal squared errors, and allows for overlap. N is days.",
        ),
        Exhibit(
            returns.CLARK_WEST,
            "The same R², without the cost of estimating the slope",
            "Clark and West's (2007) adjustment. Above zero, the predictor carries information, even if too "
            "little to improve the forecast. The p-value is two-sided. This test was added after seeing the "
            "table above.",
        ),
        Exhibit(
            returns.IN_SAMPLE,
            "The same returns regressed on each predictor, with hindsight",
            "The return in percent for one standard deviation of the predictor. Theory expects a negative "
            "sign. Errors allow for overlap.",
        ),
        Exhibit(
            _premia.EXHIBIT,
            "Expected and realized premia, and the errors of three forecasts of the final settlement",
            "Index points, for monthly contracts that have expired. The realized premium is against the "
            "final settlement, which a seller faces; papers use the VIX's close on that day. The last three "
            "columns are mean absolute errors. N is contract-days; errors allow for overlap.",
        ),
        Exhibit(
            _premia.COVERAGE,
            "How often the final settlement fell inside its 90% range",
            "Out of sample: each range rests on contracts that had settled before its day. The width is in "
            "index points. N is contract-days; errors allow for overlap.",
        ),
    ),
    figures=(
        Figure(
            returns.FIGURE,
            "Squared error saved against the past mean, added up: 21 days, entered a day later",
            "Date",
            "Percent of the past mean's total",
            returns.NEEDS,
        ),
    ),
)
MODEL = STUDY.model
