"""Takes files out of the store."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from assets.errors import UsageError
from assets.home import Home
from orchestration.engine.session import Session
from orchestration.engine.store.incoming import printable, stamp_of
from orchestration.engine.store.ledger import Ledger, Load, utc_now


def take_out(session: Session, targets: Sequence[str]) -> list[Load]:
    """Returns the loads that were removed. Removing one copy of a file leaves its other copies in use."""
    home, ledger = session.home, session.ledger
    loads, named = ledger.loads(), find_targets(home, ledger, targets)
    copies = {
        key: path
        for path, key, stamp in ledger.paths()
        if key in named and path not in named[key] and stamp == stamp_of(home.path / path)
    }
    removed = []
    with ledger.transaction():
        for key, paths in named.items():
            load = loads[key]
            # Only a removed load keeps the next build from taking a file of the inbox or the downloads.
            if key in copies and not any(path.startswith(("inbox/", "downloads/")) for path in paths):
                for path in paths:
                    ledger.forget_path(path, key)
                session.notices.append(_stays(copies[key], load))
            else:
                load.state, load.retired_at = "removed", utc_now()
                ledger.save_load(load)
                removed.append(load)
    hashes = {load.sha256 for load in removed}
    session.notices += [
        _stays(twin.file_name, twin) for twin in session.loads_in_use() if twin.sha256 in hashes
    ]
    return removed


def find_targets(home: Home, ledger: Ledger, targets: Sequence[str]) -> dict[str, set[str]]:
    """The paths that are meant, by load.

    A target is a load's id, its path, a folder above it, or a file name that only it has.
    """
    loads = {key: load for key, load in ledger.loads().items() if load.state == "current"}
    paths = [(path, key) for path, key, _ in ledger.paths() if key in loads]
    found = defaultdict(set)
    for target in targets:
        for path, key in _paths_named(home, target, loads, paths):
            found[key].add(path)
    return dict(found)


def _paths_named(
    home: Home, target: str, loads: Mapping[str, Load], paths: list[tuple[str, str]]
) -> list[tuple[str, str]]:
    if target in loads:
        return [(path, key) for path, key in paths if key == target]
    given = Path(printable(target)).expanduser()
    places = {given.resolve(), given.parent.resolve() / given.name} if target else set()
    at_path = [(path, key) for path, key in paths if any(map((home.path / path).is_relative_to, places))]
    found = at_path or [(path, key) for path, key in paths if loads[key].file_name == target]
    if not found:
        raise UsageError(f"{target}: no loaded file has this id, path or name. meta.loads lists them.")
    if not at_path and len({key for _, key in found}) > 1:
        choices = ", ".join(f"{key} ({home.path / path})" for path, key in found)
        raise UsageError(f"{target}: several loaded files have this name. Give an id or a path: {choices}")
    return found


def _stays(copy: str, load: Load) -> str:
    return f"{copy} has the same bytes, and stays in use. To drop it too: vixhouse remove {load.load_id}"
