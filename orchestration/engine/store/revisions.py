"""What happens to a file's earlier version when a new one is saved in its place."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping

from orchestration.engine.session import Session
from orchestration.engine.store.copies import has_source, have_one_header
from orchestration.engine.store.ledger import Load, utc_now

_FLAGS_OF_ONE_VERSION = {"trade_date", "expiry", "series", "underlying"}


def versions_that_stay(old_and_new: Iterable[tuple[Load, Load]]) -> list[str]:
    return [
        f"{new.file_name} has changed, but its earlier version stays in use too: that holds other days or "
        f"options, or was loaded from a second place. To drop it: vixhouse remove {old.load_id}"
        for old, new in old_and_new
        if old.sha256 != new.sha256 and old.is_in_use and new.is_in_use
    ]


def pass_flags_on(session: Session, earlier: Load, load: Load) -> None:
    """A new version with the same header is written the same way, but may hold another day or series."""
    if not earlier.read_options or earlier.state == "removed":
        return
    if have_one_header(session.home, earlier, load):
        load.read_options = {k: v for k, v in earlier.read_options.items() if k not in _FLAGS_OF_ONE_VERSION}
    if lost := sorted(earlier.read_options.keys() - load.read_options.keys()):
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in lost)
        session.notices.append(
            f"{load.file_name} has changed, and is read without its earlier version's {flags}. "
            "If it needs that, load it again with it."
        )


def revive_replaced_by(session: Session, load: Load, loads: Mapping[str, Load]) -> list[Load]:
    """Under other flags a file may no longer span what it replaced, so that is judged again."""
    replaced = [
        old for old in loads.values() if old.state == "replaced" and str(old.retired_at) >= load.loaded_at
    ]
    paths = session.ledger.paths() if replaced else []
    held = {path for path, load_id, stamp in paths if load_id == load.load_id and stamp}
    were_there = {load_id for path, load_id, _ in paths if path in held}
    revived = [old for old in replaced if old.load_id in were_there and has_source(session.home, old)]
    for old in revived:
        old.state, old.retired_at = "current", None
    return revived


def retire_replaced(session: Session, loads: Mapping[str, Load]) -> None:
    """Retire a load once every path that held its bytes, and still exists, holds a file that replaces it.

    Going by the bytes lets a correction reach the version that was loaded before the file was renamed.
    """
    paths = session.ledger.paths()
    holder = {path: loads[load_id] for path, load_id, stamp in paths if stamp}
    own_paths, paths_of_bytes = defaultdict(list), defaultdict(list)
    for path, load_id, _ in paths:
        own_paths[load_id].append(path)
        paths_of_bytes[_content(loads[load_id])].append(path)

    def exists(path: str) -> bool:
        return os.path.lexists(session.home.path / path)

    for old in (load for load in loads.values() if load.state == "current"):
        if all(holder.get(path, old).sha256 == old.sha256 for path in paths_of_bytes[_content(old)]):
            continue
        own = own_paths[old.load_id]
        places = list(filter(exists, own)) or paths_of_bytes[_content(old)]
        # A path that is gone no longer speaks for the old version, but its last file still does for the new.
        newer = [holder.get(p, old) for p in places if exists(p) or holder.get(p, old).sha256 != old.sha256]
        if newer and all(new.sha256 != old.sha256 and new.state == "current" for new in newer):
            # It imports Polars, which a build with nothing new does without.
            from orchestration.engine.store.spans import replaces

            if all(replaces(session.home, new, old) for new in newer):
                old.state, old.retired_at = "replaced", utc_now()
                session.ledger.save_load(old)


def _content(load: Load) -> str:
    """Files that could not be opened, and empty ones, have nothing in common."""
    return load.sha256 if load.size_bytes else load.load_id
