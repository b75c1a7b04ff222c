"""Stored tables. Each is one Parquet file, or one a month, named for its content and never changed."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from assets.errors import UserError
from assets.files import file_digest, flush, move_into_place, scratch_path, size_of
from assets.home import Home
from assets.schema import Table
from expectations.validation import Outcome, combine, validate
from orchestration.engine.building.blocks import blocks_metadata
from orchestration.engine.building.failures import failure_of
from orchestration.engine.store.ledger import Ledger

WHOLE = "all"
_KIND = "table"
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 5, 14


class BlockedByChecks(UserError):
    """A blocking check failed, so the last good file stays in place."""

    def __init__(self, table: str, faults: Sequence[str]) -> None:
        remedy = "The last good file stays in place. If a file is to blame, take it out with vixhouse remove."
        super().__init__("\n".join([f"{table} failed its checks:", *faults, remedy]))
        self.table = table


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
    #: -1 for a month of a view, which has no file.
    size_bytes: int = -1
    #: For a user's model: its file, relative to the home.
    source: str = ""
    #: What the model noted for its next run.
    memo: dict[str, str] = field(default_factory=dict)
    #: The user's files changed during the build, so `recipe` may not name the code that ran.
    is_in_doubt: bool = False
    #: The last few rows, for the UI.
    preview: list[dict[str, Any]] = field(default_factory=list)

    def __hash__(self) -> int:
        return hash((self.table, self.partition, self.digest))

    @property
    def is_stored(self) -> bool:
        return self.size_bytes >= 0

    @property
    def blocks(self) -> bool:
        return any(Outcome(**check).blocks for check in self.checks if check["rows_failed"])

    def path(self, home: Home) -> Path:
        return home.tables / self.table / f"{self.partition}-{self.digest}.parquet"

    def is_whole(self, home: Home) -> bool:
        return not self.is_stored or size_of(self.path(home)) == self.size_bytes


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
    with scratch_path(home.scratch) as file:
        if isinstance(rows, pl.LazyFrame):
            rows.sink_parquet(file)
            written = scan_files(table, [file])
            height = written.select(pl.len()).collect().item()
            artifact = Artifact(
                table.name, partition, file_digest(file), height, [], preview=_preview(written)
            )
        else:
            rows.write_parquet(
                file, compression="lz4", metadata=blocks_metadata(rows) if partition == WHOLE else None
            )
            digest = file_digest(file)
            if checked and checked.digest == digest:
                return checked
            # The file reaches the disk while its rows are checked.
            with ThreadPoolExecutor(1) as thread:
                flushed = thread.submit(flush, file)
                artifact = checked_artifact(table, partition, digest, rows, related)
            flushed.result()
        artifact = replace(artifact, size_bytes=size_of(file))
        move_into_place(file, artifact.path(home))
    return artifact


def checked_artifact(
    table: Table, partition: str, digest: str, rows: pl.DataFrame, related: Mapping[str, pl.LazyFrame] | None
) -> Artifact:
    checks = [asdict(x) for x in validate(table, rows, related, stacked=partition != WHOLE)]
    latest_day = str(rows["trade_date"].max()) if rows.height and "trade_date" in rows.columns else None
    preview = _preview(rows.lazy())
    return Artifact(
        table.name, partition, digest, rows.height, checks, latest_day=latest_day, preview=preview
    )


def _preview(rows: pl.LazyFrame) -> list[dict[str, Any]]:
    # The last rows are the newest, also where the key is no date.
    for name in {"loaded_at", "revised_at", "last_date"}.intersection(rows.collect_schema()):
        rows = rows.sort(name, maintain_order=True)
    shown = rows.select(rows.collect_schema().names()[:_PREVIEW_COLUMNS]).tail(_PREVIEW_ROWS)
    plain = pl.selectors.temporal().cast(pl.String), pl.selectors.float().round_sig_figs(6)
    return shown.with_columns(plain).collect(engine="in-memory").to_dicts()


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
    ledger.save_record(_KIND, artifact.table, artifact.partition, vars(artifact))


def forget_artifact(ledger: Ledger, table: str, partition: str) -> None:
    ledger.forget_record(_KIND, table, partition)


def table_outcomes(ledger: Ledger, table: str) -> list[Outcome]:
    """The table's checks, each summed over its months. If its new rows were turned down, these are theirs."""
    if (failure := failure_of(ledger, table)) and failure.checks:
        return combine(Outcome(**check) for check in failure.checks)
    artifacts = stored_artifacts(ledger, table).values()
    return _combined(tuple(artifacts))


@lru_cache(maxsize=256)
def _combined(artifacts: Sequence[Artifact]) -> list[Outcome]:
    return combine(Outcome(**check) for artifact in artifacts for check in artifact.checks)


def refuse_if_blocked(ledger: Ledger, table: str) -> None:
    if faults := [f"  {outcome.complaint}" for outcome in table_outcomes(ledger, table) if outcome.blocks]:
        raise BlockedByChecks(table, faults)
