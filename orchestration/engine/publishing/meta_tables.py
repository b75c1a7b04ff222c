"""The meta schema: what was loaded, what was set aside, and what the checks found."""

import json
import os
from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from assets import columns as c
from assets.files import digest_of
from assets.raw import parsed
from assets.schema import Table, count, flag, text, timestamp
from expectations.rules import (
    equal,
    holds,
    known,
)
from orchestration.engine.building.artifacts import (
    WHOLE,
    save_artifact,
    stored_artifacts,
    table_outcomes,
    write_artifact,
)
from orchestration.engine.building.pieces import whole_piece
from orchestration.engine.code_version import module_digest
from orchestration.engine.session import Session
from orchestration.engine.store.ledger import Ledger, Load, format_version, utc_now

IS_SIMULATED = flag(
    "is_simulated", "True if the data comes from the simulated market, not from the real one."
)
_FILE_NAME = text("file_name", "The file's name, without its folders.")

LOADS = Table(
    "meta.loads",
    "A file that was offered to the warehouse.",
    ("load_id",),
    (
        c.LOAD_ID.described("Identifies the file by its content and its name."),
        _FILE_NAME,
        text("path", "Where the file was found; relative if that is inside the home folder."),
        text("sha256", "The hash of its content, and the name of its copy in store/sources."),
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
    """Store meta.loads and meta.rejected_rows from the ledger."""
    loads = session.ledger.loads()
    paths = _best_paths(session)
    rows = [_load_row(load, paths.get(load.load_id)) for load in loads.values()]
    frame = pl.DataFrame(rows, schema=LOADS.schema | {"loaded_at": pl.String()})
    _store(session, LOADS, rows, frame.with_columns(pl.col("loaded_at").str.to_datetime("%Y-%m-%dT%H:%M:%S")))
    rejected = whole_piece(session, parsed.REJECTED.name)
    names = {load.load_id: load.file_name for load in loads.values()}
    named = rejected.scan().with_columns(
        file_name=pl.col("load_id").replace_strict(names, return_dtype=pl.String)
    )
    _store(session, REJECTED_ROWS, rejected.digest, named.select(REJECTED_ROWS.schema.names()))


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
    return vars(load) | {
        "path": path,
        "layout": load.layout,
        "status": load.status,
        **{name: load.total(name) for name in ("rows_read", "rows_loaded", "rows_set_aside")},
        "error": "\n".join(load.errors) or None,
        "note": "\n".join(load.notes) or None,
        "read_options": json.dumps(load.read_options) if load.read_options else None,
        "is_simulated": load.is_simulated,
    }


def _store(session: Session, table: Table, made_from: object, rows: pl.DataFrame | pl.LazyFrame) -> None:
    ingredients = digest_of(module_digest(__name__), made_from)
    stored = stored_artifacts(session.ledger, table.name).get(WHOLE)
    if stored is None or stored.ingredients != ingredients or not stored.is_whole(session.home):
        artifact = session.model_pool.submit(write_artifact, session.home, table, WHOLE, rows).result()
        save_artifact(session.ledger, replace(artifact, ingredients=ingredients))
