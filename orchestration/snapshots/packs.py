"""A snapshot and its sources in one zip file. It may come from anyone, so all of it is checked."""

import shutil
import tomllib
import zlib
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from assets.errors import UsageError, UserError
from assets.files import flush, move_into_place, scratch_path
from assets.home import Home
from orchestration.engine.publishing.receipt import PRIVATE_SECTIONS
from orchestration.engine.store.copies import DamagedCopy, copy_and_hash, plain_copy
from orchestration.engine.store.holding import holding_store
from orchestration.engine.store.intake import checked_read_options
from orchestration.engine.store.ledger import Ledger, Load, utc_now
from orchestration.snapshots.manifest import (
    DATABASE,
    MANIFEST,
    SETTINGS,
    UNREVIEWED,
    USER_FOLDERS,
    Content,
    Manifest,
    changed_files,
    find_snapshot,
    parse_manifest,
    read_manifest,
)
from orchestration.snapshots.taking import add_file, new_snapshot, write_manifest

_README = """\
This is a snapshot of a vixhouse warehouse. To restore it: vixhouse snapshot --restore FILE --home NEW_FOLDER

It holds the publishers' data, in sources/ and in the tables. Their terms decide who may have it.
"""
_LARGEST_MANIFEST = 256 << 20


def write_pack(home: Home, name: str, target: Path) -> Manifest:
    folder = find_snapshot(home, name).path
    if target.exists():
        raise UsageError(f"{target} exists already. Give the pack a new file's name.")
    if not target.parent.is_dir():
        raise UsageError(f"{target.parent}: no such folder")
    with holding_store(home), scratch_path(target.parent) as draft:
        manifest = read_manifest(folder)
        if changed := changed_files(folder, manifest, trust_seals=False):
            raise UserError(f"the snapshot {name!r} is damaged: {changed[0]} is not as it was")
        with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as pack:
            pack.writestr("README.txt", _README)
            pack.write(folder / MANIFEST, MANIFEST)
            for path in manifest.files:
                pack.write(folder / path, path, ZIP_STORED if path.endswith(".parquet") else None)
            for sha256, file_name in {x.sha256: x.file_name for x in manifest.sources}.items():
                try:
                    with plain_copy(home, sha256) as copy:
                        pack.write(copy, f"sources/{sha256}")
                except DamagedCopy as error:
                    raise UserError(f"the stored copy of {file_name} {error}. See vixhouse verify.") from None
        move_into_place(draft, target)
    return manifest


def restore_pack(home: Home, file: Path, name: str | None) -> tuple[Manifest, bool]:
    """Adds the snapshot. The flag says that the home was empty, and has become the snapshot's home."""
    if not file.is_file():
        raise UsageError(f"{file}: no such file")
    try:
        with ZipFile(file) as pack:
            with pack.open(MANIFEST) as stream:
                manifest = parse_manifest(stream.read(_LARGEST_MANIFEST), file)
            _check(pack, manifest)
            with holding_store(home) as ledger:
                manifest = _unpack(home, pack, manifest, manifest.name if name is None else name)
                if is_empty := not (ledger.loads() or home.database.exists()):
                    _become(home, ledger, manifest)
    # Zip files raise RuntimeError for a password, and KeyError for a member that is missing.
    except (BadZipFile, EOFError, KeyError, RuntimeError, ValueError, zlib.error) as error:
        cause = str(error).strip("\"'")
        raise UserError(f"{file} is damaged, or is no pack of a snapshot: {cause}") from None
    return manifest, is_empty


def _check(pack: ZipFile, manifest: Manifest) -> None:
    if not {DATABASE, SETTINGS} <= manifest.files.keys():
        raise ValueError("it lacks the database or the settings")
    with _member(pack, SETTINGS, manifest.files[SETTINGS]) as stream:
        if private := PRIVATE_SECTIONS & tomllib.load(stream).keys():
            raise ValueError(f"its settings have a section [{min(private)}], which no snapshot holds")
    for source in manifest.sources:
        try:
            checked_read_options(source.read_options)
        except (TypeError, UsageError):
            raise ValueError(f"this release does not know the flags of {source.file_name}") from None


def _member(pack: ZipFile, name: str, content: Content) -> IO[bytes]:
    if pack.getinfo(name).file_size != content.size_bytes:
        raise ValueError(f"{name} is not of the size that its manifest gives")
    return pack.open(name)


def _unpack(home: Home, pack: ZipFile, manifest: Manifest, name: str) -> Manifest:
    """Only what the manifest names is read, and only as a plain file."""
    files = {}
    with new_snapshot(home, name) as draft, scratch_path(home.scratch) as sources:
        for path, content in manifest.files.items():
            place = UNREVIEWED * (path.split("/")[0] in USER_FOLDERS) + path
            with _member(pack, path, content) as stream:
                files[place] = add_file(home, draft, place, stream)
            if files[place] != content:
                raise ValueError(f"{path} does not match its hash")
        sources.mkdir()
        for source in manifest.sources:
            with _member(pack, f"sources/{source.sha256}", source) as stream:
                if copy_and_hash(stream, sources / source.sha256).sha256 != source.sha256:
                    raise ValueError(f"{source.file_name} does not match its hash")
        for copy in sources.iterdir():
            move_into_place(copy, home.sources / copy.name)
        manifest = manifest.model_copy(update={"name": home.at_snapshot(name).snapshot, "files": files})
        write_manifest(draft, manifest)
    return manifest


def _become(home: Home, ledger: Ledger, manifest: Manifest) -> None:
    """The tables can be read at once, and a build makes them again from the same sources and decisions."""
    with ledger.transaction():
        for x in manifest.sources:
            load = Load(x.load_id, x.file_name, x.sha256, x.size_bytes, x.read_options, "current", utc_now())
            ledger.save_load(load)
            # A version that stands in shares the path of the newest, and comes before it.
            path = f"pack/{x.stands_in_for or x.load_id}/{x.file_name}"
            ledger.save_path(path, x.load_id, None, -1 if x.stands_in_for else 0)
        for finding_id, (decision, covers) in manifest.decisions.items():
            ledger.decide(finding_id, decision, covers)
    folder = home.at_snapshot(manifest.name).path
    for path in sorted(manifest.files, key=lambda path: path == DATABASE):
        if not path.startswith(UNREVIEWED) and not (home.path / path).exists():
            with scratch_path(home.scratch) as copy:
                shutil.copyfile(folder / path, copy)
                move_into_place(copy, home.path / path)
    flush(home.path)
