"""Remembers what the published file was built from, so that a build with nothing new can stop at once."""

from typing import Any

from assets.files import digest_of, size_of
from assets.home import Home
from orchestration.engine.building.failures import all_failures
from orchestration.engine.code_version import release_digest
from orchestration.engine.session import Session
from orchestration.engine.settings import read_settings
from orchestration.engine.store.ledger import Ledger
from orchestration.engine.store.reading import is_read
from orchestration.loader.user_files import files_digest, user_files

_RECORD = ("publication", "database", "")
_SECTIONS_THAT_CHANGE_NO_NUMBER = {"compute", "fetch"}


def remember_publication(session: Session, contents: str, needs: list[str], *, is_plain: bool) -> None:
    """`is_plain`: no model ran with options other than those of vixhouse.toml."""
    home = session.home
    record = {
        "contents": contents,
        "file": _file_stamp(home),
        "sizes": {name: size_of(home.path / name) for name in needs},
        "basis": _basis(home, session.ledger),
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
        and all(
            is_read(session.home, load) for load in session.ledger.loads().values() if load.state == "current"
        )
    )


def reasons_to_build(home: Home, ledger: Ledger) -> list[str]:
    """What has changed under the published file since it was written."""
    record = _record(ledger)
    if not record:
        return []
    reasons = [
        f"{what} changed since it was published"
        for what, digest in _basis(home, ledger).items()
        if record["basis"].get(what, digest) != digest
    ]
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


def _basis(home: Home, ledger: Ledger) -> dict[str, str]:
    settings = read_settings(home)
    loads = [(key, load.read_options) for key, load in ledger.loads().items() if load.is_in_use]
    return {
        "the code": release_digest(),
        "the settings": digest_of(
            {k: settings[k] for k in settings.keys() - _SECTIONS_THAT_CHANGE_NO_NUMBER}
        ),
        "the folder models": files_digest(home, user_files(home)),
        "the loaded files": digest_of(loads),
        "the accepted findings": digest_of(ledger.accepted_findings()),
    }


def _state(session: Session) -> str:
    loads = [(key, load.status, load.read_options) for key, load in session.ledger.loads().items()]
    return digest_of(
        release_digest(),
        read_settings(session.home),
        files_digest(session.home, user_files(session.home)),
        loads,
        session.ledger.accepted_findings(),
    )
