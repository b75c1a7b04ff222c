"""Puts a new DuckDB file in the old one's place, whoever has that open.

DuckDB finds a file's write-ahead log by its name alone. A program that holds the old file read-write would
go on writing a log that the next reader replays into the new one. So for as long as such a program lasts,
the log's name is a link to nowhere: readers find no log, and its writes fail instead of going astray.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from assets.files import flush, move_into_place
from assets.home import Home

_NOWHERE = "a-replaced-file-is-still-open/read-write"
_REPLACED = ".replaced-"
# In a process of its own: ours would not see its own locks, and would lose them by closing the file.
_DELETE_UNLESS_HELD = """
import fcntl, os, sys
for path in sys.argv[1:]:
    with open(path, "rb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            continue
    os.unlink(path)
"""


def stamp_of(file: Path) -> list[int]:
    status = file.stat()
    return [status.st_size, status.st_mtime_ns]


def copy_if_unchanged(home: Home, stamp: list[int], target: Path) -> bool:
    """Copies the published file, without any log, if it is still as we wrote it."""
    with suppress(OSError, subprocess.CalledProcessError):
        # Not shutil, for the sake of the locks. cp also shares the blocks where the file system can.
        subprocess.run(["cp", home.database, target], check=True, capture_output=True)
        if stamp_of(home.database) == stamp:
            flush(target)
            return True
    target.unlink(missing_ok=True)
    return False


def swap(home: Home, draft: Path) -> None:
    flush(draft)
    with suppress(OSError):
        os.link(home.database, home.path / f"{_REPLACED}{time.time_ns()}")
    # A log that is there already is the old file's.
    blocker = home.scratch / "no-log"
    try:
        blocker.symlink_to(_NOWHERE)
        blocker.replace(_log(home))
    except OSError:
        _log(home).unlink(missing_ok=True)
    move_into_place(draft, home.database)
    flush(home.path)
    allow_a_log_again(home)


def allow_a_log_again(home: Home) -> None:
    """Once no replaced file is open read-write."""
    if replaced := list(home.path.glob(f"{_REPLACED}*")):
        subprocess.run([sys.executable, "-I", "-S", "-c", _DELETE_UNLESS_HELD, *replaced], check=False)
    if _log(home).is_symlink() and not any(path.exists() for path in replaced):
        _log(home).unlink()


def _log(home: Home) -> Path:
    return home.database.with_suffix(".duckdb.wal")
