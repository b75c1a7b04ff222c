"""Tables 1 and 2, implied convexity against realized variance, and Figures 1 to 4."""

from collections.abc import Callable
from datetime import date

import numpy as np
import polars as pl

from analytics.descriptive import describe
from analytics.regression import INTERCEPT, regress
from assets.studies.daigler._inputs import NEEDS, PERIOD, enough, quintiles
from assets.studies.framework import ExhibitWriter, Results
from assets.studies.framework.frames import split_by

_PERCENTILES = (5, 10, 25, 50, 75, 90, 95)
_BIN_WIDTH = 0.001
# The nearby future lives for at most 37 days, so rows this far apart share no realized variance.
_OVERLAP_LAGS = 26

_RowWriter = Callable[[ExhibitWriter, str, pl.DataFrame], None]


def write_distribution(days: pl.DataFrame, variant: str, results: Results) -> None:
    needs = NEEDS[variant]
    with results.exhibit("Table 1", needs=needs, variant=variant, panel="By year") as table:
        _write_by_year(table, days, _write_moments)
    with results.exhibit("Table 1", needs=needs, variant=variant, panel="By quintile") as table:
        for number, group in enumerate(quintiles(table.uses(enough(days)), "implied_convexity"), 1):
            with table.attempt(row=str(number)) as cells:
                _write_moments(cells, str(number), group)
    with results.exhibit("Table 2", needs=needs, variant=variant) as table:
        _write_by_year(table, days, _write_percentiles)
    expired = days.drop_nulls("realized_variance")
    with results.exhibit("Realized variance", needs=needs, variant=variant) as table:
        _write_forecast(table, table.uses(enough(expired, "days whose future has expired")))
    with results.exhibit("By days to expiry", needs=needs, variant=variant) as table:
        means = _by_days_to_expiry(table.uses(enough(expired, "days whose future has expired")))
        _write_by_days_to_expiry(table, means)
        for series in ("Implied convexity", "Realized variance"):
            results.plot("Figure 4", series, means["days_to_expiry"], means[series], variant)
    _plot(days, variant, results)


def _write_by_year(table: ExhibitWriter, days: pl.DataFrame, write: _RowWriter) -> None:
    write(table, "All", table.uses(enough(days)))
    by_year = split_by(days, "year")
    paper_years = range(PERIOD[0].year, PERIOD[1].year + 1)
    for year in paper_years if table.sample.name == "paper" else sorted(by_year):
        period = table.sample.within(date(year, 1, 1), date(year, 12, 31))
        with table.attempt(row=str(year), period=period) as cells:
            write(cells, str(year), cells.uses(enough(by_year[year])))


def _write_moments(table: ExhibitWriter, row: str, days: pl.DataFrame) -> None:
    from scipy.special import stdtr

    found = describe(days["implied_convexity"])
    error = found.std_dev / np.sqrt(found.n_obs)
    p_value = 2 * stdtr(found.n_obs - 1, -abs(found.mean) / error) if error else None
    table.cell(row, "Mean", found.mean, std_error=error, p_value=p_value, n_obs=found.n_obs)
    columns = {
        "Median": found.median,
        "Min": found.minimum,
        "Max": found.maximum,
        "Std dev": found.std_dev,
        "Skewness": found.skewness,
        "Kurtosis": found.excess_kurtosis,
        "Negative, %": 100 * (days["implied_convexity"] < 0).to_numpy().mean(),
    }
    for column, value in columns.items():
        table.cell(row, column, value, n_obs=found.n_obs)


def _write_percentiles(table: ExhibitWriter, row: str, days: pl.DataFrame) -> None:
    values = np.percentile(days["implied_convexity"].to_numpy(), _PERCENTILES)
    for percent, value in zip(_PERCENTILES, values, strict=True):
        table.cell(row, f"{percent}%", value, n_obs=days.height)
    table.cell(row, "95% less 5%", values[-1] - values[0], n_obs=days.height)


def _write_forecast(table: ExhibitWriter, days: pl.DataFrame) -> None:
    implied, realized = days["implied_convexity"].to_numpy(), days["realized_variance"].to_numpy()
    column = "Estimate"
    table.cell("Implied below realized, %", column, 100 * (implied < realized).mean(), n_obs=days.height)
    with table.attempt(row="Mean realized less implied", column=column) as cells:
        gap = regress(realized - implied, {}, _OVERLAP_LAGS)
        cells.coefficient("Mean realized less implied", column, gap, INTERCEPT)
    with table.attempt(row="Slope on implied", column=column) as cells:
        fit = regress(realized, {"Slope on implied": implied}, _OVERLAP_LAGS)
        cells.regression(column, fit, labels={INTERCEPT: "Constant"})


def _by_days_to_expiry(days: pl.DataFrame) -> pl.DataFrame:
    implied, realized = pl.col("implied_convexity").mean(), pl.col("realized_variance").mean()
    means = {"Implied convexity": implied, "Realized variance": realized, "Gap": realized - implied}
    return days.group_by("days_to_expiry").agg(pl.len(), **means).sort("days_to_expiry")


def _write_by_days_to_expiry(table: ExhibitWriter, means: pl.DataFrame) -> None:
    columns = ("Implied convexity", "Realized variance", "Gap")
    for row in means.iter_rows(named=True):
        for column in columns:
            table.cell(str(row["days_to_expiry"]), column, row[column], n_obs=row["len"])
    # A contract that settles on a Tuesday brings day counts of its own, with a day or two behind each mean.
    usual = means.filter(pl.col("len") >= pl.col("len").max() / 5)
    by_size = usual.sort(pl.col("Gap").abs(), "days_to_expiry")
    for label, index in (("Smallest gap", 0), ("Largest gap", -1)):
        row = by_size.row(index, named=True)
        table.cell(label, "Gap", abs(row["Gap"]), n_obs=row["len"])
        table.cell(label, "Days to expiry", row["days_to_expiry"], n_obs=row["len"])


def _plot(days: pl.DataFrame, variant: str, results: Results) -> None:
    convexity = days["implied_convexity"]
    results.plot("Figure 1", variant, days["trade_date"], convexity, "Implied convexity, decimal variance")
    bins = (convexity / _BIN_WIDTH).floor().value_counts().sort("implied_convexity")
    results.plot("Figure 2", variant, (bins["implied_convexity"] + 0.5) * _BIN_WIDTH, bins["count"], variant)
    results.plot("Figure 3", variant, days["vix"], convexity)
