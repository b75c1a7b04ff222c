"""The two tables that every study writes."""

from assets.schema import Table, count, day, number, text

SAMPLE = text(
    "sample",
    "paper: the paper's own dates; since: after them; all: everything loaded; custom: the user's dates; "
    "model: needs no market data.",
)
CELL_KEY = ("sample", "exhibit", "variant", "panel", "row_label", "column_label")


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
    )
