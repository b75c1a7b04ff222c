"""Takes and drops snapshots."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import IO, Any

import tomlkit

from assets.connection import connect, is_simulated
from assets.errors import UsageError, UserError
from assets.files import flush, scratch_path, sha256_of
from assets.home import Home
from assets.remedies import command
from orchestration.engine.publishing.receipt import (
    last_publication,
    refuse_unless_published,
    settings_behind_tables,
)
from orchestration.engine.store.copies import copy_and_hash, verified_copy
from orchestration.engine.store.holding import holding_store
from orchestration.engine.store.ledger import Load, utc_now
from orchestration.loader.user_files import user_files
from orchestration.snapshots.manifest import (
    DATABASE,
    MANIFEST,
    SETTINGS,
    USER_FOLDERS,
    Content,
    Manifest,
    SourceFile,
    checked_name,
    find_snapshot,
    seal,
    snapshot_folders,
)
from orchestration.status.damage import cached_digests


def take_snapshot(home: Home, name: str) -> Manifest:
    """Copies, never links, what is published: other programs may write to that."""
    connect(home).close()
    with holding_store(home) as ledger, new_snapshot(home, name) as draft, connect(home) as db:
        refuse_unless_published(home, ledger)
        publication = last_publication(ledger)
        files, digests = {}, cached_digests(home, ledger)
        for path in (DATABASE, *publication.parquet, *own_files(home)):
            with (home.path / path).open("rb") as stream:
                files[path] = add_file(home, draft, path, stream)
            if not files[path].sha256.startswith(digests.get(home.path / path, "")):
                raise UserError(f"{home.path / path} is damaged. To mend it: {command('verify', '--repair')}")
        files[SETTINGS] = add_file(
            home, draft, SETTINGS, BytesIO(_settings_text(settings_behind_tables(home)))
        )
        loads = ledger.loads()
        manifest = Manifest(
            name=home.at_snapshot(name).snapshot or "",
            taken_at=utc_now(),
            version=publication.version,
            code=publication.code,
            is_simulated=is_simulated(db),
            sources=[_source(home, load, loads) for load in loads.values() if load.is_in_use],
            decisions=dict[str, Any](ledger.decisions()),
            files=files,
        )
        write_manifest(draft, manifest)
    return manifest


def own_files(home: Home) -> list[str]:
    paths = [home.portable(path) for path in user_files(home) if path.exists()]
    return [path for path in paths if path.split("/")[0] in USER_FOLDERS]


def drop_snapshot(home: Home, name: str) -> None:
    snapshot = find_snapshot(home, name)
    # In one rename, so that half a snapshot is never left.
    with holding_store(home), scratch_path(home.scratch) as gone:
        snapshot.path.replace(gone)


@contextmanager
def new_snapshot(home: Home, name: str) -> Iterator[Path]:
    """A folder that becomes the snapshot if all goes well."""
    target = home.at_snapshot(checked_name(name)).path
    if target.exists():
        raise UsageError(
            f"there is a snapshot named {name!r} already, and a snapshot never changes. Give another name, "
            f"or drop it: {command('snapshot', '--drop', '--home', home.path, '--', name)}"
        )
    with scratch_path(home.scratch) as draft:
        draft.mkdir()
        yield draft
        for path in [*draft.rglob("*"), draft]:
            flush(path)
        home.snapshots.mkdir(exist_ok=True)
        draft.rename(target)
        flush(home.snapshots)


def add_file(home: Home, draft: Path, name: str, stream: IO[bytes]) -> Content:
    """Snapshots share what they have in common, which is most of the quotes."""
    target = draft / name
    target.parent.mkdir(parents=True, exist_ok=True)
    copy = copy_and_hash(stream, target)
    twins = [folder / name for folder in snapshot_folders(home)] if name.endswith(".parquet") else []
    if twin := next((path for path in twins if path.is_file() and sha256_of(path) == copy.sha256), None):
        with suppress(OSError), scratch_path(home.scratch) as link:
            os.link(twin, link)
            link.replace(target)
    seal(target)
    return Content(sha256=copy.sha256, size_bytes=copy.size_bytes)


def write_manifest(draft: Path, manifest: Manifest) -> None:
    (draft / MANIFEST).write_text(manifest.model_dump_json(indent=1), encoding="utf-8")


def _settings_text(settings: dict[str, Any]) -> bytes:
    """Written anew, since a comment may hold a secret too."""
    return tomlkit.dumps(settings, sort_keys=True).encode()


def _source(home: Home, load: Load, loads: dict[str, Load]) -> SourceFile:
    newest = load
    while newest.replaced_by:
        newest = loads[newest.replaced_by]
    with verified_copy(home, load):
        return SourceFile(**vars(load), stands_in_for=newest.load_id if load.replaced_by else None)
