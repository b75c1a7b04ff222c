"""Keeps the store small. Only a copy that the user has removed is ever deleted."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime

from assets.files import move_into_place, scratch_path
from orchestration.engine.session import Session
from orchestration.engine.store import copies
from orchestration.engine.store.arrivals import missed_arrivals
from orchestration.engine.store.ledger import Load
from orchestration.engine.store.removal import REMOVED_COPIES_KEPT


def tidy_store(session: Session, in_snapshots: Collection[str] | None) -> None:
    """`in_snapshots` is None if it is not known which copies they need."""
    home, ledger = session.home, session.ledger
    if missed_arrivals(home, ledger):
        return
    loads, stored = ledger.loads(), copies.stored_hashes(home)
    cutoff = (datetime.now(UTC) - REMOVED_COPIES_KEPT).isoformat()
    wanted = {x.sha256 for x in loads.values() if x.state != "removed" or str(x.retired_at) > cutoff}
    unwanted = set() if in_snapshots is None else stored - wanted - set(in_snapshots)
    strays = unwanted - {load.sha256 for load in loads.values()}
    copies.discard(home, (unwanted - strays) | _set_aside(session, strays))
    _pack_earlier_versions(session, [loads[seen.load_id] for seen in ledger.sightings()])
    for twin in home.strays.glob("*"):
        if twin.name in wanted and twin.name in stored:
            twin.unlink()


def _pack_earlier_versions(session: Session, oldest_first: list[Load]) -> None:
    home = session.home
    in_use = {load.sha256 for load in oldest_first if load.state == "current"}
    plain = {path.name for path in home.sources.iterdir()}
    last_packed: dict[str, str] = {}
    for load in oldest_first:
        if load.state == "replaced" and load.sha256 not in in_use:
            if load.sha256 in plain:
                copies.pack(home, load.sha256, like=last_packed.get(load.file_name))
                plain.remove(load.sha256)
            last_packed[load.file_name] = load.sha256


def _set_aside(session: Session, strays: set[str]) -> set[str]:
    """Returns those that it could save. A damaged one stays where it is."""
    home, saved, new = session.home, set(), 0
    for sha256 in strays:
        with suppress(copies.DamagedCopy), copies.plain_copy(home, sha256) as source:
            if not (home.strays / sha256).exists():
                with scratch_path(home.scratch) as draft:
                    shutil.copyfile(source, draft)
                    move_into_place(draft, home.strays / sha256)
                new += 1
            saved.add(sha256)
    if new:
        session.notices.append(
            f"{new:,} of the stored files had no entry in the ledger, as after a build that was stopped. "
            f"They are set aside in {home.strays}. Load what you miss under its own name; delete the rest."
        )
    return saved
