"""The answer of the study studies.premium, in a sentence and a small table."""

import polars as pl

from assets.columns import OK
from assets.report.blocks import Cell, Section, grid, numbers
from assets.report.source import Source
from assets.report.words import listed
from assets.studies.premium.returns import ALL_YEARS, CLARK_WEST, DAY_LATER, OUT_OF_SAMPLE
from assets.studies.track_record.table import JUDGED

_LEVEL = 0.05


def forecast_sections(source: Source) -> list[Section]:
    """None for a day in the past, since the study has seen the later ones."""
    cells = source.study_table("premium").filter(
        pl.col("p_value").is_not_null(),
        sample="all",
        variant=DAY_LATER,
        panel=ALL_YEARS,
        column_label=JUDGED,
        status=OK,
    )
    rows = cells.filter(exhibit=OUT_OF_SAMPLE).join(
        cells.filter(exhibit=CLARK_WEST), on="row_label", suffix="_adjusted", maintain_order="left"
    )
    if source.until or rows.is_empty():
        return []
    better, informative = (
        [f"the {name}" for name in rows.filter(pl.col(r2) > 0, pl.col(p) < _LEVEL)["row_label"]]
        for r2, p in (("estimate", "p_value"), ("estimate_adjusted", "p_value_adjusted"))
    )
    winners = listed(better) if better else "none of them"
    lead = f"Over {JUDGED}, {winners} clearly beat the mean of past returns."
    if others := [name for name in informative if name not in better]:
        lead += f" A more lenient test, Clark and West's, finds some information in {listed(others)}."
    columns = {
        "Predictor": [Cell(name, link="premium.html") for name in rows["row_label"]],
        "Out-of-sample R², %": numbers(rows["estimate"], 1, tone="strong", signed=True),
        "p-value": numbers(rows["p_value"], 3),
        "Clark-West R², %": numbers(rows["estimate_adjusted"], 1, signed=True),
        "Its p-value": numbers(rows["p_value_adjusted"], 3),
    }
    note = "Below zero, a predictor made the forecast worse. The Premium page has all horizons and periods."
    return [Section("Do the premia forecast returns?", lead, [grid(columns, "", [note])])]
