"""Asensio (2013), "The VIX-VIX Futures Puzzle": does the VIX move as its term structure says it will?"""

from assets.model import Inputs
from assets.studies.asensio._appendices import write_appendices
from assets.studies.asensio._assumptions import write_assumptions
from assets.studies.asensio._curves import write_curves
from assets.studies.asensio._forecasts import write_forecast_tests
from assets.studies.asensio._inputs import (
    FUTURES_AND_VIX,
    PERIOD,
    VIX_AND_SPX,
    AsensioOptions,
    daily_sample,
    weeks_with_outcomes,
)
from assets.studies.asensio._strategy import write_strategy
from assets.studies.framework import Exhibit, Figure, Results, Sample, Study

_EQUATION_14 = (
    "Equation 14 on weekly data: the mean later change in VIX² on the k-month less the 1-month variance, in "
    "decimals, with Newey-West errors over the weeks that forecasts overlap. The rows of hypotheses hold "
    "Wald statistics. The paper's tests reject too often; the jackknife is our addition. "
    "equal_months weights months alike and reads the VIX at monthly steps; actual_days "
    "weights the term structure by days (equation 9) and reads the VIX at the expiries; "
    "actual_days_both_sides weights those readings by days too."
)
_EXHIBITS = (
    Exhibit(
        "Table 2", "The futures curve and the VIX term structure", "Weekly, in index points. Kurt is excess."
    ),
    Exhibit("Table 3", "The expectations hypothesis, whole sample", _EQUATION_14),
    Exhibit("Table 4", "The expectations hypothesis, 2006 and 2007", "As Table 3."),
    Exhibit("Table 5", "The expectations hypothesis, January 2008 to 1 April 2009", "As Table 3."),
    Exhibit("Table 6", "The expectations hypothesis, April 2009 to February 2012", "As Table 3."),
    Exhibit(
        "Sub-periods",
        "The expectations hypothesis in each third of the sample",
        "As Table 3, for a sample other than the paper's that has three years or more.",
    ),
    Exhibit(
        "Regimes",
        "The expectations hypothesis in calm and stressed weeks",
        "As Table 3, with a dummy for weeks whose VIX is at or above the stress level (25 by default).",
    ),
    Exhibit(
        "Calendar trade",
        "Selling the near futures against the strip",
        "Equations 15 to 17: log returns in percent of a trade opened each week and held to the VIX close of "
        "each expiry, before costs. Positive is the percent of weeks. Newey-West errors over seven months.",
    ),
    Exhibit(
        "Calendar trade in money",
        "The same trade's gain, in percent of the futures' price",
        "Our addition: the listed contracts, held to their final settlements, after half a tick on entry. "
        "The paper's ln(F/VIX) overstates a seller's gains and understates the losses.",
    ),
    Exhibit(
        "Table 7",
        "Weekly changes in the calendar trade's profit, on factors",
        "Log changes of open interest, hedge fund value and gold; differences of the risk reversal and of "
        "the 1-year swap spread, in percentage points. Only factors with an estimate are in the regression. "
        "Newey-West errors; F is their Wald statistic over the number of factors. reversed negates the "
        "profit and has classical errors, a reading that was found by comparing with the printed table.",
    ),
    Exhibit(
        "Table 8",
        "The VIX as a forecast of realized volatility",
        "Daily, in decimals. as_stated regresses the S&P 500's volatility over the next 21 trading days on "
        "the VIX; reversed swaps the sides. Newey-West errors, 21 lags. The hypotheses' columns hold Wald "
        "statistics.",
    ),
    Exhibit(
        "Hedge",
        "The VIX as a hedge of the S&P 500",
        "From daily log returns. The hedge ratio is dollars of VIX for a dollar of stocks. Effectiveness is "
        "the share of variance removed, in sample, by that hedge and by a third of it.",
    ),
    Exhibit(
        "Averages", "Levels and spreads by period", "Means of weekly values; index points unless stated."
    ),
    Exhibit(
        "Level and slope",
        "The correlation of the term structure's level with its slope",
        "Footnote 23: the k-month VIX against that less the VIX, weekly. The paper needs it to be negative.",
    ),
    Exhibit(
        "Skew",
        "The average implied volatility of VIX options, less that at the money",
        "Section 4.1 finds no material gap. Points of volatility, over the closing smiles of the sample's "
        "days and expiries. The kernel smile stands for the listed strikes.",
    ),
    Exhibit("Curve", "The curve on one day", "Index points, on the two days that the paper quotes."),
)
_DATE, _MONTHS, _POINTS = "Date", "Months ahead", "Index points"
_FIGURES = (
    Figure("Figure 1", "The VIX and the S&P 500", _DATE, _POINTS, VIX_AND_SPX),
    Figure(
        "Figure 2", "The VIX and the S&P 500 in one day", "Hour, New York", _POINTS, "intraday VIX and SPX"
    ),
    Figure("Figure 4", "The futures curve and the VIX term structure", _MONTHS, _POINTS, FUTURES_AND_VIX),
    Figure("Figure 5", "The sixth future's premium over the VIX", _DATE, _POINTS, FUTURES_AND_VIX),
    Figure(
        "Figure 6", "The curves beside SPX implied volatility", _MONTHS, _POINTS, "futures and SPX chains"
    ),
    Figure("Figure 7", "Open interest, and the size of VXX", _DATE, "Contracts or dollars", FUTURES_AND_VIX),
    Figure("Figure 8", "Equation 14's slope over the past year's forecasts", _DATE, "Beta", FUTURES_AND_VIX),
    Figure("Figure 9", "A dollar in stocks and in VIX futures", _DATE, "Dollars", FUTURES_AND_VIX),
    Figure("Figure 10", "Three-month correlation and volatilities", _DATE, "Percent", VIX_AND_SPX),
    Figure("Figure 11", "The S&P 500's volatility over the VIX's", _DATE, "Ratio", VIX_AND_SPX),
    Figure("Figure 13", "The VIX and the volatility that followed", _DATE, _POINTS, VIX_AND_SPX),
    Figure("Calendar trade", "The trade's profit by opening week", _DATE, "Log return, %", FUTURES_AND_VIX),
)


def _run(inputs: Inputs, options: AsensioOptions, results: Results) -> None:
    weeks = weeks_with_outcomes(inputs, results.sample)
    write_curves(inputs, weeks, results)
    write_forecast_tests(weeks, options, results)
    write_strategy(inputs, weeks, options, results)
    write_appendices(inputs, results)
    write_assumptions(inputs, weeks, results)


STUDY = Study(
    name="asensio",
    paper="asensio",
    title="Asensio (2013): the expectations hypothesis on the VIX term structure",
    summary=(
        "When the term structure built from VIX futures slopes up, does the VIX rise as far as it says? The "
        "paper finds that it does not: slopes are below one, most of all at short tenors and after 2009. It "
        "links the profit from selling near futures to the money that came in through exchange-traded funds."
    ),
    period=PERIOD,
    inputs=(
        "marts.futures_daily",
        "marts.term_structure_weekly",
        "marts.term_structure_daily",
        "marts.option_expiries_daily",
        "marts.option_smiles_daily",
        "staging.series",
        "staging.intraday_series",
    ),
    run=_run,
    exhibits=_EXHIBITS,
    figures=_FIGURES,
    options=AsensioOptions,
    since_is_all_from=daily_sample(Sample("since")).start,
)
