"""Carries a doubt about an input into the status of the rows that are computed from it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from assets import columns as c
from assets.marts.pricing.verdict_columns import DOUBT, is_doubted
from assets.model import Inputs, Model

DOUBTED = "raw.doubted_rows"
_SUBJECT = pl.col("subject")
#: Inputs that are not one subject. `future` is the row's own contract.
_GROUPS = {
    "future": pl.col("kind") == "future",
    "futures": pl.col("kind") == "future",
    "yields": _SUBJECT.str.contains(r"^DGS(\dMO|1|2)$"),
}
# What is computed from the other indices, on a day when one was held back, is not what it usually is.
_IS_DOUBT = (pl.col("effect") == "doubted") | (pl.col("kind") == "index") & pl.col("leaves_gap")
_STATUS = pl.col("status")


def doubting(
    model: Model, *always: str, where: Mapping[str, pl.Expr] | None = None, withholds: str | None = None
) -> Model:
    """The model, with `doubtful input: …` at the start of the status of each row whose day has such an input.

    An input is a series, `SPX chain`, `VIX chain`, `yields`, `futures` or `future`. `where` holds those that
    only some rows use. The values stay, and a row's own reason follows after a semicolon. Doubts that
    the status names already are kept. The column `withholds`, such as a verdict, is NULL in those rows.
    """
    uses = dict(where or {}) | dict.fromkeys(always, pl.lit(True))

    def compute(inputs: Inputs, *options: Any) -> pl.DataFrame:
        rows = model.compute(inputs, *options)
        assert isinstance(rows, pl.DataFrame)
        rows = with_doubts(rows, inputs, uses)
        return rows.with_columns(pl.when(~is_doubted("status")).then(withholds)) if withholds else rows

    return replace(model, inputs=(*model.inputs, DOUBTED), compute=compute)


def with_doubts(rows: pl.DataFrame, inputs: Inputs, uses: Mapping[str, pl.Expr]) -> pl.DataFrame:
    """What `doubting` does, for a model that reads DOUBTED and needs the marks before its last step.

    Where a series was carried over from an earlier day, a column such as `vvix_date` names that day too.
    """
    doubts = inputs[DOUBTED].filter(_IS_DOUBT) if DOUBTED in inputs.tables else pl.DataFrame()
    if doubts.is_empty() or rows.is_empty():
        return rows
    names = []
    for name, is_used in uses.items():
        doubted = doubts.filter(_GROUPS.get(name, (name == _SUBJECT) & (pl.col("kind") != "bars")))
        if not doubted.is_empty():
            key = pl.struct("trade_date", "expiry_date") if name == "future" else pl.col("trade_date")
            own = [key, *(pl.col(day) for day in rows.columns if day == f"{name.lower()}_date")]
            listed = doubted.select(key).to_series().implode()
            names.append(pl.when(is_used, pl.any_horizontal(x.is_in(listed) for x in own)).then(pl.lit(name)))
    if not names:
        return rows
    return rows.with_columns(status=doubted_status(pl.concat_str(names, separator=", ", ignore_nulls=True)))


def doubts_in(status: pl.Expr) -> pl.Expr:
    """The inputs that a status calls doubtful, or NULL."""
    return status.str.extract(f"^{DOUBT}: ([^;]*)")


def doubted_status(listed: pl.Expr, status: pl.Expr = _STATUS) -> pl.Expr:
    """The status, with these inputs among its doubtful ones."""
    both = pl.concat_str(doubts_in(status), listed.replace("", None), separator=", ", ignore_nulls=True)
    names = both.str.split(", ").list.unique(maintain_order=True).list.join(", ")
    own = status.str.replace(f"^{DOUBT}: [^;]*(; )?", "").replace(["", c.OK], None)
    marked = pl.concat_str(f"{DOUBT}: " + names, own, separator="; ", ignore_nulls=True)
    return pl.when(listed != "").then(marked).otherwise(status)
