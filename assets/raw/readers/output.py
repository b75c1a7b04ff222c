"""Collects what each part of a file gives, and joins the parts into the file's Parquet tables."""

import shutil
from collections import Counter, defaultdict
from functools import cache
from io import BytesIO
from itertools import count
from pathlib import Path

import polars as pl

from assets.raw.parsed import PARSED_TABLES, REJECTED
from assets.schema import Table

_MAX_CONTENT = 2_000


class PartOutput:
    """One part's tables, as pieces in the scratch folder until the part is known to be sound."""

    def __init__(self, part: int, scratch: Path) -> None:
        self.part, self.scratch = part, scratch
        self.pieces: dict[str, list[Path]] = defaultdict(list)
        self.reasons: Counter[str] = Counter()
        self.first_rejected: dict[str, tuple[int, str]] = {}
        self._numbers = count()

    def write(self, table: Table, frame: pl.DataFrame, name: str | None = None) -> None:
        if frame.is_empty():
            return
        path = self.scratch / f"{self.part}-{next(self._numbers)}.parquet"
        part = pl.Series("part", [self.part]).new_from_index(0, frame.height)
        columns = [part if c.name == "part" else _typed(frame[c.name], c.dtype) for c in table.columns]
        # Through memory, so that a full disk is an OSError and none of Polars' errors.
        path.write_bytes(_parquet(pl.DataFrame(columns), _stored_schema(table.name)).getbuffer())
        self.pieces[name or table.short_name].append(path)

    def set_aside(self, rows: pl.DataFrame) -> None:
        """Keep rows that have `line`, `reason` and `content`."""
        if rows.is_empty():
            return
        rows = rows.sort("line").with_columns(pl.col("content").str.head(_MAX_CONTENT))
        groups = rows.group_by("reason", maintain_order=True).agg(pl.len(), pl.first("line", "content"))
        for reason, number, line, content in groups.iter_rows():
            self.reasons[reason] += number
            self.first_rejected.setdefault(reason, (line, content))
        self.write(REJECTED, rows)

    def discard(self) -> None:
        for paths in self.pieces.values():
            for path in paths:
                path.unlink()
        self.pieces.clear()
        self.reasons.clear()
        self.first_rejected.clear()


def assemble(parts: list[PartOutput], out_dir: Path) -> None:
    pieces: dict[str, list[Path]] = defaultdict(list)
    for part in parts:
        for name, paths in part.pieces.items():
            pieces[name] += paths
    for name, paths in pieces.items():
        target = out_dir / f"{name}.parquet"
        if len(paths) == 1:
            shutil.move(paths[0], target)
        else:
            _concatenate(paths, target)


def _concatenate(paths: list[Path], target: Path) -> None:
    """A piece at a time, so that memory does not grow with their number."""
    import pyarrow.parquet as pq

    with pq.ParquetWriter(target, pq.read_schema(paths[0]), compression="zstd") as writer:
        for path in paths:
            with pq.ParquetFile(path) as piece:
                writer.write_table(piece.read())
            path.unlink()


def _typed(column: pl.Series, dtype: pl.DataType) -> pl.Series:
    return column if column.dtype in (dtype, pl.Enum) else column.cast(dtype)


def _parquet(frame: pl.DataFrame, metadata: dict[str, str] | None = None) -> BytesIO:
    frame.write_parquet(file := BytesIO(), compression="lz4", statistics=False, metadata=metadata)
    return file


@cache
def _stored_schema(table: str) -> dict[str, str]:
    """Parquet stores an Enum as it does text, and faster. With this note it is also read back as text."""
    return pl.read_parquet_metadata(_parquet(PARSED_TABLES[table].schema.to_frame()).getvalue())
