"""Tables 3 to 6, and the size of the violations of the upper bound."""

import numpy as np
import polars as pl

from analytics.regression import INTERCEPT, InsufficientData, newey_west_lags, regress
from assets.studies.daigler._inputs import NEEDS, enough, quintiles
from assets.studies.framework import ExhibitWriter, Results

_CONSTANT = {INTERCEPT: "Constant"}
_ROBUST = "All, Newey-West"
_JUMPS, _VOLUME, _MATURITY = "VIX jumps", "VX volume", "VX maturity"
_SPREAD_BIN, _LAST_SPREAD_BIN = 100, 2000
_CONVEXITY = pl.col("implied_convexity")


def write_regressions(days: pl.DataFrame, variant: str, results: Results) -> None:
    yearly = days.with_columns(response=_CONVEXITY * 365 / pl.col("days_to_expiry"))
    for exhibit, term, regressor, source in (
        ("Table 3", "S&P 500 variance", pl.col("spx_variance"), "S&P 500"),
        ("Table 4", "VIX", pl.col("vix") / 100, "VIX"),
    ):
        with results.exhibit(
            exhibit, needs=f"the daily {source}, and {NEEDS[variant]}", variant=variant
        ) as table:
            rows = table.uses(enough(yearly.with_columns(regressor.alias(term)).drop_nulls(term)))
            _write_by_quintile(table, rows, term, sorted_by="response")
    with results.exhibit("Table 5", needs=f"the daily VIX, and {NEEDS[variant]}", variant=variant) as table:
        _write_determinants(table, table.uses(enough(days.drop_nulls(["is_jump", "volume"]))))


def write_violations(days: pl.DataFrame, variant: str, results: Results) -> None:
    # Where the forward variance is negative there is no bound to move the price to.
    violations = days.filter(_CONVEXITY < 0).drop_nulls("upper_bound")
    violations = violations.with_columns(adjustment=pl.col("future") - pl.col("upper_bound"))
    with results.exhibit("Table 6", needs=NEEDS[variant], variant=variant) as table:
        table.uses(enough(days))
        term = "Implied convexity"
        rows = violations.with_columns(_CONVEXITY.alias(term), response=pl.col("adjustment") / 100)
        _write_by_quintile(table, enough(rows, "violations"), term, sorted_by=term)
    with results.exhibit("Violations", needs=NEEDS[variant], variant=variant, panel="Size") as table:
        table.uses(enough(days))
        table.cell(
            "Days in violation, %", "Estimate", 100 * violations.height / days.height, n_obs=days.height
        )
        _write_sizes(table, "Points", violations["adjustment"])
        _write_sizes(table, "% of the price", 100 * violations["adjustment"] / violations["future"])
    needs = f"the futures' closing bid and ask, and {NEEDS[variant]}"
    with results.exhibit("Violations", needs=needs, variant=variant, panel="Against the spread") as table:
        table.uses(enough(days.filter("is_quoted"), "days with futures quotes"))
        _write_against_spread(table, violations.filter("is_quoted"), variant, results)


def _write_by_quintile(table: ExhibitWriter, rows: pl.DataFrame, term: str, sorted_by: str) -> None:
    groups = {f"Quintile {number}": group for number, group in enumerate(quintiles(rows, sorted_by), 1)}
    for column, group in (groups | {"All": rows, _ROBUST: rows}).items():
        with table.attempt(column=column) as cells:
            fit = regress(group["response"], {term: group[term]}, _lags(column, group))
            cells.regression(column, fit, _CONSTANT)


def _write_determinants(table: ExhibitWriter, days: pl.DataFrame) -> None:
    days = days.with_columns(
        pl.col("is_jump").cast(pl.Float64).alias(_JUMPS),
        # Thousands of contracts, scaled so that the coefficient comes out times 100,000, as printed.
        (pl.col("volume") / 1000 / 100_000).alias(_VOLUME),
        (pl.col("days_to_expiry") / 365).alias(_MATURITY),
    )
    groups = {
        "IC": days,
        "IC-": days.filter(_CONVEXITY < 0),
        "IC+": days.filter(_CONVEXITY >= 0),
        _ROBUST: days,
    }
    for column, group in groups.items():
        with table.attempt(column=column) as cells:
            terms = (_JUMPS, _VOLUME, _MATURITY)
            regressors = {term: group[term] for term in terms if group[term].n_unique() > 1}
            cells.regression(
                column, regress(group["implied_convexity"], regressors, _lags(column, group)), _CONSTANT
            )
            for term in terms:
                if term not in regressors:
                    cells.cell(term, column, None, status="left out; needs days on which it varies")


def _lags(column: str, rows: pl.DataFrame) -> int | None:
    return newey_west_lags(rows.height) if column == _ROBUST else None


def _write_sizes(table: ExhibitWriter, column: str, sizes: pl.Series) -> None:
    if len(values := sizes.to_numpy()):
        median, ninetieth, largest = np.percentile(values, (50, 90, 100))
        for row, value in {"Mean": values.mean(), "Median": median, "90%": ninetieth, "Max": largest}.items():
            table.cell(row, column, value, n_obs=len(values))


def _write_against_spread(
    table: ExhibitWriter, violations: pl.DataFrame, variant: str, results: Results
) -> None:
    if violations.is_empty():
        raise InsufficientData("no violation on a day with futures quotes")
    percent = 100 * violations["adjustment"] / (violations["ask"] - violations["bid"])
    is_outside = violations["upper_bound"] < violations["bid"]
    table.cell(
        "Bound below the bid, %", "Estimate", 100 * is_outside.to_numpy().mean(), n_obs=violations.height
    )
    _write_sizes(table, "% of the spread", percent)
    edges = (percent.filter(is_outside) // _SPREAD_BIN * _SPREAD_BIN).clip(upper_bound=_LAST_SPREAD_BIN)
    bins = edges.alias("edge").value_counts().sort("edge")
    results.plot("Figure 5", variant, bins["edge"] + _SPREAD_BIN / 2, bins["count"], variant)
