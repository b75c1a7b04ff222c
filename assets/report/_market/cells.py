"""Columns that the first page's tables share."""

import polars as pl

from assets.report._blocks import Cell
from assets.report._contracts import BOUND_SOURCES, Contracts
from assets.report._words import counted, fixed, listed

COARSE_BOUND = (
    "A bound from published indices interpolates VIX9D, VIX, VIX3M and VIX6M. It is coarse, and nobody can "
    "trade at it; a closing SPX chain replaces it."
)


def contract_columns(rows: pl.DataFrame) -> dict[str, list[Cell]]:
    return {
        "Contract": [
            Cell(name, hint=f"Expires {day}") for name, day in rows["contract", "expiry_date"].rows()
        ],
        "Days": numbers(rows["days_to_expiry"], 0),
    }


def numbers(values: pl.Series, decimals: int = 2) -> list[Cell]:
    return [Cell(fixed(value, decimals)) for value in values]


def percentiles(contracts: Contracts, rows: pl.DataFrame, column: str, alike: str) -> list[Cell]:
    ranks = (contracts.percentile(row, column, alike) for row in rows.iter_rows(named=True))
    return [
        Cell(fixed(rank, 0), hint=f"Among {counted(peers, 'earlier contract-day')}", gauge=rank)
        for rank, peers in ranks
    ]


def bound_note(rows: pl.DataFrame) -> str:
    """Where the day's upper bounds come from, contract by contract if they differ."""
    groups = rows.drop_nulls("upper_bound").partition_by("upper_bound_source", as_dict=True)
    origins = [
        BOUND_SOURCES[source] + (f" ({', '.join(group['contract'])})" if len(groups) > 1 else "")
        for (source,), group in groups.items()
    ]
    caveat = f" {COARSE_BOUND}" if ("indices",) in groups else ""
    return f"The upper bound comes from {listed(origins)}.{caveat}" if origins else ""
