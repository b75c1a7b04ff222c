"""How unusual each gap is, and what it is made of."""

import polars as pl

from analytics.valuation.verdict import FRONT_DRIFT, SCORE_MEANS
from assets.marts.pricing.gap_parts import PARTS
from assets.marts.pricing.methods import BY_NAME
from assets.report._market.cells import contract_columns
from assets.report.blocks import Block, Cell, Fold, grid, numbers
from assets.report.words import day_name, sentences

SCORE_RECIPE = (
    "The gap score says how much dearer than usual a future is against its upper bound, in standard "
    "deviations. Usual is the last year's mean at the same place on the curve."
)
_RECIPE = f"{SCORE_RECIPE} The score is beyond ±2 on about one day in thirteen."


def score_lead(rows: pl.DataFrame) -> str:
    """The nearest contract, and the most unusual one."""
    shown = pl.concat([rows.head(1), rows.sort(pl.col("gap_score").abs()).tail(1)]).unique(
        maintain_order=True
    )
    first, *other = shown.iter_rows(named=True)
    source = BY_NAME[first["gap_score_method"]].source.label
    return sentences(
        f"On {day_name(first['trade_date'])}, against its upper bound from {source}, {first['contract']} is "
        f"{first['gap_in_words']}.",
        *(f"The most unusual is {row['contract']}, {row['gap_in_words']}." for row in other),
    )


def score_blocks(rows: pl.DataFrame) -> list[Block]:
    columns = contract_columns(rows) | {
        "Future": numbers(rows["future"]),
        "Score": numbers(rows["gap_score"], tone="strong", signed=True),
        "The future is": [Cell(words) for words in rows["gap_in_words"]],
        "Bound from": [Cell(BY_NAME[name].source.label, "quiet") for name in rows["gap_score_method"]],
    }
    title = f"How unusual each price is, {day_name(rows['trade_date'][0])}"
    note = sentences(_RECIPE, SCORE_MEANS, FRONT_DRIFT if 1 in rows["contract_rank"] else "")
    return [grid(columns, title, [note], ["The future is", "Bound from"])]


def parts_blocks(rows: pl.DataFrame) -> list[Block]:
    rows = rows.drop_nulls("gap_after_spreads")
    if rows.is_empty():
        return []
    labels = {name: name.replace("_", " ").capitalize() for name in PARTS}
    signed = {"model_free_gap": "Gap", **labels, "gap_after_spreads": "Left at bids and asks"}
    columns = contract_columns(rows) | {
        label: numbers(rows[name], signed=True) for name, label in signed.items()
    }
    notes = [f"{labels[name]}: {meaning}" for name, meaning in PARTS.items()]
    summary = (
        f"What the gaps of {day_name(rows['trade_date'][0])} are made of. "
        f"{rows['is_tradable'].sum()} of {rows.height} clearly outlast the options' bids and asks."
    )
    return [Fold(summary, [grid(columns, "The parts of each gap, in index points", notes)])]
