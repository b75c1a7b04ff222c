"""Collects what each part of a file gives, and joins the parts into the file's Parquet tables."""

import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import polars as pl

from assets.raw.parsed import REJECTED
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
        columns = [part if c.name == "part" else frame[c.name].cast(c.dtype) for c in table.columns]
        with _write_errors():
            pl.DataFrame(columns).write_parquet(path, compression="lz4", statistics=False)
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


@contextmanager
def _write_errors() -> Iterator[None]:
    """Polars reports some failed writes, a full disk among them, as errors of its own."""
    try:
        yield
    except pl.exceptions.PolarsError as error:
        raise OSError(f"cannot write a parsed table: {error}") from error
