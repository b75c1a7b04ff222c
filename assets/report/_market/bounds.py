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
    ("lower_bound", "lower bound", "below"),
)
_QUOTED = (
    "The bid and ask bounds are what the options' own quotes allow: beyond them, a gap outlasts the spreads."
)
_MODELLED = "The lower bound rests on Verma's model."


def bounds_section(contracts: Contracts) -> Section:
    quoted_day = contracts.latest_day("future", "bound_ask")
    days = sorted({day for day in (contracts.latest_day("future", "upper_bound"), quoted_day) if day})
    by_day = {day: contracts.on(day).drop_nulls(["future", "upper_bound"]) for day in reversed(days)}
    by_day = {day: rows for day, rows in by_day.items() if rows.height}
    blocks: list[Block] = [_table(day, rows) for day, rows in by_day.items()]
    if quoted_day is None:
        blocks.append(Missing(f"There are no bounds from bids and asks. They need {SPX_CHAINS}."))
    lead = sentences(*(_verdict(day, rows) for day, rows in by_day.items()))
    return Section("Which bounds are broken?", lead, blocks)


def _breaches(row: dict[str, Any]) -> dict[str, float]:
    """The size of each breach in points, by its wording."""
    return {
        f"{side} the {name}": abs(row["future"] - row[column])
        for column, name, side in _BOUNDS
        if row[column] is not None
        and (row["future"] > row[column] if side == "above" else row["future"] < row[column])
    }


def _verdict(day: date, rows: pl.DataFrame) -> str:
    origins = listed(
        BOUND_SOURCES[source] for source in rows["upper_bound_source"].unique(maintain_order=True)
    )
    broken: dict[str, list[str]] = {}
    for row in rows.iter_rows(named=True):
        if gravest := next(iter(_breaches(row)), None):
            broken.setdefault(gravest, []).append(row["contract"])
    findings = [f"{_subject(names)} {how}" for how, names in broken.items()]
    return f"On {day_name(day)}, by {origins}, {'; '.join(findings) or 'no bound is broken'}."


def _subject(names: list[str]) -> str:
    if len(names) == 1:
        return f"{names[0]} is"
    return f"{listed(names)} are" if len(names) == 2 else f"{len(names)} contracts are"


def _finding(row: dict[str, Any]) -> Cell:
    breaches = [f"{fixed(size) if size >= 0.005 else 'just'} {how}" for how, size in _breaches(row).items()]
    return Cell("; ".join(breaches), "bad") if breaches else Cell("inside", "quiet")


def _table(day: date, rows: pl.DataFrame) -> Grid:
    columns = contract_columns(rows) | {
        "Bid bound": numbers(rows["bound_bid"]),
        "Lower bound": numbers(rows["lower_bound"]),
        "Future": [Cell(fixed(price), "strong") for price in rows["future"]],
        "Upper bound": numbers(rows["upper_bound"]),
        "Ask bound": numbers(rows["bound_ask"]),
        "Finding": [_finding(row) for row in rows.iter_rows(named=True)],
    }
    note = sentences(
        bound_note(rows),
        _QUOTED if rows["bound_ask"].count() else "",
        _MODELLED if rows["lower_bound"].count() else "",
    )
    return grid(columns, f"Bounds on {day_name(day)}, in index points", [note], ["Finding"])
