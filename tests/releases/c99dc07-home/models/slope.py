import polars as pl

from assets import columns as c
from assets.marts._weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, points
from expectations.rules import between, warn

SLOPE = Table(
    "custom.slope_daily",
    "The slope of the front of the curve on a day.",
    ("trade_date",),
    (c.TRADE_DATE, points("slope", "f2 - f1.")),
    rules=(warn(between("slope_is_plausible", "It is within 25 points.", pl.col("slope"), -25, 25)),),
)


def slope(inputs: Inputs) -> pl.DataFrame:
    return inputs["marts.term_structure_daily"].with_columns(slope=pl.col("f2") - pl.col("f1"))


MODELS = (Model((SLOPE,), ("marts.term_structure_daily",), slope), weekly(SLOPE))
