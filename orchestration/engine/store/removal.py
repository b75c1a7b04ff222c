"""Takes files out of the store, and puts them back."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path

from assets.errors import UsageError
from assets.home import Home
from assets.remedies import command
from orchestration.engine.session import Session
from orchestration.engine.store.copies import has_source
from orchestration.engine.store.incoming import printable, stamp_of
from orchestration.engine.store.ledger import Ledger, Load, utc_now

#: How long a removal can be undone. Then the copy is deleted, unless a snapshot needs it.
REMOVED_COPIES_KEPT = timedelta(days=30)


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
                load.state, load.retired_at, load.replaced_by = "removed", utc_now(), None
                ledger.save_load(load)
                removed.append(load)
    hashes = {load.sha256 for load in removed}
    session.notices += [
        _stays(twin.file_name, twin) for twin in session.loads_in_use() if twin.sha256 in hashes
    ]
    return removed


def put_back(session: Session, targets: Sequence[str]) -> list[Load]:
    """Each comes back with its flags, and in its place among the file's versions."""
    ledger = session.ledger
    loads = ledger.loads()
    back = [loads[key] for key in find_targets(session.home, ledger, targets, removed=True)]
    with ledger.transaction():
        for load in back:
            # It is read again, since the home may no longer take its kind of market.
            load.state, load.retired_at, load.reading = "current", None, None
            ledger.save_load(load)
    return back


def find_targets(
    home: Home, ledger: Ledger, targets: Sequence[str], *, removed: bool = False
) -> dict[str, set[str]]:
    """The paths that are meant, by load.

    An id is one version, and a bare file name the newest. A path, or a folder above it, is every version.
    """
    loads = {key: load for key, load in ledger.loads().items() if (load.state == "removed") == removed}
    paths = [(seen.path, seen.load_id) for seen in ledger.sightings() if seen.load_id in loads]
    found = defaultdict(set)
    for target in targets:
        if not (meant := _paths_named(home, target, loads, paths)):
            kind = "removed" if removed else "loaded"
            raise UsageError(f"{target}: no {kind} file has this id, path or name. meta.loads lists them.")
        for path, key in meant:
            found[key].add(path)
    for load in map(loads.__getitem__, found if removed else ()):
        if load.sha256 and not has_source(home, load):
            raise UsageError(f"the copy of {load.file_name} ({load.load_id}) is gone. Load the file again.")
    return dict(found)


def _paths_named(
    home: Home, target: str, loads: Mapping[str, Load], paths: list[tuple[str, str]]
) -> list[tuple[str, str]]:
    if target in loads:
        return [(path, key) for path, key in paths if key == target]
    given = Path(printable(target)).expanduser()
    places = {given.resolve(), given.parent.resolve() / given.name} if target else set()
    at_path = [(path, key) for path, key in paths if any(map((home.path / path).is_relative_to, places))]
    named = [(path, key) for path, key in at_path or paths if loads[key].file_name == target]
    if not named:
        return at_path
    newest = list({path: key for path, key in named if loads[key].state != "replaced"}.items())
    if len({key for _, key in newest}) > 1:
        choices = ", ".join(f"{key} ({home.path / path})" for path, key in newest)
        raise UsageError(f"{target}: several loaded files have this name. Give an id or a path: {choices}")
    return newest


def _stays(copy: str, load: Load) -> str:
    return f"{copy} has the same bytes, and stays in use. To drop it too: {command('remove', load.load_id)}"
