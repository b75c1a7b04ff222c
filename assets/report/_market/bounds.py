"""Which bounds are broken, beyond their own errors."""

from datetime import date
from typing import Any

import polars as pl

from analytics.valuation.verdict import ERRORS
from assets.marts.pricing.methods import SOURCES
from assets.report._contracts import SPX_CHAINS, Contracts
from assets.report._market.cells import bound_note, contract_columns, doubts, subject, track_record
from assets.report.blocks import Block, Cell, Grid, Missing, Section, grid, numbers
from assets.report.records import Records
from assets.report.words import day_name, fixed, listed, sentences

# Column, its standard error, name, and the side on which a future breaks it; the gravest first.
_BOUNDS = (
    ("bound_ask", "upper_bound_se", "ask bound", "above"),
    ("bound_bid", "model_free_future_se", "bid bound", "below"),
    ("upper_bound", "upper_bound_se", "upper bound", "above"),
)
_IS_LOW = (pl.col("lower_bound") - pl.col("future") > ERRORS * pl.col("fair_value_se")) & pl.col(
    "doubt"
).is_null()
_LOWER_BOUND = ("lower_bound", "fair_value_se", "model's lower bound", "below")
_MARGIN = "Each ± is two standard errors of that bound. Only a future beyond it breaks the bound."
_QUOTED = (
    "The bid and ask bounds are what the options' own quotes allow: beyond them, a gap outlasts the spreads."
)


def bounds_section(contracts: Contracts, records: Records) -> Section:
    quoted_day = contracts.latest_day("future", "upper_bound", "bound_ask")
    days = sorted({day for day in (contracts.latest_day("future", "upper_bound"), quoted_day) if day})
    leads, blocks = [], list[Block]()
    for day in reversed(days):
        rows = contracts.on(day).drop_nulls(["future", "upper_bound"]).with_columns(is_low=_IS_LOW)
        broken, low = rows.filter("violates_upper_bound"), rows.filter("is_low")
        leads += [_verdict(day, rows.filter(pl.col("doubt").is_null())), _below_the_model(low), doubts(rows)]
        blocks += [
            _table(day, rows),
            *track_record(records, "upper_bound", broken["upper_bound_source"], "a broken upper bound"),
            *track_record(records, "lower_bound", low["upper_bound_source"], "the model's lower bound"),
        ]
    if quoted_day is None:
        blocks.append(Missing(f"There are no bounds from bids and asks. They need {SPX_CHAINS}."))
    return Section("Which bounds are broken?", sentences(*leads), blocks)


def _is_estimate(row: dict[str, Any]) -> bool:
    """Nobody can trade at a bound from the indices, so a future beyond it is no arbitrage."""
    return SOURCES[row["upper_bound_source"]].is_estimate


def _breaches(row: dict[str, Any]) -> dict[str, float]:
    """The size of each breach in points, by its wording."""
    rough, breaches = "estimate of the " if _is_estimate(row) else "", {}
    for column, error, name, side in _BOUNDS:
        if row[column] is not None and row[error] is not None and not row["doubt"]:
            size = _excess(row, column, side)
            if size > ERRORS * row[error]:
                breaches[f"{side} the {rough}{name}"] = size
    return breaches


def _verdict(day: date, rows: pl.DataFrame) -> str:
    """A day may have both kinds of bound, and only those from options can be broken."""
    is_estimate = pl.col("upper_bound_source").is_in([name for name, s in SOURCES.items() if s.is_estimate])
    exact, rough = rows.filter(~is_estimate), rows.filter(is_estimate)
    parts = []
    if exact.height:
        origins = listed(SOURCES[source].label for source in exact["upper_bound_source"].unique().sort())
        outcome = _findings(exact) or f"{_all(exact)} inside the arbitrage bounds, or in line with them"
        parts += [f"On {day_name(day)}, by {origins}, {outcome}.", _at_mid_prices(exact)]
    if rough.height:
        opening = "For the other contracts" if exact.height else f"On {day_name(day)}"
        outcome = _findings(rough) or f"{_all(rough)} below them, or in line with them"
        parts.append(f"{opening} the published indices give only estimates of the bounds: {outcome}.")
    return sentences(*parts)


def _findings(rows: pl.DataFrame) -> str:
    broken: dict[str, list[str]] = {}
    for row in rows.iter_rows(named=True):
        if gravest := next(iter(_breaches(row)), None):
            broken.setdefault(gravest, []).append(row["contract"])
    return "; ".join(f"{subject(names)} {how}" for how, names in broken.items())


def _all(rows: pl.DataFrame) -> str:
    """Later contracts often have no bound, and nothing is known of them."""
    return subject(rows["contract"], "all {} contracts with a bound")


def _at_mid_prices(rows: pl.DataFrame) -> str:
    beyond_ask = pl.col("future") - pl.col("bound_ask") > ERRORS * pl.col("upper_bound_se")
    above = rows.filter("violates_upper_bound", ~beyond_ask.fill_null(False))
    if above.is_empty():
        return ""
    if above["bound_ask"].null_count():
        return "The upper bound is at mid prices, before costs."
    names = listed(above["contract"])
    return f"The upper bound is at mid prices: for {names}, no clear breach is left at the options' asks."


def _below_the_model(low: pl.DataFrame) -> str:
    if low.is_empty():
        return ""
    return f"{subject(low['contract'])} below Verma's lower bound, which rests on a model."


def _finding(row: dict[str, Any]) -> Cell:
    if breaches := [f"{fixed(size)} {how}" for how, size in _breaches(row).items()]:
        return Cell("; ".join(breaches), "quiet" if _is_estimate(row) else "bad")
    if row["doubt"] or row["is_low"]:
        return Cell("in doubt" if row["doubt"] else "below the model", "quiet")
    passed = [
        f"{fixed(size)} {side} the {name}" + (", within its margin" if row[error] is not None else "")
        for column, error, name, side in (*_BOUNDS, _LOWER_BOUND)
        if row[column] is not None and (size := _excess(row, column, side)) > 0
    ]
    return Cell("; ".join(passed) or "inside", "quiet")


def _excess(row: dict[str, Any], column: str, side: str) -> float:
    return (row["future"] - row[column]) * (1 if side == "above" else -1)


def _with_margins(rows: pl.DataFrame, column: str) -> list[Cell]:
    (error,) = (error for name, error, *_ in (*_BOUNDS, _LOWER_BOUND) if name == column)
    return [
        Cell(fixed(bound) + ("" if None in (bound, size) else f" ±{fixed(ERRORS * size)}"))
        for bound, size in rows[column, error].rows()
    ]


def _coverage(rows: pl.DataFrame) -> str:
    shares = rows["upper_bound_coverage"].drop_nulls().to_list()
    if not shares:
        return ""
    reached = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares))))
    return f"In the past year, such margins held {reached} of the daily changes in bound less future."


def _table(day: date, rows: pl.DataFrame) -> Grid:
    columns = contract_columns(rows) | {
        "Bid bound": _with_margins(rows, "bound_bid"),
        "Model's lower bound": _with_margins(rows, "lower_bound"),
        "Future": numbers(rows["future"], tone="strong"),
        "Upper bound": _with_margins(rows, "upper_bound"),
        "Ask bound": _with_margins(rows, "bound_ask"),
        "Finding": [_finding(row) for row in rows.iter_rows(named=True)],
    }
    is_quoted = rows["bound_ask"].count() > 0
    return grid(
        columns,
        f"Bounds on {day_name(day)}, in index points",
        [sentences(_MARGIN, _coverage(rows), bound_note(rows), _QUOTED if is_quoted else "")],
        ["Finding"],
    )
