"""Daigler, Dupoyet and Patterson (2014), "The implied convexity of VIX futures"."""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from assets.model import Inputs
from assets.studies.daigler._distribution import write_distribution
from assets.studies.daigler._inputs import (
    INFERRED,
    NEEDS,
    PERIOD,
    VIN_VIF,
    DaiglerOptions,
    enough,
    nearby_days,
    vix_jumps,
)
from assets.studies.daigler._regressions import write_regressions, write_violations
from assets.studies.framework import Exhibit, ExhibitWriter, Figure, Results, Study

_ERRORS = "Errors are classical, as in the paper, except in the last column."
_YEARLY = f"Implied convexity times 365 over the days to expiry, also by its quintiles. {_ERRORS}"
_EXHIBITS = (
    Exhibit(
        "Table 1",
        "Implied convexity of the nearby future",
        "Forward variance less the squared future, in decimal variance, from VIN and VIF (vin_vif) or from "
        "SPX chains (cboe, bkm). Kurtosis is excess. The mean's error is classical. "
        "vin_vif_inferred has three conventions that were found by comparing with the printed tables: a "
        "day's year is that of its contract's expiry, the days to expiry count both ends, and volume is "
        "that of all contracts.",
    ),
    Exhibit("Table 2", "Percentiles of implied convexity", "Decimal variance."),
    Exhibit("Table 3", "Implied convexity on the S&P 500's variance over the past 30 days", _YEARLY),
    Exhibit("Table 4", "Implied convexity on the VIX, as a decimal", _YEARLY),
    Exhibit(
        "Table 5",
        "Implied convexity on jumps, volume and time to expiry",
        "IC- and IC+ are the days of negative and positive convexity. Volume is in thousands of contracts, "
        f"with its coefficient times 100,000; maturity is in years. {_ERRORS}",
    ),
    Exhibit(
        "Table 6",
        "The fall in price that would end a violation, on implied convexity",
        f"Days of negative convexity; the future less its upper bound, as a decimal. {_ERRORS}",
    ),
    Exhibit(
        "Realized variance",
        "Implied convexity as a forecast of the future's variance",
        "Realized variance sums squared daily price changes to expiry. Newey-West errors, 26 lags.",
    ),
    Exhibit(
        "By days to expiry",
        "Mean implied convexity and realized variance",
        "Decimal variance, by calendar days to expiry. The gap is realized less implied; the smallest and "
        "largest are in absolute value, among day counts with at least a fifth as many days as the "
        "commonest.",
    ),
    Exhibit("Violations", "How far the future trades above its upper bound", "The future less the bound."),
    Exhibit(
        "Jumps", "The Lee-Mykland test on the daily VIX", "L is the log return over its local volatility."
    ),
)
_VARIANCE, _SOURCES = "Decimal variance", "the futures history, with VIN and VIF or SPX chains"
_FIGURES = (
    Figure("Figure 1", "Implied convexity and the VIX", "Date", "Decimal variance or index points", _SOURCES),
    Figure("Figure 2", "The distribution of implied convexity", _VARIANCE, "Days", _SOURCES, "bar"),
    Figure(
        "Figure 3", "Implied convexity against the VIX", "VIX, index points", _VARIANCE, _SOURCES, "scatter"
    ),
    Figure("Figure 4", "Implied convexity and realized variance", "Days to expiry", _VARIANCE, _SOURCES),
    Figure(
        "Figure 5",
        "Violations that reach beyond the bid",
        "Fall in price, % of the bid-ask spread (the last bar is open-ended)",
        "Days",
        "futures with bid and ask",
        "bar",
    ),
)


def _run(inputs: Inputs, options: DaiglerOptions, results: Results) -> None:
    jumps = vix_jumps(inputs, results.sample, options)
    nearby = nearby_days(inputs, results.sample, options)
    nearby = nearby.join(
        jumps.select("trade_date", "is_jump"), on="trade_date", how="left", maintain_order="left"
    )
    for variant in NEEDS:
        days = nearby.filter(method=variant)
        if days.height or variant in (VIN_VIF, INFERRED):
            # The inferred conventions would only repeat the figures.
            kept = replace(results, points=[]) if variant == INFERRED else results
            for write in (write_distribution, write_regressions, write_violations):
                write(days, variant, kept)
    vix = nearby.select("trade_date", "vix").unique().sort("trade_date")
    results.plot("Figure 1", "VIX", vix["trade_date"], vix["vix"], "VIX, index points")
    with results.exhibit("Jumps", needs="the daily VIX") as table:
        _write_jumps(table, table.uses(enough(jumps, "days that can be tested")))


def _write_jumps(table: ExhibitWriter, days: pl.DataFrame) -> None:
    jumps = days.filter("is_jump")
    summary = {"Jumps": jumps.height, "Jumps a year": 252 * jumps.height / days.height}
    for row, value in summary.items():
        table.cell(row, "Count", value, n_obs=days.height)
    table.cell("Critical value", "L", days["threshold"][0], n_obs=days.height)
    for day, statistic in jumps.select("trade_date", "statistic").iter_rows():
        table.cell(str(day), "L", statistic, n_obs=days.height)


STUDY = Study(
    name="daigler",
    paper="daigler",
    title="Daigler, Dupoyet and Patterson (2014): the implied convexity of VIX futures",
    summary=(
        "The forward variance in SPX options less the squared VIX future is the variance that the market "
        "expects of the future, so it cannot be negative. The paper finds it negative on two days in five, "
        "rising with market volatility and time to expiry, and mostly below the variance that follows."
    ),
    period=PERIOD,
    inputs=("marts.convexity_daily", "marts.futures_daily", "staging.series"),
    run=_run,
    exhibits=_EXHIBITS,
    figures=_FIGURES,
    options=DaiglerOptions,
    since_is_all_from=PERIOD[1] + timedelta(days=1),
)
