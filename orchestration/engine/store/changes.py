"""Finds the files on disk whose bytes the store does not have yet."""

from contextlib import suppress
from pathlib import Path

from assets.files import sha256_of, size_of
from assets.home import Home
from orchestration.engine.store.incoming import files_under, printable, stamp_of
from orchestration.engine.store.ledger import Ledger, Load


def changed_files(home: Home, ledger: Ledger, *, restamp: bool = False) -> list[Path]:
    """Files that the user once named and has changed since. A build reads those only when they are named.

    `restamp`, for the holder of the build lock, spares the next call the files that were only touched.
    """
    loads, changed, touched = ledger.loads(), [], []
    for name, load_id, stamp in ledger.paths():
        path, load = home.path / name, loads[load_id]
        if not stamp or load.state != "current" or name.startswith(("inbox/", "downloads/")):
            continue
        if (now := stamp_of(path)) != stamp and path.is_file():
            if _holds(path, load):
                touched.append((name, load_id, now))
            else:
                changed.append(path)
    if restamp and touched:
        with ledger.transaction():
            for row in touched:
                ledger.save_path(*row)
    return changed


def waiting_files(home: Home, ledger: Ledger, *, inbox_only: bool = False) -> list[Path]:
    """Downloads and files of the inbox that no build has taken. A file that was only touched is not one."""
    loads = ledger.loads()
    held = {name: (loads[load_id], stamp) for name, load_id, stamp in ledger.paths() if stamp}
    waiting = []
    folders = [home.inbox] if inbox_only else [home.downloads, home.inbox]
    for path in (path for folder in folders for path in files_under(folder, home)):
        load, stamp = held.get(printable(home.portable(path)), (None, None))
        if path.is_file() and stamp != stamp_of(path) and not (load and _holds(path, load)):
            waiting.append(path)
    return waiting


def _holds(path: Path, load: Load) -> bool:
    with suppress(OSError):
        return size_of(path) == load.size_bytes and sha256_of(path) == load.sha256
    return False
