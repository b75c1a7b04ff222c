"""One group's folder of downloads: what to ask for, and whether an answer may replace what is held."""

import gzip
import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars as pl

from analytics.calendars import NEW_YORK
from assets.files import file_digest, move_into_place, scratch_path
from assets.raw.parsed import FUTURES
from orchestration.downloads import market_clock
from orchestration.downloads.catalog import LISTED_AHEAD, Target
from orchestration.downloads.contents import Contents, read_contents, read_tables
from orchestration.downloads.host import DownloadFailed, Host, NoSuchFile
from orchestration.downloads.journal import FileRecord, Outcome

# Cboe revises a contract's newest row, its last one included.
_REVISION_TIME = timedelta(days=4)
_ABSENCE_REMEMBERED = timedelta(days=30)
# An overnight session carries the date of the next trading day, which may follow a long weekend.
_FURTHEST_TRADE_DATE = timedelta(days=4)
# What tells a header from a sentence.
_FEWEST_COMMAS = 3
_CONTRACTS_COMPARED = 4


@dataclass(frozen=True)
class Folder:
    """Files that hold a whole history, each under one name."""

    path: Path
    scratch: Path
    records: dict[str, FileRecord]
    now: datetime

    def is_due(self, target: Target) -> bool:
        record = self.records.get(target.name)
        if record and not record.stored_as and target.is_guess and self._has_ended(target, record.asked_on):
            return self.now.date() - record.asked_on >= _ABSENCE_REMEMBERED
        record = self._intact_record(target)
        return not (record and record.is_final)

    def lacks(self, target: Target) -> bool:
        """Whether the file should exist by now, and no copy of it is held."""
        is_listed = target.ends is None or target.ends <= self.now.date() + LISTED_AHEAD
        return is_listed and not target.is_guess and not (self.path / target.name).exists()

    def download(self, host: Host, target: Target, *, recheck: bool) -> Outcome:
        record = None if recheck else self._intact_record(target)
        try:
            answer = host.get(target.path, record.validators if record else None)
        except NoSuchFile:
            if target.must_exist or (self.path / target.name).exists():
                raise
            return self._note_absence(target)
        outcome: Outcome = "unchanged"
        if answer.body is not None:
            if self._has_no_rows_yet(target, answer.body):
                return self._note_absence(target)
            outcome, record = self._store(target, answer.body)
        assert record is not None
        record.asked_on, record.validators = self.now.date(), answer.validators
        self.records[target.name] = record
        self._conclude(target, record)
        return outcome

    def _store(self, target: Target, body: bytes) -> tuple[Outcome, FileRecord]:
        with scratch_path(self.scratch) as draft:
            draft.write_bytes(self._packed(body))
            contents = read_contents(draft, target.name, target.subject, self.scratch)
            if contents.last_day > self.now.date() + _FURTHEST_TRADE_DATE:
                # Once stored, it would make every true answer look shorter.
                raise DownloadFailed(f"the answer has a row of {contents.last_day}, which is in the future")
            record = self._record_of(target, contents, body)
            record.digest = file_digest(draft)
            file = self.path / str(record.stored_as)
            if file.exists() and file_digest(file) == record.digest:
                return "unchanged", record
            outcome: Outcome = "updated" if file.exists() else "new"
            self._refuse_if_worse(target, contents, draft, file)
            move_into_place(draft, file)
        return outcome, record

    def _packed(self, body: bytes) -> bytes:
        return body

    def _refuse_if_worse(self, target: Target, contents: Contents, draft: Path, file: Path) -> None:
        held = None
        with suppress(DownloadFailed):
            held = read_contents(file, file.name, target.subject, self.scratch) if file.exists() else None
        if held and (shortfall := contents.shortfall(held)):
            raise DownloadFailed(
                f"the answer {shortfall}, so the older file stays (delete it to take the new)"
            )

    def _record_of(self, target: Target, contents: Contents, body: bytes) -> FileRecord:
        return FileRecord(asked_on=self.now.date(), stored_as=target.name, last_day=contents.last_day)

    def _conclude(self, target: Target, record: FileRecord) -> None:
        is_whole = bool(target.ends and record.last_day and record.last_day >= target.ends)
        is_past = target.final_from is not None and record.asked_on >= target.final_from
        record.is_final = is_past or (is_whole and self._has_ended(target, record.asked_on))

    def _intact_record(self, target: Target) -> FileRecord | None:
        record = self.records.get(target.name)
        file = self.path / record.stored_as if record and record.stored_as else None
        return record if record and file and file.exists() and file_digest(file) == record.digest else None

    def _has_no_rows_yet(self, target: Target, body: bytes) -> bool:
        """A contract or a year may have a file before it has a first day."""
        text = body.strip()
        is_header = b"\n" not in text and (text.count(b",") >= _FEWEST_COMMAS or not (text or target.ends))
        return target.may_be_empty and is_header and not (self.path / target.name).exists()

    def _note_absence(self, target: Target) -> Outcome:
        self.records[target.name] = FileRecord(asked_on=self.now.date())
        return "absent"

    @staticmethod
    def _has_ended(target: Target, day: date) -> bool:
        return target.ends is not None and day > target.ends + _REVISION_TIME


class FuturesFolder(Folder):
    """A day's settlement file does not say which day it is of, so the contracts' files must vouch for it."""

    def open_contracts(self) -> list[str]:
        """The files that are held of contracts that trade, nearest first."""
        today = f"VX_{self.now.date()}"
        return sorted(name for name, x in self.records.items() if x.stored_as and today < name < "VX_3")

    def _refuse_if_worse(self, target: Target, contents: Contents, draft: Path, file: Path) -> None:
        super()._refuse_if_worse(target, contents, draft, file)
        if not target.is_advance:
            return
        earlier = [self.path / name for name in self.open_contracts()[:_CONTRACTS_COMPARED]]
        earlier += sorted(path for path in self.path.glob("settlement_*.csv") if path.name < file.name)[-1:]
        offered = self._settles(draft, target.name)
        for _, held in pl.concat([offered.clear(), *(self._settles(x, x.name) for x in earlier)]).group_by(
            "trade_date"
        ):
            both = held.join(offered, on="expiry_date").filter(pl.col("trade_date") < contents.last_day)
            if both.height > 1 and (both["settle"] == both["settle_right"]).all():
                raise DownloadFailed(f"it still has the prices of {both['trade_date'][0]}")

    def _settles(self, file: Path, name: str) -> pl.DataFrame:
        rows = read_tables(file, name, self.scratch).get("futures.parquet", FUTURES.empty())
        return (
            rows.select("trade_date", "expiry_date", "settle")
            .sort("trade_date")
            .group_by("expiry_date")
            .tail(1)
        )


class ChainFolder(Folder):
    """One address shows a new chain every day, so each is named for the day and the session that it shows."""

    def is_due(self, target: Target) -> bool:
        session = market_clock.session_at(self.now)
        record = self._intact_record(target)
        if not record or record.last_day != session.trade_date:
            return True
        close = self.path / _chain_name(target, session.trade_date, "close")
        return not close.exists() if session.snapshot == "overnight" else not record.is_final

    def _packed(self, body: bytes) -> bytes:
        """Plain, the chains would take gigabytes a year. Without a time, equal answers give equal files."""
        return gzip.compress(body, compresslevel=6, mtime=0)

    def _record_of(self, target: Target, contents: Contents, body: bytes) -> FileRecord:
        name = _chain_name(target, contents.last_day, contents.snapshot)
        is_late_enough = _time_stamp(body) >= market_clock.closing_quotes_from(contents.last_day)
        is_final = contents.snapshot == "close" and is_late_enough and 2 * contents.prices >= contents.rows
        return FileRecord(
            asked_on=self.now.date(), stored_as=name, last_day=contents.last_day, is_final=is_final
        )

    def _conclude(self, target: Target, record: FileRecord) -> None:
        day = market_clock.day_to_capture(self.now)
        if day and record.stored_as != _chain_name(target, day, "close"):
            raise DownloadFailed(f"Cboe has stalled: it shows {record.stored_as}, not the close of {day}")


def _chain_name(target: Target, day: date, snapshot: str | None) -> str:
    return f"{target.name}_{day}_{snapshot}.json.gz"


def _time_stamp(chain: bytes) -> datetime:
    try:
        stamp = datetime.fromisoformat(json.loads(chain)["timestamp"])
    except (ValueError, KeyError, TypeError):
        return datetime.min
    return stamp.replace(tzinfo=stamp.tzinfo or UTC).astimezone(NEW_YORK).replace(tzinfo=None)
