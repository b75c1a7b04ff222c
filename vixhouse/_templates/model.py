"""A model: the table that it promises, and how to compute it."""

import polars as pl

from vixhouse.models import Inputs, Model, Table, between, columns, points, warn

TABLE = Table(
    "custom.my_own_name",
    "The slope of the front of the curve on a day.",
    key=("trade_date",),
    columns=(columns.TRADE_DATE, points("slope", "f2 - f1.")),
    rules=(warn(between("slope_is_plausible", "It is within 25 points.", pl.col("slope"), -25, 25)),),
)


def compute(inputs: Inputs) -> pl.DataFrame:
    return inputs["marts.term_structure_daily"].with_columns(slope=pl.col("f2") - pl.col("f1"))


MODEL = Model((TABLE,), ("marts.term_structure_daily",), compute)
