"""Remembers what the published file was built from, so that a build with nothing new can stop at once."""

from assets.warehouse.code_version import release_digest
from assets.warehouse.files import digest_of
from assets.warehouse.reading import is_read
from assets.warehouse.session import Session
from assets.warehouse.settings import read_settings

_RECORD = ("publication", "database", "")


def remember_publication(session: Session, contents: str, needs: list[str], *, is_plain: bool) -> None:
    """`is_plain`: no model ran with options other than those of vixhouse.toml."""
    record = {"contents": contents, "file": _file_stamp(session), "needs": needs}
    session.ledger.save_record(*_RECORD, record | {"state": _state(session) if is_plain else None})


def is_published(session: Session, contents: str) -> bool:
    return _intact_record(session).get("contents") == contents


def is_up_to_date(session: Session) -> bool:
    """Whether a build without new files would publish what is there already."""
    return _intact_record(session).get("state") == _state(session) and all(
        is_read(session.home, load) for load in session.ledger.loads().values() if load.state == "current"
    )


def _intact_record(session: Session) -> dict[str, object]:
    record = session.ledger.records(*_RECORD[:2]).get("")
    if not record or record["file"] != _file_stamp(session):
        return {}
    return record if all((session.home.path / name).exists() for name in record["needs"]) else {}


def _file_stamp(session: Session) -> str | None:
    database = session.home.database
    if not database.exists():
        return None
    status = database.stat()
    return digest_of(
        database, status.st_size, status.st_mtime_ns, database.with_suffix(".duckdb.wal").exists()
    )


def _state(session: Session) -> str:
    loads = [(key, load.status, load.read_options) for key, load in session.ledger.loads().items()]
    return digest_of(release_digest(), read_settings(session.home), loads)
