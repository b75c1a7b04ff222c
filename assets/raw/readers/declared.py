"""Reads the kinds of source that assets/raw/sources declares."""

import polars as pl

from assets.raw.formats.grid import Batch
from assets.raw.readers import daily
from assets.raw.readers.source import Source, first_reason, whole_count
from assets.raw.source_kind import SourceKind


def read_declared(kind: SourceKind, source: Source) -> int:
    """Returns the number of rows loaded."""
    rows = daily.gathered(_rows(kind, source, batch) for batch in source.batches())
    if rows is None:
        return 0
    names = [column.name for column in kind.fields]
    rows = daily.usable(source, rows, names)
    rows = daily.with_repeats_marked(rows, (kind.subject, kind.day), pl.struct(names), ())
    rows = daily.usable(source, rows, names)
    source.output.write(kind.parsed, rows)
    return rows.height


def _rows(kind: SourceKind, source: Source, batch: Batch) -> pl.DataFrame:
    typed: list[pl.Expr | pl.Series] = []
    gaps = []
    for column in kind.fields:
        name = column.name
        if column.dtype == pl.Date:
            typed.append(source.dates.days(batch.frame[name]))
        elif column.dtype == pl.String:
            typed.append(pl.col(name).str.strip_chars())
        else:
            typed.append(whole_count(name) if column.dtype == pl.Int64 else pl.col(name).fill_nan(None))
        if column.dtype in (pl.Date, pl.Int64) or name == kind.subject:
            gaps.append((pl.col(name).is_null(), f"no readable {name}"))
    faults = [(is_faulty, reason) for reason, is_faulty in kind.faults.items()]
    rows = batch.frame.with_columns(typed).with_columns(**kind.cleaned)
    return rows.with_columns(reason=first_reason(*faults, *gaps))
