"""Finds the files that a build is asked to load."""

import os
import re
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fnmatch import translate
from pathlib import Path

from assets.errors import UsageError
from assets.home import Home

# Inside a folder only: a file that the user names is always tried.
_NOT_DATA = (
    *(".*", "~$*", "__macosx", "thumbs.db", "desktop.ini", "readme*", "license*"),
    *("*.md", "*.toml", "*.pdf", "*.py", "*.ipynb", "*.duckdb", "*.duckdb.wal", "*.log"),
    *("*.part", "*.partial", "*.crdownload", "*.download", "*.tmp"),
)
_NOT_DATA_NAME = re.compile("|".join(map(translate, _NOT_DATA)))
_INBOX_QUIET_SECONDS = 2.0


@dataclass(frozen=True)
class IncomingFile:
    path: Path
    #: Changes whenever the file is written.
    stamp: str
    #: False for a file that was only found in the inbox or among the downloads.
    is_named: bool

    @property
    def name(self) -> str:
        return printable(self.path.name)


def printable(name: str) -> str:
    """File names may hold bytes that are not text, which neither database can store."""
    return os.fsencode(name).decode("utf-8", "backslashreplace")


def stamp_of(path: Path) -> str:
    try:
        status = path.stat()
    except OSError:
        return "unreadable"
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def find_files(paths: Iterable[str | Path], home: Home) -> list[IncomingFile]:
    found: dict[Path, bool] = {}
    for given in paths:
        path = Path(given).expanduser()
        if not path.exists():
            raise UsageError(f"{given}: no such file or folder")
        # The name is kept even if it is a link, since it may say which series the file holds.
        files = files_under(path.resolve(), home) if path.is_dir() else [path.parent.resolve() / path.name]
        # Naming a folder around the home must not bring back removed downloads, nor give them its flags.
        own = (home.inbox, home.downloads) if home.path.is_relative_to(path.resolve()) else ()
        for file in files:
            found[file] = found.get(file, False) or not any(map(file.is_relative_to, own))
    return [IncomingFile(path, stamp_of(path), is_named) for path, is_named in found.items()]


def find_in_inbox(names: Iterable[str], home: Home) -> list[IncomingFile]:
    """Those of the sensor's files that are still there."""
    paths = [home.inbox / name for name in names]
    return [IncomingFile(path, stamp_of(path), is_named=False) for path in paths if path.exists()]


def find_waiting_files(home: Home, *, scan_inbox: bool) -> list[IncomingFile]:
    """The downloads, and the inbox's files that are no longer being written."""
    paths = list(files_under(home.downloads, home))
    if scan_inbox:
        paths += _quiet(list(files_under(home.inbox, home)))
    return [IncomingFile(path, stamp_of(path), is_named=False) for path in paths]


def files_under(folder: Path, home: Home) -> Iterator[Path]:
    visited = _own_folders(home)

    def refuse(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise UsageError(f"{error.filename}: {error.strerror}")

    for parent, folders, names in os.walk(folder, followlinks=True, onerror=refuse):
        real = Path(parent).resolve()
        if real in visited:
            folders.clear()
            continue
        visited.add(real)
        if "store" in folders and Home(real).ledger.exists():
            visited |= _own_folders(Home(real))
        folders[:] = sorted(filter(_may_be_data, folders))
        yield from (Path(parent, name) for name in sorted(filter(_may_be_data, names)))


def _own_folders(home: Home) -> set[Path]:
    return {folder.resolve() for folder in (home.store, home.cache, home.dagster, home.report)}


def _may_be_data(name: str) -> bool:
    return not _NOT_DATA_NAME.match(name.lower())


def _quiet(paths: list[Path]) -> list[Path]:
    stamps = {path: stamp_of(path) for path in paths}
    if any(path.exists() and time.time() - path.stat().st_ctime < _INBOX_QUIET_SECONDS for path in paths):
        time.sleep(_INBOX_QUIET_SECONDS)
    return [path for path in paths if stamp_of(path) == stamps[path] and path.exists()]
