"""What earlier downloads found. Losing it costs requests, and nothing else."""

from datetime import date, datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from assets.files import move_into_place, scratch_path
from assets.home import Home

Outcome = Literal["new", "updated", "unchanged", "absent", "failed"]


class FileRecord(BaseModel):
    asked_on: date
    #: The name, the digest and the last day of the file that was stored. None if the host had none.
    stored_as: str | None = None
    digest: str | None = None
    last_day: date | None = None
    validators: dict[str, str] = {}
    #: The file will not change any more. For a chain: that day's closing quotes are in.
    is_final: bool = False


class GroupReport(BaseModel):
    """What one fetch did in one group of files."""

    finished_at: datetime
    counts: dict[Outcome, int] = {}
    #: Files that were not asked for, because they no longer change.
    not_asked: int = 0
    absent: list[str] = []
    #: The names of the files, for each cause.
    failures: dict[str, list[str]] = {}
    note: str | None = None
    #: The names of the files that should be there and are not, for each thing that is lost with them.
    costs: dict[str, list[str]] = {}

    @property
    def summary(self) -> str:
        counts = [*self.counts.items(), ("not asked for again", self.not_asked)]
        return ", ".join(f"{count:,} {outcome}" for outcome, count in counts if count) or "nothing to do"

    @property
    def failure_lines(self) -> list[str]:
        return [f"{some_of(names)}: {cause}" for cause, names in self.failures.items()]

    @property
    def cost_lines(self) -> list[str]:
        return [f"Without {some_of(names)}, {cost}." for cost, names in self.costs.items()]

    @property
    def has_files(self) -> bool:
        return bool(self.not_asked or self.counts.keys() & {"new", "updated", "unchanged"})


class Journal(BaseModel):
    files: dict[str, FileRecord] = {}
    report: GroupReport | None = None


def some_of(names: list[str], shown: int = 3) -> str:
    return ", ".join(names[:shown]) + (f" and {len(names) - shown:,} more" if len(names) > shown else "")


def work_folder(home: Home, group: str) -> Path:
    """Builds pass over it, because its name starts with a dot."""
    return home.downloads / ".fetch" / group


def read_journal(home: Home, group: str) -> Journal:
    try:
        return Journal.model_validate_json((work_folder(home, group) / "journal.json").read_bytes())
    except (FileNotFoundError, ValidationError):
        return Journal()


def write_journal(home: Home, group: str, journal: Journal) -> None:
    folder = work_folder(home, group)
    with scratch_path(folder / "scratch") as draft:
        draft.write_text(journal.model_dump_json(), encoding="utf-8")
        move_into_place(draft, folder / "journal.json")
