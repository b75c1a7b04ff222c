"""The two checks by which section 4 justifies its test: level against slope, and the skew of VIX options."""

import polars as pl

from assets.model import Inputs
from assets.studies.asensio._inputs import FUTURES_AND_VIX, LONGEST_TENOR
from assets.studies.framework import Results
from assets.studies.framework.frames import at_least, complete_rows

_FEWEST_WEEKS = 52
_SMILES = {"All strikes": float("inf"), "Within one standard deviation": 1}


def write_assumptions(inputs: Inputs, weeks: pl.DataFrame, results: Results) -> None:
    with results.exhibit("Level and slope", needs=FUTURES_AND_VIX) as table:
        for tenor in range(LONGEST_TENOR, 1, -1):
            level, column = f"vix_{tenor}m_days", f"{tenor}-1"
            with table.attempt(row="Correlation", column=column) as cells:
                rows = at_least(_FEWEST_WEEKS, cells.uses(complete_rows(weeks, level, "vix")), "weeks")
                correlation = rows.select(pl.corr(level, pl.col(level) - pl.col("vix"))).item()
                cells.cell("Correlation", column, correlation, n_obs=rows.height)
    smiles = results.sample.cut(inputs["marts.option_smiles_daily"]).filter(
        underlying="VIX", snapshot="close"
    )
    with results.exhibit("Skew", needs="closing VIX option chains") as table:
        for row, reach in _SMILES.items():
            gaps = table.uses(_gaps(smiles.filter(pl.col("moneyness").abs() <= reach)))
            for column in ("At the money", "Average less at the money"):
                table.mean(row, column, gaps[column])


def _gaps(smiles: pl.DataFrame) -> pl.DataFrame:
    """A point's kernel weight counts the strikes near it, so the weighted mean is that over the strikes."""
    volatility, weight = pl.col("implied_volatility"), pl.col("weight")
    money = volatility.filter(pl.col("moneyness") == 0).first()
    measures = {
        "At the money": money,
        "Average less at the money": (volatility * weight).sum() / weight.sum() - money,
    }
    expiries = smiles.drop_nulls("implied_volatility").group_by(
        "trade_date", "root", "expiry_date", maintain_order=True
    )
    return expiries.agg(**measures).drop_nulls()
