"""What a task reads: stored tables, the readers' output, or one month's rows of a small table."""

from collections import defaultdict
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

import numpy as np
import polars as pl

from assets.files import digest_of
from assets.raw import parsed
from assets.raw.parsed import PARSED_TABLES
from assets.schema import Table
from orchestration.engine.building.artifacts import WHOLE, scan_files, stored_artifacts
from orchestration.engine.session import Session
from orchestration.engine.store.reading import parsed_files


@dataclass(frozen=True)
class Piece:
    table: Table
    digest: str
    files: tuple[Path, ...] = ()
    #: For the readers' output: each file's load.
    load_ids: tuple[str, ...] = ()
    rows: pl.DataFrame | None = None

    def read(self) -> pl.DataFrame:
        return self.scan().collect()

    def scan(self) -> pl.LazyFrame:
        if self.rows is not None:
            return self.rows.lazy()
        if self.table.name not in PARSED_TABLES:
            return scan_files(self.table, self.files)
        if not self.files:
            return self.table.empty().lazy().with_columns(load_id=pl.lit(None, pl.String))
        loads = dict(zip(map(str, self.files), self.load_ids, strict=True))
        rows = pl.scan_parquet(
            list(self.files), glob=False, hive_partitioning=False, include_file_paths="file"
        )
        return rows.with_columns(load_id=pl.col("file").replace_strict(loads)).drop("file")


def is_by_month(session: Session, table: str) -> bool:
    return table == parsed.QUOTES.name if table in PARSED_TABLES else session.catalog.model_of(table).by_month


def pieces_of(session: Session, name: str) -> dict[str, Piece]:
    """The table's pieces by partition; none if it has not been built."""
    if name in PARSED_TABLES:
        return _parsed_pieces(session, PARSED_TABLES[name])
    table = session.catalog.tables[name]
    return {
        partition: Piece(table, artifact.digest, (artifact.path(session.home),))
        for partition, artifact in stored_artifacts(session.ledger, name).items()
    }


def whole_piece(session: Session, name: str) -> Piece:
    pieces = list(pieces_of(session, name).values())
    if len(pieces) == 1:
        return pieces[0]
    table = PARSED_TABLES.get(name) or session.catalog.tables[name]
    return Piece(table, digest_of([p.digest for p in pieces]), tuple(f for p in pieces for f in p.files))


def month_piece(table: Table, rows: pl.DataFrame, month: str) -> Piece:
    """The month's rows, and those of the last date before it."""
    days, first = rows["trade_date"].to_numpy(), np.datetime64(month, "M")
    earlier = days[days < first]
    start = earlier.max() if len(earlier) else first
    sliced = rows[np.flatnonzero((days >= start) & (days < first + 1))]
    return Piece(table, sha256(sliced.write_csv().encode()).hexdigest(), rows=sliced)


def _ledger_rows(session: Session, table: Table) -> list[tuple[object, ...]]:
    if table is parsed.ACCEPTED:
        return [(finding_id,) for finding_id in session.ledger.accepted_findings()]
    return [
        (load.load_id, number, load.file_name, part["layout"])
        for load in session.loads_in_use()
        for number, part in enumerate(load.parts)
    ]


def _parsed_pieces(session: Session, table: Table) -> dict[str, Piece]:
    if table in (parsed.FILES, parsed.ACCEPTED):
        rows = _ledger_rows(session, table)
        return {WHOLE: Piece(table, digest_of(rows), rows=pl.DataFrame(rows, table.schema, orient="row"))}
    found: dict[str, dict[Path, str]] = defaultdict(dict)
    # In order of name, daily files follow one another by date, and their quotes need no sorting.
    for load in sorted(session.loads_in_use(), key=lambda load: load.file_name):
        for path in parsed_files(session.home, load, table.short_name):
            found[path.stem.partition("-")[2] or WHOLE][path] = load.load_id
    return {
        partition: Piece(
            table, digest_of([p.parent.name for p in files]), tuple(files), tuple(files.values())
        )
        for partition, files in sorted(found.items())
    }
