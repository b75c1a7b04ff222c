"""Brings one model's tables up to date, working only where the code, options or inputs changed."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from assets.errors import UserError
from assets.files import digest_of
from assets.home import Home
from assets.model import Model, Options
from assets.raw.parsed import PARSED_TABLES
from assets.schema import Table
from expectations.validation import Outcome, combine, suite_definition, validate
from orchestration.engine.building.artifacts import (
    WHOLE,
    Artifact,
    forget_artifact,
    read_files,
    save_artifact,
    stored_artifacts,
)
from orchestration.engine.building.date_range import DateRange
from orchestration.engine.building.pieces import (
    Piece,
    is_by_month,
    month_piece,
    pieces_of,
    whole_piece,
)
from orchestration.engine.building.tasks import Task, run_task
from orchestration.engine.code_version import module_digest
from orchestration.engine.session import Session
from orchestration.engine.settings import read_section


class ChecksFailed(UserError):
    """The new rows of a model that may fail broke a blocking rule, and were not kept."""

    def __init__(self, artifacts: Sequence[Artifact]) -> None:
        self.checks: dict[str, list[dict[str, Any]]] = {}
        for artifact in artifacts:
            self.checks.setdefault(artifact.table, []).extend(artifact.checks)
        outcomes = [combine(Outcome(**check) for check in checks) for checks in self.checks.values()]
        self.broken = [outcome for table in outcomes for outcome in table if outcome.blocks]
        super().__init__(" ".join(outcome.complaint for outcome in self.broken))


def configured_options(
    home: Home, model: Model, overrides: Mapping[str, Any] | None = None
) -> Options | None:
    return read_section(home, model.name, model.options, overrides) if model.options else None


class Work:
    """A model's due partitions, handed to the workers. Months that touch `redo` are due even if current."""

    def __init__(
        self, session: Session, model: Model, overrides: Mapping[str, Any] | None, redo: DateRange | None
    ) -> None:
        self._session, self._model = session, model
        tasks = _plan(session, model, configured_options(session.home, model, overrides))
        stored = {table.name: stored_artifacts(session.ledger, table.name) for table in model.tables}
        wanted = {task.partition for task in tasks}
        self._gone = [
            (table, partition) for table, kept in stored.items() for partition in kept.keys() - wanted
        ]
        due = []
        for task in tasks:
            kept = _kept(session, task, stored)
            if redo and (
                task.partition == WHOLE or f"{redo[0]:%Y-%m}" <= task.partition <= f"{redo[1]:%Y-%m}"
            ):
                due.append(task)
            elif not kept or kept[0].ingredients != task.ingredients:
                due.append(replace(task, previous=kept))
        self.futures = [session.pool_for(model).submit(run_task, task) for task in due]

    def finish(self, wait: Callable[[Future[Any]], object] = Future.exception) -> int:
        """Keeps the results, and returns how many partitions were computed. `wait` may do other work."""
        session, model = self._session, self._model
        held: list[Artifact] = []
        try:
            for future in session.progress.track(self.futures, len(self.futures), model.name):
                while not future.done():
                    wait(future)
                held += future.result()
                # A model that may fail keeps all months or none, so that its last good table stays whole.
                if not model.may_fail:
                    self._save(held)
        finally:
            for future in self.futures:
                future.cancel()
        if (failed := ChecksFailed(held)).broken:
            raise failed
        self._save(held)
        for table, partition in self._gone:
            forget_artifact(session.ledger, table, partition)
        return len(self.futures)

    def _save(self, artifacts: list[Artifact]) -> None:
        if artifacts:
            with self._session.ledger.transaction():
                while artifacts:
                    save_artifact(self._session.ledger, artifacts.pop())


def materialize(
    session: Session,
    model: Model,
    overrides: Mapping[str, Any] | None = None,
    redo: DateRange | None = None,
) -> int:
    """Returns how many partitions were computed."""
    return Work(session, model, overrides, redo).finish()


def is_current(session: Session, model: Model) -> bool:
    """Whether the stored tables follow from today's inputs and code, under their own options."""
    stored = {table.name: stored_artifacts(session.ledger, table.name) for table in model.tables}
    used = next((artifact.options for artifact in stored[model.name].values()), None)
    try:
        tasks = _plan(session, model, model.options(**used or {}) if model.options else None)
    except (UserError, ValueError):
        return False
    return stored[model.name].keys() == {task.partition for task in tasks} and all(
        (kept := _kept(session, task, stored)) and kept[0].ingredients == task.ingredients for task in tasks
    )


def check_again(session: Session, table: Table, related: Sequence[str] = ()) -> list[Outcome]:
    """The table's rules on its stored rows. Nothing is changed."""
    others = {name: whole_piece(session, name).scan() for name in related}
    stored = stored_artifacts(session.ledger, table.name).values()
    if not stored and not (table.name in session.catalog.tables and is_by_month(session, table.name)):
        raise UserError(f"{table.name} has not been built, so there is nothing to check.")
    return combine(
        outcome
        for artifact in stored
        for rows in [read_files(table, [artifact.path(session.home)])]
        for outcome in validate(table, rows, others, stacked=artifact.partition != WHOLE)
    )


def _kept(session: Session, task: Task, stored: dict[str, dict[str, Artifact]]) -> tuple[Artifact, ...]:
    """The partition's artifacts, if all are there and were made by the same code and options."""
    found = [artifacts.get(task.partition) for artifacts in stored.values()]
    usable = tuple(a for a in found if a and a.recipe == task.recipe and a.is_whole(session.home))
    return usable if len(usable) == len(found) else ()


def _plan(session: Session, model: Model, options: Options | None) -> list[Task]:
    recipe = digest_of(
        model.origin.file.name,
        model.origin.version,
        module_digest("orchestration.engine.building.artifacts"),
        [suite_definition(table) for table in model.tables],
        options.model_dump(mode="json") if options else None,
    )
    template = Task(session.home, model.name, WHOLE, {}, options, session.is_simulated, recipe)
    monthly = {
        name: pieces_of(session, name)
        for name in model.inputs
        if model.by_month and is_by_month(session, name)
    }
    whole = {name: _built(session, name) for name in model.inputs if name not in monthly}
    related = {name: _built(session, name) for name in model.related}
    template = replace(template, related=related)
    if not model.by_month:
        return [replace(template, inputs=whole)]
    if not monthly:
        raise UserError("a model that runs by month must read a table that is stored by month")
    small = {name: (piece.table, piece.read()) for name, piece in whole.items()}
    return [
        replace(
            template,
            partition=month,
            inputs={name: pieces[month] for name, pieces in monthly.items()}
            | {name: month_piece(table, rows, month) for name, (table, rows) in small.items()},
        )
        for month in sorted(set.intersection(*(set(pieces) for pieces in monthly.values())))
    ]


def _built(session: Session, name: str) -> Piece:
    piece = whole_piece(session, name)
    may_be_empty = name in PARSED_TABLES or is_by_month(session, name)
    if not (piece.files or may_be_empty) or not all(file.exists() for file in piece.files):
        raise UserError(f"{name} has not been built. Materialise it first, or run the whole graph.")
    return piece
