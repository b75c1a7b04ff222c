"""meta.models: where each table comes from, and whether it is out of date."""

from dataclasses import replace
from pathlib import Path

import polars as pl

import assets
from assets.home import Home
from assets.model import CUSTOM_SCHEMA
from assets.schema import Column, Table, count, flag, text
from orchestration.engine.building.artifacts import forget_artifact, stored_artifacts, stored_table_names
from orchestration.engine.building.failures import Failure, all_failures, set_failure
from orchestration.engine.session import Session
from orchestration.engine.store.ledger import Ledger
from orchestration.loader.catalog import Catalog

OUT_OF_DATE = "OUT OF DATE"
MODELS = Table(
    "meta.models",
    "A table that a model makes.",
    ("table_name",),
    (
        text("table_name", "The table."),
        text("source", "The model's file: relative to the home if it is yours, else to the package."),
        text("code_version", "A digest of the model's code, and of the code that it imports."),
        count("row_count", "The table's rows."),
        flag("is_out_of_date", "True if the model failed. The table then has its last good rows, if any."),
        text("reason", "Why it failed."),
    ),
)


def unloaded_tables(home: Home, ledger: Ledger, catalog: Catalog) -> dict[str, Path]:
    """For each file that did not load, the tables that it last made, or else those that its text promises."""
    sources = {
        table: artifact.source
        for table in stored_table_names(ledger)
        if table.startswith(f"{CUSTOM_SCHEMA}.") and table not in catalog.tables
        for artifact in stored_artifacts(ledger, table).values()
    }
    files: dict[str, Path] = {}
    for file in catalog.custom.faults:
        made = [table for table, source in sources.items() if source == home.portable(file)]
        promised = [table for table, broken in catalog.custom.broken.items() if broken.file == file]
        files |= dict.fromkeys(made or promised or [f"{CUSTOM_SCHEMA}.{file.name}"], file)
    return files


def note_files_that_did_not_load(session: Session) -> None:
    ledger, catalog = session.ledger, session.catalog
    files = unloaded_tables(session.home, ledger, catalog)
    for table in (all_failures(ledger).keys() - catalog.tables.keys()) | files.keys():
        set_failure(
            ledger, table, Failure(str(catalog.custom.faults[files[table]])) if table in files else None
        )


def tables_to_publish(session: Session) -> list[Table]:
    """A table that is out of date is published with the columns that it last had."""
    tables = session.catalog.tables
    for name, failure in all_failures(session.ledger).items():
        stored = stored_artifacts(session.ledger, name)
        if not all(artifact.is_whole(session.home) for artifact in stored.values()):
            for partition in stored:
                forget_artifact(session.ledger, name, partition)
            stored = {}
        if not stored and name not in tables:
            continue
        table = tables.get(name) or Table(name, "", (), ())
        for artifact in list(stored.values())[:1]:
            declared = {(column.name, column.dtype): column for column in table.columns}
            schema = pl.scan_parquet(artifact.path(session.home), glob=False).collect_schema()
            table = replace(table, columns=tuple(declared.get(c) or Column(*c, "") for c in schema.items()))
        tables[name] = replace(table, description=f"{OUT_OF_DATE}: {failure.reason}\n{table.description}")
    return list(tables.values())


def states(session: Session) -> pl.DataFrame:
    failures = all_failures(session.ledger)
    origins = {
        table.name: model.origin for model in session.catalog.models.values() for table in model.tables
    }
    rows = [
        (
            name,
            _short(session, origins[name].file) if name in origins else None,
            origins[name].version if name in origins else None,
            sum(artifact.rows for artifact in stored_artifacts(session.ledger, name).values()),
            name in failures,
            failures[name].reason if name in failures else None,
        )
        for name in sorted(origins.keys() | failures.keys())
    ]
    return pl.DataFrame(rows, MODELS.schema, orient="row")


def _short(session: Session, file: Path) -> str:
    package = Path(assets.__file__).resolve().parents[1]
    return str(file.relative_to(session.home.path if file.is_relative_to(session.home.path) else package))
