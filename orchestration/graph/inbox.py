"""Tells which of the inbox's files are fully written."""

import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

import psutil

QUIET_SECONDS = 10
# A browser makes the file before it has any of its bytes. After this long it is taken, and refused.
_EMPTY_SECONDS = 120


def fully_written(stamps: Mapping[str, str], earlier: Mapping[str, str]) -> list[str]:
    """Unchanged since the earlier look and for a while, and not open for writing."""
    quiet = [path for path, stamp in stamps.items() if earlier.get(path) == stamp and _is_quiet(Path(path))]
    being_written = _open_for_writing() if quiet else ()
    return [path for path in quiet if str(Path(path).resolve()) not in being_written]


def _is_quiet(path: Path) -> bool:
    with suppress(FileNotFoundError):
        status = path.stat()
        # A file server's clock may be ahead of ours.
        return abs(time.time() - status.st_mtime) >= (QUIET_SECONDS if status.st_size else _EMPTY_SECONDS)
    return False


def _open_for_writing() -> Collection[str]:
    """This catches a copy that has stalled. Only Linux tells the mode; elsewhere any open file waits."""
    return {
        file.path
        for process in psutil.process_iter(["open_files"])
        for file in process.info["open_files"] or ()
        if getattr(file, "mode", None) != "r"
    }
