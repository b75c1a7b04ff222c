"""What a new DuckDB file can take over from the last one."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from operator import eq
from pathlib import Path
from typing import Any

from assets.files import digest_of, scratch_path
from assets.model import CUSTOM_SCHEMA
from assets.schema import Table
from orchestration.engine.building.blocks import BLOCK_ROWS, blocks_of
from orchestration.engine.code_version import release_digest
from orchestration.engine.publishing.database_file import Content, Kept
from orchestration.engine.publishing.swap import copy_if_unchanged
from orchestration.engine.session import Session

_WRITTEN = ("publication", "parts", "")
#: For each table: a digest of its declaration, and then of each run of rows, with how many those are.
Parts = Mapping[str, list[list[Any]]]


@dataclass(frozen=True)
class Draft:
    path: Path
    #: Makes it a copy of the last file, and says whether that is still as we wrote it.
    copy: Callable[[], bool]
    #: The same, if it is under way already.
    copying: Future[bool] | None
    last_parts: Parts

    def keep(self, parts: Parts) -> Kept:
        """What is still right. Unless that is most of the rows, the draft starts empty."""
        kept: dict[str, int | None] = {}
        saved = 0
        for table, new in parts.items():
            old, rows = self.last_parts.get(table, ()), [count for _, count in new]
            if same := len(list(takewhile(bool, map(eq, old, new)))):
                kept[table] = None if old == new else sum(rows[:same])
            saved += sum(rows[:same]) - sum(rows[same:])
        is_copy = self.copying.result() if self.copying else saved > 0 and self.copy()
        if is_copy and saved > 0:
            return kept
        self.path.unlink(missing_ok=True)
        return {}


@contextmanager
def open_draft(session: Session, *, copy_ahead: bool = False) -> Iterator[Draft]:
    """`copy_ahead` is for a caller that expects a change, and has other work while the disk is busy."""
    last = session.ledger.records(*_WRITTEN[:2]).get("", {})
    with scratch_path(session.home.scratch) as path, ThreadPoolExecutor(1) as thread:

        def copy() -> bool:
            return bool(last) and copy_if_unchanged(session.home, last["stamp"], path)

        yield Draft(path, copy, thread.submit(copy) if copy_ahead else None, last.get("parts", {}))


def parts_of(table: Table, content: Content, *, is_simulated: bool) -> list[list[Any]]:
    head = digest_of(release_digest(), is_simulated, table)
    if content.sql and table.layer != CUSTOM_SCHEMA:
        # Only a user's view may end up as a table of its files.
        return [[digest_of(head, content.sql, str(content.inputs), bool(content.files)), 0]]
    if content.is_view or not content.rows:
        return [[digest_of(head, content), 0]]
    if len(content.files) == 1 and (blocks := blocks_of(content.files[0])):
        starts = range(0, content.rows[0], BLOCK_ROWS)
        runs = zip(blocks, (min(BLOCK_ROWS, content.rows[0] - start) for start in starts), strict=True)
    else:
        runs = zip((file.name for file in content.files), content.rows, strict=True)
    return [[head, 0], *map(list, runs)]


def remember_file(session: Session, stamp: list[int], parts: Parts) -> None:
    session.ledger.save_record(*_WRITTEN, {"stamp": stamp, "parts": parts})
