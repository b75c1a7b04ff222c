"""Hülsbusch and Kraftschik (2017): how well SPX and VIX options replicate VIX futures, and why they miss."""

from assets.model import Inputs
from assets.studies.framework import Exhibit, Figure, Results, Study
from assets.studies.huelsbusch import _descriptives as descriptives
from assets.studies.huelsbusch._panel import CHAINS, FUTURES, PERIOD, HuelsbuschOptions, contract_days
from assets.studies.huelsbusch._regressions import liquidity_regressions
from assets.studies.huelsbusch._robustness import write_footnotes
from assets.studies.huelsbusch._violations import bound_violations, smile_reactions


def _run(inputs: Inputs, options: HuelsbuschOptions, results: Results) -> None:
    rows = results.sample.cut(contract_days(inputs, options))
    descriptives.sample_facts(rows, results)
    descriptives.moments(rows, results)
    descriptives.pricing_errors(rows, results)
    descriptives.method_difference(rows, options.lags, results)
    descriptives.correlations(rows, results)
    descriptives.plot_history(rows, results)
    liquidity_regressions(rows, options.lags, results)
    write_footnotes(inputs, rows, options.lags, results)
    bound_violations(rows, results)
    smile_reactions(rows, inputs["marts.option_smiles_daily"], options.lags, results)


_BUCKETS = "T1 is 9 to 30 days to expiry, T2 31 to 60, and so on to T6, 151 to 183."
_REGRESSION = (
    "The squared model-free future (BKM) less the squared future, decimal, on regressors divided by their "
    f"standard deviations. Newey-West errors. {_BUCKETS}"
)
_EXHIBITS = (
    Exhibit(
        "Sample",
        "The futures that options could replicate",
        "Ratios are in percent. Moneyness is the outermost usable strike over the forward, on average. "
        f"There is no real price where the correction exceeds the forward variance. {_BUCKETS}",
    ),
    Exhibit(
        "Table 3",
        "Moments of prices, errors and liquidity",
        "Futures with 9 to 30 days to expiry, by the BKM method. Variances and their spreads are times "
        "100, volumes in millions, and TED in percent. A normal kurtosis is 3. Each column uses the days "
        "that have it.",
    ),
    Exhibit(
        "Table 4",
        "Errors of the model-free future",
        "Relative: model-free future over future, less one, in percent. Absolute: their difference, "
        f"signed, in points over 100. {_BUCKETS}",
    ),
    Exhibit(
        "Method difference",
        "BKM's relative error less Cboe's",
        "The mean of the paired difference, in percent, with errors that do and do not allow for "
        "persistence.",
    ),
    Exhibit(
        "Table 5",
        "Correlations",
        "Futures with 9 to 30 days to expiry; each pair on the days that have both.",
    ),
    Exhibit("Table 6", "Errors and liquidity", _REGRESSION),
    Exhibit(
        "Table 7",
        "Errors and liquidity, with interactions",
        f"{_REGRESSION} The two spreads and the VIX interact in pairs.",
    ),
    Exhibit(
        "Footnote 3",
        "The correction about the traded future, in place of the options' own forward",
        "The change in the model-free future (BKM), and the share of forwards over 1% from the future; both "
        f"in percent. {_BUCKETS}",
    ),
    Exhibit(
        "Footnote 14",
        "Other ways to fill the gaps between strikes",
        "The model-free future less that on linearly interpolated smiles, in percent of the future. surface "
        f"also extends the wings, and is compared with Cboe's method. {_BUCKETS}",
    ),
    Exhibit(
        "Footnote 21",
        "Errors on the volatility index of the future's own maturity",
        f"As Table 6's volatility columns, with the VIX for T1, VIX3M for T3 and VIX6M for T6. {_BUCKETS}",
    ),
    Exhibit(
        "Bound violations",
        "Futures outside the bounds from bids and asks",
        "Futures with 9 to 30 days to expiry. In percent; the error is bound over future, less one.",
    ),
    Exhibit(
        "Smile reactions",
        "At-the-money volatility around a broken bound",
        "Its mean difference from the day of the violation, in points; BKM bounds, from 2010. Newey-West "
        "errors.",
    ),
)
_FIGURES = (
    Figure("Figure 1", "Futures volume by maturity", "month", "contracts a day", FUTURES),
    Figure("Figure 2a", "The convexity correction", "date", "variance (decimal)", CHAINS),
    Figure("Figure 2b", "The correction's share of the squared future", "date", "percent", CHAINS),
    Figure("Figure 3a", "The model-free future by Cboe's method", "date", "index points", CHAINS),
    Figure("Figure 3b", "Its error by Cboe's method", "date", "index points", CHAINS),
    Figure("Figure 4a", "The model-free future by BKM's method", "date", "index points", CHAINS),
    Figure("Figure 4b", "Its error by BKM's method", "date", "index points", CHAINS),
    Figure(
        "Figure 5",
        "Short futures outside their bounds",
        "date",
        "bound over future, less one (percent)",
        f"{CHAINS}, with days on which a bound is broken",
        "scatter",
    ),
    Figure(
        "Figure 6",
        "Smiles around a broken bound",
        "ln(strike / forward), in at-the-money standard deviations",
        "implied volatility (points)",
        f"{CHAINS}, with days from 2010 on which a bound is broken",
    ),
)

STUDY = Study(
    name="huelsbusch",
    paper="huelsbusch",
    title="Hülsbusch and Kraftschik (2017): model-free pricing of VIX futures",
    summary="SPX and VIX options together replicate a VIX future without any model. Do the two prices "
    "agree? The paper finds large gaps, which the options' spreads mostly explain, and that when a bound "
    "breaks, the dearer market moves toward the cheaper.",
    period=PERIOD,
    inputs=(
        *("marts.futures_daily", "marts.convexity_daily", "marts.liquidity_daily"),
        *("marts.option_smiles_daily", "staging.series"),
    ),
    run=_run,
    exhibits=_EXHIBITS,
    figures=_FIGURES,
    options=HuelsbuschOptions,
)
