"""Reads all that a home holds, and compares it with its hashes."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import duckdb

from assets.connection import connect, sql_name
from assets.errors import UserError
from assets.files import delete, file_digest, sha256_of
from assets.home import Home
from assets.remedies import command
from orchestration.engine.building.artifacts import stored_artifacts, stored_table_names
from orchestration.engine.publishing.receipt import is_as_published
from orchestration.engine.store import copies
from orchestration.engine.store.arrivals import missed_arrivals
from orchestration.engine.store.ledger import Ledger
from orchestration.snapshots.manifest import changed_files, read_manifest, snapshot_folders

_TABLES = "select schema_name, table_name from duckdb_tables()"
_REPAIR = command("verify", "--repair")


@dataclass
class Inspection:
    home: Home
    ledger: Ledger
    #: Mend what can be mended: copy a source again, and delete what a build makes again.
    repairs: bool
    faults: list[str] = field(default_factory=list)
    mended: list[str] = field(default_factory=list)
    files_read: int = 0

    def inspect(self) -> None:
        if damage := self.ledger.damage():
            self.faults.append(f"{self.home.ledger} is damaged ({damage[0]}). Restore it from a backup.")
            return
        if missed_arrivals(self.home, self.ledger):
            self.faults.append(f"the ledger is older than the stored files. To catch up: {command('build')}")
        self._sources(self._snapshots())
        for path, digest in cached_digests(self.home, self.ledger).items():
            self.files_read += 1
            if path.exists() and file_digest(path) != digest:
                self._derived(path, "does not match its hash")
        if self.home.database.exists():
            self._database()

    def _snapshots(self) -> dict[str, str]:
        """Returns the names of their sources, by hash."""
        sources: dict[str, str] = {}
        for folder in snapshot_folders(self.home):
            try:
                manifest = read_manifest(folder)
            except UserError as error:
                self.faults.append(f"{error}. Restore {folder} from a backup.")
                continue
            self.files_read += len(manifest.files)
            sources |= {source.sha256: source.file_name for source in manifest.sources}
            self.faults += [
                f"the snapshot {manifest.name!r} is damaged: {path} is not as it was. "
                "Restore it from a backup."
                for path in changed_files(folder, manifest, trust_seals=False)
            ]
        return sources

    def _sources(self, names: dict[str, str]) -> None:
        home, loads = self.home, self.ledger.loads()
        stored = copies.stored_hashes(home)
        names = names | {
            load.sha256: load.file_name
            for load in loads.values()
            if load.sha256 and (load.state != "removed" or load.sha256 in stored)
        }
        for sha256, name in sorted(names.items(), key=lambda item: item[1]):
            self.files_read += 1
            try:
                with copies.plain_copy(home, sha256):
                    pass
            except copies.DamagedCopy as error:
                fault = f"the stored copy of {name}, {home.sources / sha256}, {error}"
                places = [
                    home.path / path for path, key, _ in self.ledger.paths() if loads[key].sha256 == sha256
                ]
                if not (original := next((path for path in places if _has_hash(path, sha256)), None)):
                    self.faults.append(f"{fault}. Restore it from a backup, or load that very file again.")
                elif self.repairs and copies.keep_source(home, original).sha256 == sha256:
                    self.mended.append(f"Copied {original} again.")
                else:
                    self.faults.append(f"{fault}. To copy it again from {original}: {_REPAIR}")
        if unknown := stored - names.keys():
            self.faults.append(
                f"the ledger does not know {len(unknown):,} of the files in {home.sources}. They are safe, "
                f"and the next publish loads them again or moves them to {home.strays}."
            )

    def _database(self) -> None:
        """DuckDB checks each block that it reads against its checksum."""
        self.files_read += 1
        try:
            with connect(self.home) as db:
                for schema, table in db.execute(_TABLES).fetchall():
                    db.execute(f"select max(hash(*columns(*))) from {sql_name(schema)}.{sql_name(table)}")
        except (UserError, duckdb.Error) as error:
            cause = str(error).splitlines()[0]
            if "lock" in cause.lower().replace("block", ""):
                self.faults.append(f"{cause}. Close that program, and verify again.")
            else:
                self._derived(self.home.database, f"cannot be read ({cause})")
        else:
            if not is_as_published(self.home, self.ledger):
                self._derived(self.home.database, "is not the file that the ledger's last build published")

    def _derived(self, path: Path, fault: str) -> None:
        if self.repairs:
            # A table that was made from a damaged one is wrong too, although it matches its own hash.
            for derived in [path] if path == self.home.database else [self.home.parsed, self.home.tables]:
                delete(derived)
            self.mended.append(f"{path} {fault}, and is made again.")
        else:
            self.faults.append(f"{path} {fault}. To make it again: {_REPAIR}")


def cached_digests(home: Home, ledger: Ledger) -> dict[Path, str]:
    """What each file of the cache should be. One that is missing is no fault: a build makes it again."""
    found = [
        (artifact.path(home), artifact.digest)
        for table in stored_table_names(ledger)
        for artifact in stored_artifacts(ledger, table).values()
    ]
    for reading in filter(None, (load.reading for load in ledger.current_loads().values())):
        paths = (home.parsed / reading["folder"] / name for name in reading["files"])
        found += zip(paths, reading.get("digests", ()), strict=False)
    return {path: digest for path, digest in found if path.is_file()}


def _has_hash(path: Path, sha256: str) -> bool:
    with suppress(OSError):
        return path.is_file() and sha256_of(path) == sha256
    return False
