"""What the published file does not show yet."""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from assets.home import Home
from orchestration.downloads.journal import some_of
from orchestration.engine.publishing.receipt import reasons_to_build
from orchestration.engine.store.changes import changed_files, waiting_files
from orchestration.engine.store.incoming import printable
from orchestration.engine.store.ledger import Ledger
from orchestration.status.records import Finding

# A captured chain waits for the next scheduled build, which may be hours away.
_LONGEST_WAIT_SECONDS = 24 * 3600


def backlog_findings(home: Home, ledger: Ledger, *, is_building: bool) -> Iterator[Finding]:
    for reason in reasons_to_build(home, ledger):
        yield Finding("out of date", home.database.name, f"{reason}; run vixhouse build", not is_building)
    for path in changed_files(home, ledger):
        message = "it has changed since it was loaded; name it in vixhouse build"
        yield Finding("changed file", printable(str(path)), message, not is_building)
    if removed := _removed_downloads(ledger):
        message = "no build loads these until you name them in one"
        yield Finding("removed download", some_of(removed), message, False)
    if waiting := waiting_files(home, ledger):
        names = some_of([printable(home.portable(path)) for path in waiting])
        is_overdue = not is_building and any(map(_is_overdue, waiting))
        yield Finding("not loaded yet", names, "vixhouse build loads what is waiting", is_overdue)


def _removed_downloads(ledger: Ledger) -> list[str]:
    removed = {key for key, load in ledger.loads().items() if load.state == "removed"}
    return [
        path
        for path, key, stamp in ledger.paths()
        if stamp and key in removed and path.startswith("downloads/")
    ]


def _is_overdue(path: Path) -> bool:
    with suppress(FileNotFoundError):
        # A copy may keep its modification time, but not this one.
        return time.time() - path.stat().st_ctime > _LONGEST_WAIT_SECONDS
    return False
