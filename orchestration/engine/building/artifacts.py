"""Stored tables. Each is one Parquet file, or one a month, named for its content and never changed."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from assets.files import file_digest, move_into_place, scratch_path, size_of
from assets.home import Home
from assets.schema import Table
from expectations.validation import Outcome, combine, validate
from orchestration.engine.building.failures import failure_of
from orchestration.engine.store.ledger import Ledger

WHOLE = "all"
_KIND = "table"


@dataclass(frozen=True)
class Artifact:
    table: str
    #: WHOLE, or a month as YYYY-MM.
    partition: str
    digest: str
    rows: int
    checks: list[dict[str, Any]]
    #: Digest of the code and options that made it.
    recipe: str = ""
    #: Digest of the inputs that it was made from.
    ingredients: str = ""
    options: dict[str, Any] | None = None
    latest_day: str | None = None
    size_bytes: int = 0
    #: For a user's model: its file, relative to the home.
    source: str = ""
    #: What the model noted for its next run.
    memo: dict[str, str] = field(default_factory=dict)

    def path(self, home: Home) -> Path:
        return home.tables / self.table / f"{self.partition}-{self.digest}.parquet"

    def is_whole(self, home: Home) -> bool:
        return size_of(self.path(home)) == self.size_bytes


def write_artifact(
    home: Home,
    table: Table,
    partition: str,
    rows: pl.DataFrame | pl.LazyFrame,
    related: Mapping[str, pl.LazyFrame] | None = None,
    checked: Artifact | None = None,
) -> Artifact:
    """Check and store a frame. A lazy one is too large for memory, and is streamed to the file unchecked.

    If the rows turn out to be those of `checked`, its checks stand.
    """
    checks: list[dict[str, Any]] = []
    latest_day = None
    with scratch_path(home.scratch) as file:
        if isinstance(rows, pl.LazyFrame):
            rows.sink_parquet(file)
            height = pl.scan_parquet(file, glob=False).select(pl.len()).collect().item()
            digest = file_digest(file)
        else:
            rows.write_parquet(file, compression="lz4")
            digest = file_digest(file)
            if checked and checked.digest == digest:
                return checked
            checks = [asdict(x) for x in validate(table, rows, related, stacked=partition != WHOLE)]
            height = rows.height
            if height and "trade_date" in rows.columns:
                latest_day = str(rows["trade_date"].max())
        artifact = Artifact(
            table.name,
            partition,
            digest,
            height,
            checks,
            latest_day=latest_day,
            size_bytes=size_of(file),
        )
        move_into_place(file, artifact.path(home))
    return artifact


def read_files(table: Table, files: Sequence[Path]) -> pl.DataFrame:
    return scan_files(table, files).collect()


def scan_files(table: Table, files: Sequence[Path]) -> pl.LazyFrame:
    return (
        pl.scan_parquet(list(files), glob=False, hive_partitioning=False) if files else table.empty().lazy()
    )


def stored_artifacts(ledger: Ledger, table: str) -> dict[str, Artifact]:
    return {partition: Artifact(**record) for partition, record in ledger.records(_KIND, table).items()}


def stored_table_names(ledger: Ledger) -> list[str]:
    return ledger.record_names(_KIND)


def save_artifact(ledger: Ledger, artifact: Artifact) -> None:
    ledger.save_record(_KIND, artifact.table, artifact.partition, asdict(artifact))


def forget_artifact(ledger: Ledger, table: str, partition: str) -> None:
    ledger.forget_record(_KIND, table, partition)


def table_outcomes(ledger: Ledger, table: str) -> list[Outcome]:
    """The table's checks, each summed over its months. If its new rows were turned down, these are theirs."""
    if (failure := failure_of(ledger, table)) and failure.checks:
        return combine(Outcome(**check) for check in failure.checks)
    artifacts = stored_artifacts(ledger, table).values()
    return combine(Outcome(**check) for artifact in artifacts for check in artifact.checks)
