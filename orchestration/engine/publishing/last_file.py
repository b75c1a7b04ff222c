"""What a new DuckDB file can take over from the last one."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from operator import eq
from pathlib import Path

from assets.files import digest_of, scratch_path
from assets.schema import Table
from orchestration.engine.code_version import release_digest
from orchestration.engine.publishing.database_file import Content, Kept
from orchestration.engine.publishing.swap import copy_if_unchanged
from orchestration.engine.session import Session

_WRITTEN = ("publication", "tables", "")
Digests = Mapping[str, list[str]]


@dataclass(frozen=True)
class Draft:
    path: Path
    #: Whether it is a copy of the last file, as we wrote that.
    is_copy: Future[bool]
    #: Those of the last file's tables.
    digests: Digests

    def keep(self, contents: Mapping[Table, Content], digests: Digests) -> Kept:
        """What is still right. Unless that is most of the rows, the draft starts empty."""
        kept: dict[str, int | None] = {}
        saved = 0
        for table, content in contents.items():
            old, new = self.digests.get(table.name, ()), digests[table.name]
            same = len(list(takewhile(bool, map(eq, old, new))))
            files = max(same - 1, 0)
            if same:
                kept[table.name] = None if old == new else files
            saved += sum(content.rows[:files]) - sum(content.rows[files:])
        if self.is_copy.result() and saved > 0:
            return kept
        self.path.unlink(missing_ok=True)
        return {}


@contextmanager
def open_draft(session: Session) -> Iterator[Draft]:
    """The last file is copied while the caller goes on, since that mostly waits for the disk."""
    last = session.ledger.records(*_WRITTEN[:2]).get("", {})
    with scratch_path(session.home.scratch) as path, ThreadPoolExecutor(1) as thread:
        is_copy = thread.submit(lambda: bool(last) and copy_if_unchanged(session.home, last["stamp"], path))
        yield Draft(path, is_copy, last.get("digests", {}))


def digests_of(contents: Mapping[Table, Content], *, is_simulated: bool) -> Digests:
    """Of a view, one. Of a table, one of its declaration, and then one for each of its files."""
    digests = {}
    for table, content in contents.items():
        head = digest_of(release_digest(), is_simulated, table)
        is_plain = content.files and not content.is_view
        digests[table.name] = (
            [head, *map(digest_of, content.files)] if is_plain else [digest_of(head, content)]
        )
    return digests


def remember_file(session: Session, stamp: list[int], digests: Digests) -> None:
    session.ledger.save_record(*_WRITTEN, {"stamp": stamp, "digests": digests})
