"""What a task reads: stored tables, the readers' output, or one month's rows of a small table."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from pathlib import Path

import polars as pl

from assets.raw import parsed
from assets.registry import all_tables, model_of
from assets.schema import Table
from assets.warehouse.artifacts import WHOLE, scan_files, stored_artifacts
from assets.warehouse.files import digest_of
from assets.warehouse.reading import parsed_files
from assets.warehouse.session import Session

PARSED_TABLES = {
    table.name: table
    for table in (
        parsed.QUOTES,
        parsed.CHAINS,
        parsed.FUTURES,
        parsed.SERIES,
        parsed.INTRADAY,
        parsed.REJECTED,
    )
}


@dataclass(frozen=True)
class Piece:
    table: Table
    digest: str
    files: tuple[Path, ...] = ()
    #: For the readers' output: each file's load, and the layout of each of that load's parts.
    origins: tuple[tuple[str, tuple[str | None, ...]], ...] = ()
    rows: pl.DataFrame | None = None

    def read(self) -> pl.DataFrame:
        return self.scan().collect() if self.rows is None else self.rows

    def scan(self) -> pl.LazyFrame:
        if self.table.name not in PARSED_TABLES:
            return scan_files(self.table, self.files)
        if not self.files:
            unknown = pl.lit(None, pl.String)
            return self.table.empty().lazy().with_columns(load_id=unknown, layout=unknown)
        rows = pl.scan_parquet(
            list(self.files), glob=False, hive_partitioning=False, include_file_paths="file"
        )
        loads = {str(file): load_id for file, (load_id, _) in zip(self.files, self.origins, strict=True)}
        rows = rows.with_columns(load_id=pl.col("file").replace_strict(loads)).drop("file")
        if self.table.name not in (parsed.FUTURES.name, parsed.SERIES.name):
            return rows
        layouts = pl.LazyFrame(
            [(load_id, part, name) for load_id, names in self.origins for part, name in enumerate(names)],
            schema={"load_id": pl.String, "part": pl.Int64, "layout": pl.String},
            orient="row",
        )
        return rows.join(layouts, on=["load_id", "part"], how="left", maintain_order="left")


def is_by_month(table: str) -> bool:
    return table == parsed.QUOTES.name if table in PARSED_TABLES else model_of(table).by_month


def pieces_of(session: Session, name: str) -> dict[str, Piece]:
    """The table's pieces by partition; none if it has not been built."""
    if name in PARSED_TABLES:
        return _parsed_pieces(session, PARSED_TABLES[name])
    return {
        partition: Piece(all_tables()[name], artifact.digest, (artifact.path(session.home),))
        for partition, artifact in stored_artifacts(session.ledger, name).items()
    }


def whole_piece(session: Session, name: str) -> Piece:
    pieces = list(pieces_of(session, name).values())
    if len(pieces) == 1:
        return pieces[0]
    table = PARSED_TABLES.get(name) or all_tables()[name]
    return Piece(table, digest_of([p.digest for p in pieces]), tuple(f for p in pieces for f in p.files))


def month_piece(table: Table, rows: pl.DataFrame, month: str) -> Piece:
    """The month's rows, and those of the last date before it."""
    first = date.fromisoformat(f"{month}-01")
    day = pl.col("trade_date")
    start = day.filter(day < first).max().fill_null(first)
    sliced = rows.filter(day >= start, day <= pl.lit(first).dt.month_end())
    return Piece(table, sha256(sliced.write_csv().encode()).hexdigest(), rows=sliced)


def _parsed_pieces(session: Session, table: Table) -> dict[str, Piece]:
    found = defaultdict(list)
    for load in session.loads_in_use():
        for path in parsed_files(session.home, load):
            kind, _, month = path.stem.partition("-")
            if kind == table.short_name:
                found[month or WHOLE].append((path, (load.load_id, tuple(p["layout"] for p in load.parts))))
    return {
        partition: Piece(
            table,
            digest_of([path.parent.name for path, _ in files]),
            tuple(path for path, _ in files),
            tuple(origin for _, origin in files),
        )
        for partition, files in sorted(found.items())
    }
