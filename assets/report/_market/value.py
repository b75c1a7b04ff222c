"""Which contracts are rich or cheap."""

from dataclasses import dataclass

import polars as pl

from assets.report._blocks import Block, Cell, Grid, Missing, Section, grid
from assets.report._contracts import (
    BOTH_CHAINS,
    DOLLARS_A_POINT,
    ESTIMATORS,
    FUTURES_FILES,
    PERCENTILE_METHOD,
    Contracts,
)
from assets.report._market.cells import bound_note, contract_columns, numbers, percentiles
from assets.report._words import day_name, dollars, fixed, listed, sentences


@dataclass(frozen=True)
class _Yardstick:
    name: str
    price: str
    #: The future less the price.
    gap: str
    #: The column in which a percentile's peers agree.
    alike: str
    needs: str


_FAIR_VALUE = _Yardstick(
    "fair value",
    "fair_value",
    "mispricing",
    "upper_bound_source",
    f"{FUTURES_FILES}, with VIX3M and VIX6M or a closing SPX chain, over a month or more",
)
_MODEL_FREE = _Yardstick("model-free price", "model_free_future", "model_free_gap", "snapshot", BOTH_CHAINS)
_ROUGH = (
    "Fair values from published indices are about a point off on average, and can be ten off in a crisis, "
    "so a gap may be their error alone."
)


def value_section(contracts: Contracts) -> Section:
    leads, blocks = [], list[Block]()
    for yardstick in (_FAIR_VALUE, _MODEL_FREE):
        if day := contracts.latest_day(yardstick.gap):
            rows = contracts.on(day).drop_nulls(yardstick.gap)
            leads += [
                _verdict(rows, yardstick),
                _after_costs(rows) if yardstick is _MODEL_FREE else _roughness(rows),
            ]
            blocks.append(_table(contracts, rows, yardstick))
        else:
            blocks.append(
                Missing(f"There is no comparison with a {yardstick.name}. It needs {yardstick.needs}.")
            )
    return Section("Which contracts are rich or cheap?", sentences(*leads), blocks)


def _verdict(rows: pl.DataFrame, yardstick: _Yardstick) -> str:
    ranked = rows.sort(yardstick.gap).select("contract", yardstick.gap).rows()
    (cheapest, lowest), (richest, highest) = ranked[0], ranked[-1]
    opening = f"Against the {yardstick.name} of {day_name(rows['trade_date'][0])},"
    if len(ranked) == 1:
        return f"{opening} {richest} is {_reading(highest).text} ({_size(highest)})."
    # The curve often goes on beyond the contracts that can be valued.
    valued = f"{'both' if len(ranked) == 2 else f'all {len(ranked)}'} contracts valued"
    if lowest > 0:
        return f"{opening} {valued} are rich, {richest} the most ({_size(highest)})."
    if highest < 0:
        return f"{opening} {valued} are cheap, {cheapest} the most ({_size(lowest)})."
    return (
        f"{opening} {richest} is the richest ({_size(highest)}) and {cheapest} the cheapest "
        f"({_size(lowest)})."
    )


def _roughness(rows: pl.DataFrame) -> str:
    return _ROUGH if "indices" in rows["upper_bound_source"] else ""


def _after_costs(rows: pl.DataFrame) -> str:
    """A far contract's large gap is often no more than its options' wide quotes."""
    quoted = rows.drop_nulls(["bound_bid", "bound_ask"])
    outside = quoted.filter(~pl.col("future").is_between(pl.col("bound_bid"), pl.col("bound_ask")))
    if outside.height:
        return f"The bounds from the options' bids and asks are broken by {listed(outside['contract'])}."
    subject = "All of these lie" if rows.height > 1 else "It lies"
    return f"{subject} inside the options' bid and ask bounds." if quoted.height == rows.height else ""


def _size(gap: float) -> str:
    return f"{fixed(gap, signed=True)} points, or {dollars(gap * DOLLARS_A_POINT)}"


def _reading(gap: float) -> Cell:
    word = "rich" if round(gap, 2) > 0 else "cheap" if round(gap, 2) < 0 else "level"
    return Cell(word, word)


def _table(contracts: Contracts, rows: pl.DataFrame, yardstick: _Yardstick) -> Grid:
    gaps = rows[yardstick.gap]
    ranks = percentiles(contracts, rows, yardstick.gap, yardstick.alike)
    columns = contract_columns(rows) | {
        "Future": numbers(rows["future"]),
        yardstick.name.capitalize(): numbers(rows[yardstick.price]),
        "Gap, points": [Cell(fixed(gap, signed=True), "strong") for gap in gaps],
        "Gap, dollars": [Cell(dollars(gap * DOLLARS_A_POINT)) for gap in gaps],
        "Percentile": ranks,
        "Reading": [_reading(gap) for gap in gaps],
    }
    if yardstick is _FAIR_VALUE:
        notes = [
            "Verma's fair value is the upper bound less a correction from "
            f"{ESTIMATORS[contracts.estimator]}. " + bound_note(rows),
            f"A point is ${DOLLARS_A_POINT:,} a contract. {PERCENTILE_METHOD} High is richer than usual.",
        ]
    else:
        notes = [
            "The model-free price replicates the future with SPX and VIX options at mid prices, before costs."
        ]
    if not any(cell.text for cell in ranks):
        notes.append("Too few earlier days are loaded for percentiles.")
    return grid(
        columns,
        f"Against the {yardstick.name}, {day_name(rows['trade_date'][0])}",
        notes,
        ["Reading"],
        ["Days", "Reading"],
    )
