"""Cuts a model's work into tasks, and its inputs into the pieces that they read."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from uuid import uuid4

import polars as pl

from assets.errors import UserError
from assets.files import digest_of
from assets.model import Model
from assets.raw import parsed
from assets.raw.parsed import PARSED_TABLES
from assets.schema import Table
from expectations.validation import suite_definition
from orchestration.engine.building.artifacts import WHOLE, stored_artifacts
from orchestration.engine.building.tasks import Piece, Task
from orchestration.engine.code_version import module_digest
from orchestration.engine.session import Session
from orchestration.engine.settings import section_values
from orchestration.engine.store.reading import parsed_files


def is_by_month(session: Session, table: str) -> bool:
    return table == parsed.QUOTES.name if table in PARSED_TABLES else session.catalog.model_of(table).by_month


def pieces_of(session: Session, name: str) -> dict[str, Piece]:
    """The table's pieces by partition; none if it has not been built."""
    if name in PARSED_TABLES:
        return _parsed_pieces(session, PARSED_TABLES[name])
    model, table = session.catalog.model_of(name), session.catalog.tables[name]
    if not model.is_stored:
        return {t.partition: Piece(table, t.view_digest, months=(t,)) for t in plan(session, model, {})}
    return {
        partition: Piece(table, artifact.digest, (artifact.path(session.home),))
        for partition, artifact in stored_artifacts(session.ledger, name).items()
    }


def whole_piece(session: Session, name: str) -> Piece:
    pieces = list(pieces_of(session, name).values())
    if len(pieces) == 1:
        return pieces[0]
    return Piece(
        PARSED_TABLES.get(name) or session.catalog.tables[name],
        digest_of([piece.digest for piece in pieces]),
        tuple(file for piece in pieces for file in piece.files),
        tuple(load_id for piece in pieces for load_id in piece.load_ids),
        months=tuple(month for piece in pieces for month in piece.months),
    )


def configured_options(session: Session, model: Model) -> dict[str, Any]:
    """As the ledger keeps them. The worker checks them, since only it knows the model's class of options."""
    values = section_values(session.home, session.settings, model.name) if model.options else {}
    return json.loads(json.dumps(values, default=str))


def plan(session: Session, model: Model, overrides: Mapping[str, Any] | None) -> list[Task]:
    """A task for each partition that the model should have."""
    options = configured_options(session, model) | dict(overrides or {})
    recipe = digest_of(
        model.origin.file.name,
        model.origin.version,
        module_digest("orchestration.engine.building.artifacts"),
        [suite_definition(table) for table in model.tables],
        options,
    )
    monthly = {
        name: pieces_of(session, name)
        for name in model.inputs
        if model.by_month and is_by_month(session, name)
    }
    whole = {name: _built(session, name) for name in model.inputs if name not in monthly}
    related = {name: _built(session, name) for name in model.related}
    place = "the run's configuration" if overrides else str(session.home.settings_file)
    task = Task(session.home, model, WHOLE, whole, options, place, session.is_simulated, recipe, related)
    if not model.by_month:
        return [task]
    if not monthly:
        raise UserError("a model that runs by month must read a table that goes by month")
    return [
        replace(
            task,
            partition=month,
            inputs={name: pieces[month] for name, pieces in monthly.items()}
            | {name: _month_piece(session, piece, month) for name, piece in whole.items()},
        )
        for month in sorted(set.intersection(*(set(pieces) for pieces in monthly.values())))
    ]


def _built(session: Session, name: str) -> Piece:
    piece = whole_piece(session, name)
    may_be_empty = name in PARSED_TABLES or is_by_month(session, name)
    if not (piece.files or may_be_empty) or not all(file.exists() for file in piece.files):
        raise UserError(f"{name} has not been built. Materialise it first, or run the whole graph.")
    return piece


def _month_piece(session: Session, whole: Piece, month: str) -> Piece:
    """The month's rows, and those of the last date before it."""
    import numpy as np

    known = session.memo.setdefault((whole.table.name, whole.digest), {})
    if month not in known:
        if WHOLE not in known:
            table, end = whole.read().rechunk(), uuid4().hex
            # Written at once, since each call costs more than a month's rows.
            header, *lines = table.write_csv(line_terminator=end, quote_style="non_numeric").split(end)
            known[WHOLE] = table, header, lines
        table, header, lines = known[WHOLE]
        days, first = table["trade_date"].to_numpy(), np.datetime64(month, "M")
        earlier = days[days < first]
        start = earlier.max() if len(earlier) else first
        places = np.flatnonzero((days >= start) & (days < first + 1))
        known[month] = Piece(whole.table, digest_of(header, [lines[i] for i in places]), rows=table[places])
    return known[month]


def _ledger_rows(session: Session, table: Table) -> list[tuple[object, ...]]:
    if table is parsed.ACCEPTED:
        return [(key, how, json.dumps(rows)) for key, (how, rows) in session.ledger.decisions().items()]
    return [
        (load.load_id, number, load.file_name, part["layout"], load.replaced_by is not None)
        for load in session.loads_in_use()
        for number, part in enumerate(load.parts)
    ]


def _parsed_pieces(session: Session, table: Table) -> dict[str, Piece]:
    if table in (parsed.FILES, parsed.ACCEPTED):
        rows = _ledger_rows(session, table)
        return {WHOLE: Piece(table, digest_of(rows), rows=pl.DataFrame(rows, table.schema, orient="row"))}
    loads = session.loads_in_use()
    key = (table.name, *[load.reading["folder"] for load in loads if load.reading])
    if key not in session.memo:
        found: dict[str, dict[Path, str]] = defaultdict(dict)
        # In order of name, daily files follow one another by date, and their quotes need no sorting.
        for load in sorted(loads, key=lambda load: load.file_name):
            for path in parsed_files(session.home, load, table.short_name):
                found[path.stem.partition("-")[2] or WHOLE][path] = load.load_id
        session.memo[key] = {
            partition: Piece(
                table,
                digest_of([p.parent.name for p in files]),
                tuple(files),
                tuple(files.values()),
                bundled_in=None if table in (parsed.QUOTES, parsed.REJECTED) else session.home,
            )
            for partition, files in sorted(found.items())
        }
    return session.memo[key]
