"""What a downloaded file holds, by the same readers that will load it."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from assets.files import scratch_path
from assets.raw.parse import parse_file
from assets.raw.parsed import ReadOptions
from orchestration.downloads.host import DownloadFailed

_DAY = pl.col("^(trade|report)_date$")
_SPAN = {"first_day": _DAY.min(), "last_day": _DAY.max()}
_SUMMARIES: dict[str, tuple[str, dict[str, pl.Expr]]] = {
    "futures.parquet": ("expiry_date", {"rows": pl.len(), "prices": (pl.col("settle") > 0).sum()}),
    "series.parquet": ("series", {"rows": pl.len(), "prices": pl.col("value").count()}),
    "positions.parquet": ("report", {"rows": pl.len(), "prices": pl.len()}),
    "chains.parquet": (
        "underlying",
        {"rows": pl.sum("quotes"), "prices": pl.sum("live_quotes"), "snapshot": pl.first("snapshot")},
    ),
}
# A few far strikes lose their bids from one snapshot to the next.
_SHARE_OF_A_CHAIN_KEPT = 0.9


@dataclass(frozen=True)
class Contents:
    first_day: date
    last_day: date
    rows: int
    #: Rows with a settle, a value or a live quote.
    prices: int
    snapshot: str | None = None

    def shortfall(self, held: "Contents") -> str | None:
        """How this is worse than the file that is held, if it is."""
        share = _SHARE_OF_A_CHAIN_KEPT if self.snapshot else 1
        if self.last_day < held.last_day:
            return f"ends on {self.last_day}, before {held.last_day}"
        if self.first_day > held.first_day:
            return f"starts on {self.first_day}, after {held.first_day}"
        if self.rows < share * held.rows:
            return f"has {self.rows:,} rows, not {held.rows:,}"
        if self.prices < share * held.prices:
            return f"has {self.prices:,} prices, not {held.prices:,}"
        return None


def read_contents(file: Path, name: str, subject: str, scratch: Path) -> Contents:
    """Raises DownloadFailed unless the file is whole and holds `subject`."""
    for table, rows in read_tables(file, name, scratch).items():
        column, counts = _SUMMARIES[table]
        rows = rows.filter(pl.col(column).cast(pl.String) == subject) if subject else rows
        if rows.height:
            return Contents(**rows.select(**_SPAN, **counts).row(0, named=True))
    raise DownloadFailed(f"the answer holds no rows of {subject or 'use'}")


def read_tables(file: Path, name: str, scratch: Path) -> dict[str, pl.DataFrame]:
    with scratch_path(scratch) as folder:
        folder.mkdir()
        for part in parse_file(file, name, ReadOptions(), folder).parts:
            if part.error:
                raise DownloadFailed(f"the answer cannot be read: {part.error}")
        return {x: pl.read_parquet(folder / x, glob=False) for x in _SUMMARIES if (folder / x).exists()}
