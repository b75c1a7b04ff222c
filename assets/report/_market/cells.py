"""Columns and phrases that the first page's sections share."""

from collections.abc import Iterable

import polars as pl

from analytics.valuation.verdict import ERRORS
from assets.marts.pricing.methods import SOURCES
from assets.report._contracts import Contracts
from assets.report.blocks import Block, Cell, Fold, Note, numbers
from assets.report.records import Records
from assets.report.words import counted, day_name, fixed, listed

_MOST_NAMED = 2


def contract_columns(rows: pl.DataFrame) -> dict[str, list[Cell]]:
    return {
        "Contract": [
            Cell(name, hint=f"Expires {day}") for name, day in rows["contract", "expiry_date"].rows()
        ],
        "Days": numbers(rows["days_to_expiry"], 0),
    }


def margins(errors: pl.Series) -> list[Cell]:
    return [Cell("" if error is None else f"±{fixed(ERRORS * error)}", "quiet") for error in errors]


def percentiles(contracts: Contracts, rows: pl.DataFrame, column: str, alike: str) -> list[Cell]:
    ranks = (contracts.percentile(row, column, alike) for row in rows.iter_rows(named=True))
    return [
        Cell(fixed(rank, 0), hint=f"Among {counted(peers, 'earlier contract-day')}", gauge=rank)
        for rank, peers in ranks
    ]


def subject(contracts: Iterable[str], many: str = "{} contracts") -> str:
    """Their names or their number, with the verb."""
    names = list(contracts)
    if len(names) == 1:
        return f"{names[0]} is"
    return f"{listed(names) if len(names) <= _MOST_NAMED else many.format(len(names))} are"


def bound_note(rows: pl.DataFrame) -> str:
    """Where the day's upper bounds come from, contract by contract if they differ."""
    groups = rows.drop_nulls("upper_bound").partition_by(
        "upper_bound_source", "upper_bound_method", as_dict=True
    )
    origins = []
    for (source, method), group in groups.items():
        names = f": {', '.join(group['contract'])}" if len(groups) > 1 else ""
        origins.append(f"{SOURCES[source].label} (method {method}{names})")
    return f"The upper bound comes from {listed(origins)}." if origins else ""


def doubts(rows: pl.DataFrame) -> str:
    return " ".join(
        f"On {day_name(group['trade_date'][0])}, {subject(group['contract'])} not judged ({doubt})."
        for (doubt,), group in rows.drop_nulls("doubt").partition_by("doubt", as_dict=True).items()
    )


def track_record(records: Records, signal: str, kinds: pl.Series, what: str) -> list[Block]:
    """One for each kind of data among the contracts shown, since none may borrow another's record."""
    texts: dict[str, list[str]] = {}
    for kind in kinds.unique(maintain_order=True):
        texts.setdefault(records.sentence(signal, kind), []).append(kind)
    return [folded_record(f"{what}, by {listed(found)}", text) for text, found in texts.items()]


def folded_record(what: str, text: str) -> Block:
    """The record's last sentence is its judgement, and stays in sight."""
    figures, _, judgement = text.rpartition(". ")
    summary = f"Track record of {what}. {judgement}"
    return Fold(summary, [Note(f"{figures}.")]) if figures else Note(summary)
