"""The two tables that every study writes."""

import polars as pl

from assets.schema import Table, count, day, number, text
from expectations.rules import between, holds, one_of, ordered, warn

SAMPLE = text(
    "sample",
    "paper: the paper's own dates; since: after them; all: everything loaded; custom: the user's dates; "
    "model: needs no market data.",
)
CELL_KEY = ("sample", "exhibit", "variant", "panel", "row_label", "column_label")
_SAMPLE_IS_KNOWN = one_of(
    "sample_is_known",
    "The sample has one of the five names.",
    pl.col("sample"),
    ("paper", "since", "all", "custom", "model"),
)
COVERAGE_IS_A_SHARE = between("coverage_is_a_share", "Coverage is from 0 to 1.", pl.col("coverage"), 0, 1)
_ESTIMATE = pl.col("estimate")
_RESULT_RULES = (
    _SAMPLE_IS_KNOWN,
    COVERAGE_IS_A_SHARE,
    between("p_value_is_a_probability", "A p-value is from 0 to 1.", pl.col("p_value"), 0, 1),
    between("std_error_is_not_negative", "A standard error is not negative.", pl.col("std_error"), 0),
    between("r_squared_is_at_most_one", "R-squared is at most 1.", pl.col("r_squared"), None, 1 + 1e-9),
    between("n_obs_is_not_negative", "A count of observations is not negative.", pl.col("n_obs"), 0),
    holds(
        "t_is_estimate_over_error",
        "t times the standard error is the estimate.",
        (pl.col("t_stat") * pl.col("std_error") - _ESTIMATE).abs() <= 1e-9 * _ESTIMATE.abs(),
    ),
    ordered("dates_are_in_order", "A sample ends on or after its start.", "sample_start", "sample_end"),
    holds("status_is_given", "Every row has a status.", pl.col("status").fill_null("") != ""),
    warn(
        holds(
            "ok_has_a_number",
            "A row whose status is ok has an estimate or a p-value.",
            (pl.col("status") != "ok") | _ESTIMATE.is_not_null() | pl.col("p_value").is_not_null(),
        )
    ),
)
_FIGURE_RULES = (
    _SAMPLE_IS_KNOWN,
    holds(
        "point_has_one_position",
        "A point has a date or a number as its horizontal position, not both.",
        pl.col("x").is_null() | pl.col("x_date").is_null(),
    ),
)


def results_table(name: str, title: str) -> Table:
    return Table(
        f"studies.{name}",
        f"A cell of a table of results, on one sample. {title}",
        CELL_KEY,
        (
            SAMPLE,
            text("exhibit", "The table that the cell belongs to."),
            text("variant", "The method or data, where the exhibit is computed in several ways; else empty."),
            text("panel", "The panel of the exhibit, or empty."),
            text("row_label", "The cell's row; empty in a row that only says why there are no results."),
            text("column_label", "The cell's column, or empty."),
            number("estimate", "The coefficient or statistic.", "as the exhibit's note says"),
            number("std_error", "The estimate's standard error."),
            number("t_stat", "The estimate over its standard error."),
            number("p_value", "The p-value of the cell's test; two-sided against zero for a coefficient."),
            count("n_obs", "Observations used."),
            number("r_squared", "R-squared of the regression that the cell comes from."),
            day("sample_start", "The first day of data used."),
            day("sample_end", "The last day of data used."),
            number("coverage", "For the sample paper: the share of its months that have data."),
            text("status", "ok, or why there is no result."),
            text("needs", "The data that the cell is computed from."),
            count("position", "The order in which the exhibit presents its cells."),
        ),
        _RESULT_RULES,
    )


def figures_table(name: str, title: str) -> Table:
    return Table(
        f"studies.{name}_figures",
        f"A point of a figure, on one sample. {title}",
        ("sample", "figure", "position"),
        (
            SAMPLE,
            text("figure", "The figure that the point belongs to."),
            text("panel", "The panel of the figure, or empty."),
            text("series", "The line or the set of bars."),
            day("x_date", "The horizontal position, in a figure over time."),
            number("x", "The horizontal position, in any other figure."),
            number("y", "The vertical position."),
            count("position", "The order in which the points were drawn."),
        ),
        _FIGURE_RULES,
    )
