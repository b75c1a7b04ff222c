"""meta.models: where each table comes from, and whether it is out of date."""

from dataclasses import replace
from pathlib import Path

import polars as pl

import assets
from assets.schema import Column, Table, count, flag, text
from orchestration.engine.building.artifacts import forget_artifact, stored_artifacts
from orchestration.engine.building.failures import all_failures
from orchestration.engine.session import Session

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
