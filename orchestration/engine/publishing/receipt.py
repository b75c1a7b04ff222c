"""Remembers what the published file was built from, so that a build with nothing new can stop at once."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from assets.errors import UserError
from assets.files import digest_of, size_of
from assets.home import Home
from assets.remedies import command
from assets.version import __version__
from orchestration.engine.building.failures import all_failures
from orchestration.engine.code_version import release_digest
from orchestration.engine.session import Session
from orchestration.engine.settings import read_settings
from orchestration.engine.store.arrivals import missed_arrivals
from orchestration.engine.store.ledger import Ledger
from orchestration.engine.store.reading import is_read
from orchestration.loader.user_files import files_digest, user_files

_RECORD = ("publication", "database", "")
#: They change no number, and may hold keys, passwords and the addresses of other machines.
PRIVATE_SECTIONS = {"alerts", "compute", "fetch"}
_CODE = "the code"
# DuckDB counts the writes to a file in its three headers.
_HEADER_BYTES = 3 * 4096


@dataclass(frozen=True)
class Publication:
    version: str
    #: A digest of the release's code.
    code: str
    #: The files that its views read, relative to the home.
    parquet: list[str]


def remember_publication(session: Session, contents: str, needs: list[str], *, is_plain: bool) -> None:
    """`is_plain`: no model ran with options other than those of vixhouse.toml."""
    home = session.home
    record = {
        "contents": contents,
        "version": __version__,
        "file": _file_stamp(home),
        "header": _header(home),
        "sizes": {name: size_of(home.path / name) for name in needs},
        "basis": _basis(session.ledger, session.settings, session.users_digest),
        "state": _state(session) if is_plain else None,
    }
    session.ledger.save_record(*_RECORD, record)


def is_published(session: Session, contents: str) -> bool:
    return _intact_record(session).get("contents") == contents


def is_up_to_date(session: Session) -> bool:
    """Whether a build without new files would publish what is there already."""
    # A model that failed is tried again, since its cause may lie outside the home.
    is_same = _intact_record(session).get("state") == _state(session) and not all_failures(session.ledger)
    return (
        is_same
        and session.home.great_expectations.exists()
        and not missed_arrivals(session.home, session.ledger)
        and all(is_read(session.home, load) for load in session.ledger.current_loads().values())
    )


def last_publication(ledger: Ledger) -> Publication:
    record = _record(ledger)
    code = record.get("basis", {}).get(_CODE, "")
    return Publication(record.get("version", "0.2.0 or earlier"), code, list(record.get("sizes", ())))


def refuse_unless_published(home: Home, ledger: Ledger) -> None:
    """Unless the home's files are those behind the published file. The release may be a newer one by now."""
    reasons = reasons_to_build(home, ledger, but={_CODE}) if _record(ledger) else ["no build here wrote it"]
    if reasons:
        raise UserError(f"{home.database} is out of date: {reasons[0]}. Build first: {command('build')}")


def is_as_published(home: Home, ledger: Ledger) -> bool:
    """False once another program has written to the file, or if the ledger is from before it."""
    header = _header(home)
    has_log = size_of(home.database.with_suffix(".duckdb.wal")) > 0
    return not has_log and _record(ledger).get("header", header) == header


def settings_behind_tables(home: Home) -> dict[str, Any]:
    return _less_private(read_settings(home))


def reasons_to_build(home: Home, ledger: Ledger, but: Collection[str] = ()) -> list[str]:
    """What has changed under the published file since it was written."""
    record = _record(ledger)
    if not record:
        return []
    reasons = [
        f"{what.replace('folder models', 'models, seeds, macros or rules')} changed since it was published"
        for what, digest in _basis(ledger, read_settings(home), files_digest(home, user_files(home))).items()
        if record["basis"].get(what, digest) != digest and what not in but
    ]
    if missed_arrivals(home, ledger):
        reasons.append("the ledger is older than the stored files")
    elif home.database.exists() and not is_as_published(home, ledger):
        reasons.append("it is not the file that the ledger's last build published")
    if not _has_its_parquet(home, record):
        reasons.append("Parquet files that its views read are missing or cut short")
    if record["state"] is None:
        reasons.append("it was built with a run's own options, not those of vixhouse.toml")
    return reasons


def _record(ledger: Ledger) -> dict[str, Any]:
    record = ledger.records(*_RECORD[:2]).get("", {})
    return record if "basis" in record else {}


def _intact_record(session: Session) -> dict[str, Any]:
    home, record = session.home, _record(session.ledger)
    return record if record and record["file"] == _file_stamp(home) and _has_its_parquet(home, record) else {}


def _has_its_parquet(home: Home, record: dict[str, Any]) -> bool:
    return all(size_of(home.path / name) == size for name, size in record["sizes"].items())


def _file_stamp(home: Home) -> str | None:
    database = home.database
    if not database.exists():
        return None
    status = database.stat()
    return digest_of(
        database, status.st_size, status.st_mtime_ns, database.with_suffix(".duckdb.wal").exists()
    )


def _header(home: Home) -> str:
    """Unlike the stamp, it survives a move of the home."""
    with home.database.open("rb") as stream:
        return digest_of(stream.read(_HEADER_BYTES).hex())


def _less_private(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: values for name, values in settings.items() if name not in PRIVATE_SECTIONS}


def _basis(ledger: Ledger, settings: dict[str, Any], users_digest: str) -> dict[str, str]:
    loads = [(load.load_id, load.read_options) for load in ledger.loads_in_use()]
    return {
        _CODE: release_digest(),
        "the settings": digest_of(_less_private(settings)),
        "the folder models": users_digest,
        "the loaded files": digest_of(loads),
        "the accepted or set-aside findings": digest_of(ledger.decisions()),
    }


def _state(session: Session) -> str:
    loads = [(key, load.status, load.read_options) for key, load in session.ledger.loads().items()]
    return digest_of(
        release_digest(),
        session.settings | {"alerts": None},
        session.users_digest,
        loads,
        session.ledger.decisions(),
    )
