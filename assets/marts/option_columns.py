"""Column families and expressions that the option marts share."""

import polars as pl

from assets import columns as c
from assets.schema import Column, variance

SIDES = {"": "mid", "_bid": "bid", "_ask": "ask"}
GRIDS = {"": "on listed strikes", "_smile": "on the interpolated smile"}
NOT_A_CLOSE = "the chain is not a closing snapshot"


def variance_family(name: str, description: str) -> tuple[Column, ...]:
    """A quantity at mid, bid and ask, on listed strikes and on the smile."""
    return tuple(
        variance(f"{name}{grid}{side}", f"{description}, {where}, at the {price}.")
        for grid, where in GRIDS.items()
        for side, price in SIDES.items()
    )


def first_reason(*reasons: tuple[pl.Expr, str | pl.Expr]) -> pl.Expr:
    """A status: the text beside the first condition that holds, or else ok."""
    texts = (pl.when(holds).then(pl.lit(why) if isinstance(why, str) else why) for holds, why in reasons)
    return pl.coalesce(*texts, pl.lit(c.OK))
