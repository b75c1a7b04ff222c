"""What `vixhouse status` reports."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from assets.finding import Finding

__all__ = ["Finding", "Source", "Status"]


@dataclass(frozen=True)
class Source:
    name: str
    #: futures, index, rate, chains or other.
    kind: str
    first_day: date
    last_day: date
    days: int
    #: Trading days without a row between the first day and the last.
    missing_days: tuple[date, ...]
    #: Trading days that have closed since the last day. None for a source that is not expected to grow.
    days_behind: int | None
    is_stalled: bool


@dataclass(frozen=True)
class Status:
    home: str
    is_simulated: bool
    #: UTC, as are the times in `last_run` and `last_fetch`.
    published_at: str | None
    sources: list[Source]
    findings: list[Finding]
    #: started_at, finished_at, outcome and message.
    last_run: dict[str, Any] | None
    #: For each group of downloads: finished_at and summary.
    last_fetch: dict[str, dict[str, str]]

    @property
    def needs_attention(self) -> bool:
        return any(finding.needs_attention for finding in self.findings)
