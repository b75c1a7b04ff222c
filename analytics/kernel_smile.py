"""Kernel regression of implied volatility on standardised moneyness (Hülsbusch and Kraftschik, figure 6)."""

import polars as pl

_GRID_STEP = 0.5
_GRID_END = 4.0


def smooth_smiles(points: pl.DataFrame, by: str) -> pl.DataFrame:
    """The Nadaraya-Watson mean of `implied_volatility` at each `moneyness` from −4 to 4 in steps of 0.5.

    The kernel is Epanechnikov's, 1 − u², and reaches to the next grid point, so a grid point with no quote
    near it has no row. `weight` is the sum of the kernel: a mean of smiles by it is the regression on all
    their quotes.
    """
    place = pl.col("moneyness") / _GRID_STEP
    shares = pl.concat(
        points.select(by, "implied_volatility", moneyness=node * _GRID_STEP, weight=1 - (place - node) ** 2)
        for node in (place.floor(), place.floor() + 1)
    )
    weight = pl.col("weight")
    return (
        shares.filter(weight > 0, pl.col("moneyness").abs() <= _GRID_END)
        .group_by(by, "moneyness")
        .agg(
            implied_volatility=(weight * pl.col("implied_volatility")).sum() / weight.sum(),
            weight=weight.sum(),
        )
    )
