"""What a snapshot holds. Its folder is laid out as a home, so whatever reads a home reads a snapshot."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, StringConstraints, ValidationError

from assets.errors import UsageError, UserError
from assets.files import digest_of, sha256_of, size_of
from assets.home import Home
from assets.remedies import command

MANIFEST = "snapshot.json"
DATABASE, SETTINGS = "vixhouse.duckdb", "vixhouse.toml"
USER_FOLDERS = ("models", "seeds", "macros", "rules")
#: The user's folders of a restored snapshot lie in here, where nothing runs them.
UNREVIEWED = "unreviewed/"
# Every file of a snapshot gets this time, so that one that was written to is known without reading it.
_SEALED_AT = 946_684_800
_LONGEST_NAME = 200


def _is_a_name(name: str) -> str:
    if not name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
        raise ValueError(f"a snapshot's name is one line of 1 to {_LONGEST_NAME} characters")
    return name


def _is_one_part(name: str) -> str:
    if name in ("", ".", "..") or "/" in name or "\0" in name:
        raise ValueError(f"{name!r} is not a file's name")
    return name


def _belongs(path: str) -> str:
    """A manifest may come from a stranger's pack, and must not name anything outside the folder."""
    first, *rest = map(_is_one_part, path.removeprefix(UNREVIEWED).split("/"))
    is_table = path.startswith("cache/") and path.endswith(".parquet")
    if not (path in (DATABASE, SETTINGS) or is_table or (rest and first in USER_FOLDERS)):
        raise ValueError(f"{path!r} has no place in a snapshot")
    return path


_LoadId = Annotated[str, StringConstraints(pattern="^[0-9a-f]{16}$")]


class Content(BaseModel):
    sha256: Annotated[str, StringConstraints(pattern="^[0-9a-f]{64}$")]
    size_bytes: int = Field(ge=0)


class SourceFile(Content):
    load_id: _LoadId
    file_name: Annotated[str, AfterValidator(_is_one_part)]
    read_options: dict[str, Any]
    #: For an earlier version that serves where the newest is held back: the newest.
    stands_in_for: _LoadId | None = None


class Manifest(BaseModel):
    format: Literal[1] = 1
    name: Annotated[str, AfterValidator(_is_a_name)]
    #: UTC.
    taken_at: str
    #: The release that published the tables, and a digest of its code.
    version: str
    code: str
    is_simulated: bool
    #: Their copies are in the home's store.
    sources: list[SourceFile]
    decisions: dict[str, tuple[Literal["accepted", "set aside"], list[Any] | None]]
    files: dict[Annotated[str, AfterValidator(_belongs)], Content]

    @property
    def own_files(self) -> dict[str, str]:
        """The hashes of the files, by their paths in the home that they came from."""
        return {path.removeprefix(UNREVIEWED): content.sha256 for path, content in self.files.items()}

    @property
    def fingerprint(self) -> str:
        """The same wherever the snapshot is restored, and under whatever name."""
        return digest_of(self.own_files, [(x.sha256, x.read_options) for x in self.sources])[:16]


def checked_name(name: str) -> str:
    try:
        return _is_a_name(name)
    except ValueError as error:
        raise UsageError(str(error)) from None


def parse_manifest(content: bytes, where: object) -> Manifest:
    try:
        return Manifest.model_validate_json(content)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["loc"] == ("format",):
            raise UserError(f"{where} was written by a newer release. Upgrade vixhouse.") from None
        place = ".".join(map(ascii, fault["loc"]))
        raise UserError(f"{where} is damaged: {place} {fault['msg']}") from None


def read_manifest(folder: Path) -> Manifest:
    try:
        return parse_manifest((folder / MANIFEST).read_bytes(), folder / MANIFEST)
    except FileNotFoundError:
        raise UserError(f"{folder / MANIFEST} is missing") from None


def snapshot_folders(home: Home) -> list[Path]:
    return sorted(path for path in home.snapshots.glob("[!.]*") if path.is_dir())


def find_snapshot(home: Home, name: str) -> Home:
    if not (snapshot := home.at_snapshot(name)).path.is_dir():
        listing = command("snapshot", "--list", "--home", home.path)
        raise UsageError(f"there is no snapshot named {name!r}. To see those that there are: {listing}")
    return snapshot


def open_snapshot(home: Home, name: str) -> Home:
    """The snapshot as a home to read, unless one of its files has changed."""
    snapshot = find_snapshot(home, name)
    if changed := changed_files(snapshot.path, read_manifest(snapshot.path), trust_seals=True):
        raise UserError(
            f"the snapshot {name!r} is damaged: {changed[0]} is not as it was. "
            "Restore the snapshot's folder from a backup, or drop it and restore its pack."
        )
    return snapshot


def changed_files(folder: Path, manifest: Manifest, *, trust_seals: bool) -> list[Path]:
    # DuckDB would apply a log that a writer left beside the database.
    changed = [log for log in [folder / f"{DATABASE}.wal"] if size_of(log) > 0]
    for name, content in manifest.files.items():
        path = folder / name
        if size_of(path) != content.size_bytes:
            changed.append(path)
        elif not (trust_seals and path.stat().st_mtime == _SEALED_AT):
            is_whole = sha256_of(path) == content.sha256
            changed += [path] * (not is_whole)
            # The seal is renewed after a copy of the home, and broken on a file that decayed under it.
            with suppress(OSError):
                (seal if is_whole else os.utime)(path)
    return changed


def seal(path: Path) -> None:
    path.chmod(0o444)
    os.utime(path, (_SEALED_AT, _SEALED_AT))


def sources_in_snapshots(home: Home) -> set[str] | None:
    """None if a snapshot cannot say which it needs."""
    try:
        return {x.sha256 for folder in snapshot_folders(home) for x in read_manifest(folder).sources}
    except UserError:
        return None
