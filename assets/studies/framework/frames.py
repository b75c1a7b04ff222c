"""Steps that the studies take thousands of times. They avoid Polars' queries, which cost even on no rows."""

from collections import defaultdict
from collections.abc import Mapping, Sized
from typing import Any, TypeVar

import polars as pl

from analytics.regression import InsufficientData

_Rows = TypeVar("_Rows", bound=Sized)


def complete_rows(frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """`trade_date` and these columns, on the rows that have them all."""
    rows = frame[["trade_date", *columns]]
    if rows.height in (missing := [column.null_count() for column in rows.get_columns()]):
        return rows.slice(0, 0)
    return rows.drop_nulls() if any(missing) else rows


def split_by(frame: pl.DataFrame, column: str) -> Mapping[Any, pl.DataFrame]:
    """The rows by their value in a column, in order. Any other value has none."""
    parts = {part[column][0]: part for part in frame.partition_by(column)} if frame.height else {}
    return defaultdict(frame.clear, parts)


def at_least(fewest: int, rows: _Rows, what: str = "days") -> _Rows:
    if len(rows) < fewest:
        raise InsufficientData(f"{len(rows)} {what}, and at least {fewest} are needed")
    return rows
