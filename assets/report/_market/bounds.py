"""Which bounds are broken."""

from datetime import date
from typing import Any

import polars as pl

from assets.report._blocks import Block, Cell, Grid, Missing, Section, grid
from assets.report._contracts import BOUND_SOURCES, SPX_CHAINS, Contracts
from assets.report._market.cells import bound_note, contract_columns, numbers
from assets.report._words import day_name, fixed, listed, sentences

# Column, name, and the side on which a future breaks it; the gravest first.
_BOUNDS = (
    ("bound_ask", "ask bound", "above"),
    ("bound_bid", "bid bound", "below"),
    ("upper_bound", "upper bound", "above"),
)
_QUOTED = (
    "The bid and ask bounds are what the options' own quotes allow: beyond them, a gap outlasts the spreads."
)


def bounds_section(contracts: Contracts) -> Section:
    quoted_day = contracts.latest_day("future", "bound_ask")
    days = sorted({day for day in (contracts.latest_day("future", "upper_bound"), quoted_day) if day})
    by_day = {day: contracts.on(day).drop_nulls(["future", "upper_bound"]) for day in reversed(days)}
    by_day = {day: rows for day, rows in by_day.items() if rows.height}
    blocks: list[Block] = [_table(day, rows) for day, rows in by_day.items()]
    if quoted_day is None:
        blocks.append(Missing(f"There are no bounds from bids and asks. They need {SPX_CHAINS}."))
    lead = sentences(
        *(sentences(_verdict(day, rows), _below_the_model(rows)) for day, rows in by_day.items())
    )
    return Section("Which bounds are broken?", lead, blocks)


def _is_estimate(row: dict[str, Any]) -> bool:
    """The published indices place a bound to about a point, so a future beyond it breaks nothing."""
    return row["upper_bound_source"] == "indices"


def _breaches(row: dict[str, Any]) -> dict[str, float]:
    """The size of each breach in points, by its wording."""
    rough = "estimate of the " if _is_estimate(row) else ""
    return {
        f"{side} the {rough}{name}": abs(row["future"] - row[column])
        for column, name, side in _BOUNDS
        if row[column] is not None
        and (row["future"] > row[column] if side == "above" else row["future"] < row[column])
    }


def _verdict(day: date, rows: pl.DataFrame) -> str:
    """A day may have both kinds of bound, and only those from options can be broken."""
    is_estimate = pl.col("upper_bound_source") == "indices"
    exact, rough = rows.filter(~is_estimate), rows.filter(is_estimate)
    parts = []
    if exact.height:
        origins = listed(BOUND_SOURCES[source] for source in exact["upper_bound_source"].unique().sort())
        outcome = _findings(exact) or f"{_all(exact)} inside the arbitrage bounds"
        parts += [f"On {day_name(day)}, by {origins}, {outcome}.", _at_mid_prices(exact)]
    if rough.height:
        opening = "For the other contracts" if exact.height else f"On {day_name(day)}"
        outcome = _findings(rough) or f"{_all(rough)} below them"
        parts.append(f"{opening} the published indices give only rough estimates of the bounds: {outcome}.")
    return sentences(*parts)


def _findings(rows: pl.DataFrame) -> str:
    broken: dict[str, list[str]] = {}
    for row in rows.iter_rows(named=True):
        if gravest := next(iter(_breaches(row)), None):
            broken.setdefault(gravest, []).append(row["contract"])
    return "; ".join(f"{_subject(names)} {how}" for how, names in broken.items())


def _all(rows: pl.DataFrame) -> str:
    """Later contracts often have no bound, and nothing is known of them."""
    names = rows["contract"].to_list()
    return _subject(names) if len(names) <= 2 else f"all {len(names)} contracts with a bound are"


def _at_mid_prices(rows: pl.DataFrame) -> str:
    future, ask = pl.col("future"), pl.col("bound_ask")
    above = rows.filter(future > pl.col("upper_bound"), ask.is_null() | (future <= ask))
    if above.is_empty():
        return ""
    if above["bound_ask"].null_count():
        return "The upper bound is at mid prices, before costs."
    names = listed(above["contract"])
    return f"The upper bound is at mid prices: for {names}, the options' spreads are wider than the breach."


def _below_the_model(rows: pl.DataFrame) -> str:
    names = rows.filter(pl.col("future") < pl.col("lower_bound"))["contract"].to_list()
    return f"{_subject(names)} below Verma's lower bound, which rests on a model." if names else ""


def _subject(names: list[str]) -> str:
    if len(names) == 1:
        return f"{names[0]} is"
    return f"{listed(names)} are" if len(names) == 2 else f"{len(names)} contracts are"


def _finding(row: dict[str, Any]) -> Cell:
    breaches = [f"{fixed(size) if size >= 0.005 else 'just'} {how}" for how, size in _breaches(row).items()]
    is_low = row["lower_bound"] is not None and row["future"] < row["lower_bound"]
    return Cell(
        "; ".join(breaches) or ("below the model" if is_low else "inside"),
        "bad" if breaches and not _is_estimate(row) else "quiet",
    )


def _table(day: date, rows: pl.DataFrame) -> Grid:
    columns = contract_columns(rows) | {
        "Bid bound": numbers(rows["bound_bid"]),
        "Model's lower bound": numbers(rows["lower_bound"]),
        "Future": [Cell(fixed(price), "strong") for price in rows["future"]],
        "Upper bound": numbers(rows["upper_bound"]),
        "Ask bound": numbers(rows["bound_ask"]),
        "Finding": [_finding(row) for row in rows.iter_rows(named=True)],
    }
    note = sentences(
        bound_note(rows),
        _QUOTED if rows["bound_ask"].count() else "",
    )
    return grid(
        columns,
        f"Bounds on {day_name(day)}, in index points",
        [note],
        ["Finding"],
        ["Days", "Model's lower bound"] if rows["bound_ask"].count() else ["Days"],
    )
