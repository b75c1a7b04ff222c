"""The verdict on a gap, as the marts state it."""

import polars as pl

from analytics.valuation.verdict import ABOVE, BELOW, ERRORS, IN_LINE
from assets.schema import Column, text

DOUBT = "doubtful input"


def is_doubted(status: str) -> pl.Expr:
    return pl.col(status).str.starts_with(DOUBT).fill_null(False)


def verdict_on(gap: pl.Expr, error: pl.Expr) -> pl.Expr:
    """NULL if either is."""
    return (
        pl.when(gap.abs() <= ERRORS * error)
        .then(pl.lit(IN_LINE))
        .when(error.is_not_null() & gap.is_not_null())
        .then(pl.when(gap > 0).then(pl.lit(ABOVE)).otherwise(pl.lit(BELOW)))
    )


def verdict_column(name: str, value: str) -> Column:
    return text(
        name,
        f"above or below, if the future is over two standard errors from {value}; else in line. "
        "NULL without an error, or if an input is in doubt.",
    )
