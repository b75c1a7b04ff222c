"""The meta schema: what was loaded, set aside and revised, and what the checks found."""

import json
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import replace
from datetime import datetime
from functools import partial

import polars as pl

from assets import columns as c
from assets.files import digest_of
from assets.raw import parsed
from assets.schema import Table, count, day, flag, number, text, timestamp
from expectations.rules import (
    equal,
    holds,
    known,
)
from orchestration.engine.building.artifacts import (
    WHOLE,
    Artifact,
    save_artifact,
    stored_artifacts,
    table_outcomes,
    write_artifact,
)
from orchestration.engine.building.pieces import whole_piece
from orchestration.engine.building.tasks import Piece
from orchestration.engine.code_version import module_digest
from orchestration.engine.session import Session
from orchestration.engine.store.ledger import Comparison, Ledger, Load, format_version, utc_now
from orchestration.engine.store.versions import terms

IS_SIMULATED = flag(
    "is_simulated", "True if the data comes from the simulated market, not from the real one."
)
_AS_IN_THE_LEDGER = ("load_id", "file_name", "sha256", "size_bytes", "loaded_at")
_FILE_NAME = text("file_name", "The file's name, without its folders.")

LOADS = Table(
    "meta.loads",
    "A file that was offered to the warehouse.",
    ("load_id",),
    (
        c.LOAD_ID.described("Identifies the file by its content and its name."),
        _FILE_NAME,
        text("path", "Where the file was found; relative if that is inside the home folder."),
        text("sha256", "The hash of its content, which names its copy in store/sources."),
        count("size_bytes", "The file's size.", "bytes"),
        c.LAYOUT,
        text(
            "status",
            "loaded, partly loaded, refused, passed over (it holds another market), "
            "replaced (by a later version of the file) or removed.",
        ),
        count("rows_read", "The file's data rows: rows_loaded + rows_set_aside."),
        count("rows_loaded", "Rows that were taken."),
        count("rows_set_aside", "Rows that are in meta.rejected_rows instead."),
        text("error", "Why the file, or a part of it, was refused."),
        text("note", "What the reader inferred."),
        text("read_options", "The flags that the file is read with, as JSON."),
        IS_SIMULATED,
        timestamp("loaded_at", "When the file was first offered.", "UTC"),
    ),
    rules=(
        equal(
            "rows_add_up",
            "Rows read are rows loaded plus rows set aside.",
            pl.col("rows_read"),
            pl.col("rows_loaded") + pl.col("rows_set_aside"),
        ),
        known(
            holds(
                "files_were_taken",
                "No file is refused.",
                ~pl.col("status").is_in(["refused", "partly loaded"]),
            )
        ),
    ),
)
REJECTED_ROWS = Table(
    "meta.rejected_rows",
    "A row of a loaded file that was set aside.",
    (),
    (c.LOAD_ID, _FILE_NAME, *parsed.REJECTED.columns),
)
REVISIONS = Table(
    "meta.revisions",
    "A past value that a newer version of a file changed. meta.findings says if the new one is held back.",
    (),
    (
        _FILE_NAME.described("The newer file's name."),
        text(
            "subject",
            "A series or a future, such as VIX or future 2024-03-20, for its close or its settle. "
            "For any other value its field follows, as in VIX high.",
        ),
        day("trade_date", "The day that the value is of."),
        number("old_value", "The value as the earlier file has it."),
        number("new_value", "The value as the newer file has it; NULL if that drops it."),
        text("field", "The value's column in the raw tables, such as value, settle, volume or bid."),
        text("old_load_id", "The earlier file, in meta.loads."),
        text("new_load_id", "The newer file."),
        timestamp("revised_at", "When a build first compared the two.", "UTC"),
    ),
)
#: The tables that follow from the ledger alone.
LEDGER_TABLES = (LOADS, REJECTED_ROWS, REVISIONS)
CHECKS = Table(
    "meta.checks",
    "The result of a check on a table.",
    ("table_name", "check_name"),
    (
        text("table_name", "The table that was checked."),
        text("check_name", "The rule."),
        text("description", "What the rule expects."),
        text(
            "severity",
            "block: a failure stops the publish. warn: worth a look. known: needs nobody's attention.",
        ),
        flag("passed", "True if no row broke the rule."),
        count("rows_checked", "Rows that the rule was tried on: all of the table's."),
        count("rows_failed", "Rows that broke it."),
        text("examples", "Up to five of those rows, as JSON."),
    ),
)
WAREHOUSE = Table(
    "meta.warehouse",
    "The published file itself.",
    (),
    (
        IS_SIMULATED,
        timestamp("published_at", "When the file was written.", "UTC"),
        count("format_version", "The format of the store that it was built from."),
    ),
)


def record_loads(session: Session) -> None:
    LoadsRecorder(session).finish()


class LoadsRecorder:
    """Stores the LEDGER_TABLES. Between the two calls, the workers check and write them."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._writing: list[tuple[Future[Artifact], str]] | None = None

    def start(self) -> None:
        session, code = self._session, module_digest(__name__)
        if self._writing is None:
            self._writing = [
                (session.pool.submit(write_artifact, session.home, table, WHOLE, rows()), ingredients)
                for table, made_from, rows in _ledger_tables(session)
                if not _is_stored(session, table, ingredients := digest_of(code, made_from))
            ]

    def finish(self) -> None:
        self.start()
        while self._writing:
            written, ingredients = self._writing.pop()
            artifact = self._session.pool.result_of(written)
            save_artifact(self._session.ledger, replace(artifact, ingredients=ingredients))


def _ledger_tables(session: Session) -> list[tuple[Table, object, Callable[[], pl.DataFrame | pl.LazyFrame]]]:
    """Each with what it is made from, and how."""
    loads = session.ledger.loads()
    paths = _best_paths(session)
    rows = [_load_row(load, paths.get(load.load_id)) for load in loads.values()]
    rejected = whole_piece(session, parsed.REJECTED.name)
    compared = [
        x
        for x in session.ledger.comparisons()
        for old, new in [(loads[x.old_id], loads[x.new_id])]
        if x.has_changes and "removed" not in (old.state, new.state) and x.terms == terms(old, new)
    ]
    return [
        (LOADS, rows, partial(_loads, rows)),
        (REJECTED_ROWS, rejected.digest, partial(_rejected_rows, rejected, loads)),
        (REVISIONS, compared, partial(_revisions, session, compared, loads)),
    ]


def _loads(rows: list[dict[str, object]]) -> pl.DataFrame:
    frame = pl.DataFrame(rows, schema=LOADS.schema | {"loaded_at": pl.String()})
    return frame.with_columns(pl.col("loaded_at").str.to_datetime("%Y-%m-%dT%H:%M:%S"))


def _rejected_rows(rejected: Piece, loads: dict[str, Load]) -> pl.LazyFrame:
    names = {load.load_id: load.file_name for load in loads.values()}
    file_name = pl.col("load_id").replace_strict(names, return_dtype=pl.String)
    return rejected.scan().with_columns(file_name=file_name).select(REJECTED_ROWS.schema.names())


def _revisions(session: Session, compared: list[Comparison], loads: dict[str, Load]) -> pl.DataFrame:
    changes = [
        REVISIONS.conform(
            pl.read_parquet(session.ledger.changes(x.old_id, x.new_id) or b"").with_columns(
                file_name=pl.lit(loads[x.new_id].file_name),
                old_load_id=pl.lit(x.old_id),
                new_load_id=pl.lit(x.new_id),
                revised_at=datetime.fromisoformat(x.compared_at),
            )
        )
        for x in compared
    ]
    # A version may be compared both with the next one and with the later one that replaces it.
    same = ["old_load_id", "subject", "trade_date", "new_value"]
    return pl.concat([REVISIONS.empty(), *changes]).unique(same, keep="first", maintain_order=True)


def check_results(ledger: Ledger, tables: Iterable[str]) -> pl.DataFrame:
    rows = [
        vars(outcome)
        | {"table_name": table, "check_name": outcome.name, "passed": outcome.passed}
        | {"examples": json.dumps(outcome.examples) if outcome.examples else None}
        for table in tables
        for outcome in table_outcomes(ledger, table)
    ]
    return pl.DataFrame(rows, schema=CHECKS.schema).sort(CHECKS.key)


def warehouse_row(session: Session) -> pl.DataFrame:
    row = {
        "is_simulated": session.is_simulated,
        "published_at": utc_now(),
        "format_version": format_version(),
    }
    return WAREHOUSE.conform(pl.DataFrame([row]).with_columns(pl.col("published_at").str.to_datetime()))


def _best_paths(session: Session) -> dict[str, str]:
    """Of a load's paths, one where it still is, and inside the home if there is one."""

    def merit(row: tuple[str, str, str | None]) -> tuple[bool, bool]:
        path, _, stamp = row
        return bool(stamp) and os.path.lexists(session.home.path / path), not path.startswith("/")

    return {load_id: path for path, load_id, _ in sorted(session.ledger.paths(), key=merit)}


def _load_row(load: Load, path: str | None) -> dict[str, object]:
    return {name: getattr(load, name) for name in _AS_IN_THE_LEDGER} | {
        "path": path,
        "layout": load.layout,
        "status": load.status,
        **{name: load.total(name) for name in ("rows_read", "rows_loaded", "rows_set_aside")},
        "error": "\n".join(load.errors) or None,
        "note": "\n".join(load.notes) or None,
        "read_options": json.dumps(load.read_options) if load.read_options else None,
        "is_simulated": load.is_simulated,
    }


def _is_stored(session: Session, table: Table, ingredients: str) -> bool:
    stored = stored_artifacts(session.ledger, table.name).get(WHOLE)
    return bool(stored and stored.ingredients == ingredients and stored.is_whole(session.home))
