"""Carries a doubt about an input into the status of the rows that are computed from it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from assets import columns as c
from assets.marts.pricing.verdict_columns import DOUBT, is_doubted
from assets.model import Inputs, Model

_DOUBTED = "raw.doubted_rows"
_SUBJECT = pl.col("subject")
#: Inputs that are not one subject. `future` is the row's own contract.
_GROUPS = {
    "future": pl.col("kind") == "future",
    "futures": pl.col("kind") == "future",
    "yields": _SUBJECT.str.contains(r"^DGS(\dMO|1|2)$"),
}
_INDICES = ("VIX9D", "VIX", "VIX3M", "VIX6M", "VIX1Y")


def doubting(
    model: Model, *always: str, where: Mapping[str, pl.Expr] | None = None, withholds: str | None = None
) -> Model:
    """The model, with `doubtful input: …` at the start of the status of each row whose day has such an input.

    An input is a series, `SPX chain`, `VIX chain`, `yields`, `futures` or `future`. `where` holds those that
    only some rows use. The values stay, and a row's own reason follows after a semicolon.
    The column `withholds`, such as a verdict, is NULL in those rows.
    """
    uses = dict(where or {}) | dict.fromkeys(always, pl.lit(True))

    def compute(inputs: Inputs, *options: Any) -> pl.DataFrame:
        rows = model.compute(inputs, *options)
        assert isinstance(rows, pl.DataFrame)
        doubts = inputs.tables.get(_DOUBTED)
        if doubts is not None:
            rows = _marked(rows, doubts.filter(effect="doubted"), uses)
        return rows.with_columns(pl.when(~is_doubted("status")).then(withholds)) if withholds else rows

    return replace(model, inputs=(*model.inputs, _DOUBTED), compute=compute)


def _marked(rows: pl.DataFrame, doubts: pl.DataFrame, uses: Mapping[str, pl.Expr]) -> pl.DataFrame:
    if doubts.is_empty() or rows.is_empty():
        return rows
    names = []
    for name, is_used in uses.items():
        key = pl.struct("trade_date", "expiry_date") if name == "future" else pl.col("trade_date")
        doubted = doubts.filter(_GROUPS.get(name, (name == _SUBJECT) & (pl.col("kind") != "bars"))).select(
            key
        )
        names.append(pl.when(is_used, key.is_in(doubted.to_series().implode())).then(pl.lit(name)))
    listed, status = pl.concat_str(names, separator=", ", ignore_nulls=True), pl.col("status")
    own = pl.when(status != c.OK).then("; " + status).otherwise(pl.lit(""))
    return rows.with_columns(status=pl.when(listed != "").then(f"{DOUBT}: " + listed + own).otherwise(status))


def bound_inputs(source: str) -> dict[str, pl.Expr]:
    """What a row uses, by the column that names the source of its forward variance."""
    is_vin_vif, is_indices = (pl.col(source) == name for name in ("vin_vif", "indices"))
    return {
        **dict.fromkeys(("SPX chain", "yields"), ~is_vin_vif & ~is_indices),
        **dict.fromkeys(("VIN", "VIF"), is_vin_vif),
        **dict.fromkeys(_INDICES, is_indices),
    }
