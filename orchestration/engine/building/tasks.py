"""What a worker does for one partition of a model: read, compute, check and store."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from assets.errors import DEBUG_VARIABLE
from assets.files import digest_of, size_of
from assets.home import Home
from assets.model import Inputs, Model, Options, StoredFrames
from assets.raw.parsed import PARSED_TABLES
from assets.schema import Table
from expectations import cases
from orchestration.engine.building.artifacts import (
    Artifact,
    checked_artifact,
    read_files,
    scan_files,
    write_artifact,
)
from orchestration.engine.building.bundles import read_bundled, scan_loads
from orchestration.engine.building.outlines import outline, runnable
from orchestration.engine.settings import checked_section
from orchestration.loader.faults import fault_from
from orchestration.loader.user_files import files_digest, user_files

_TABLES_HELD, _MOST_BYTES_HELD = 16, 16 << 20


@dataclass(frozen=True)
class Piece:
    """What a task reads: files, one month's rows of a small table, or months of a view."""

    table: Table
    digest: str
    files: tuple[Path, ...] = ()
    #: For the readers' output: each file's load.
    load_ids: tuple[str, ...] = ()
    rows: pl.DataFrame | None = None
    #: For a view that is not stored: what gives each month.
    months: tuple["Task", ...] = ()
    #: For the readers' output, if it fits in memory: the home that keeps it in one file too.
    bundled_in: Home | None = None

    def read(self) -> pl.DataFrame:
        return self.scan().collect()

    def scan(self) -> pl.LazyFrame:
        if self.rows is not None:
            return self.rows.lazy()
        if self.months:
            return pl.concat([month.scan() for month in self.months], parallel=False)
        if self.table.name not in PARSED_TABLES:
            return scan_files(self.table, self.files)
        if not self.files:
            return self.table.empty().lazy().with_columns(load_id=pl.lit(None, pl.String))
        loads = dict(zip(self.files, self.load_ids, strict=True))
        return (
            read_bundled(self.bundled_in, self.table.name, loads).lazy()
            if self.bundled_in
            else scan_loads(loads)
        )


@dataclass(frozen=True)
class Task:
    home: Home
    model: Model
    partition: str
    inputs: Mapping[str, Piece]
    #: As the user wrote them, and where.
    options: dict[str, Any]
    options_place: str
    is_simulated: bool
    recipe: str
    #: The tables that the rules look into.
    related: Mapping[str, Piece] = field(default_factory=dict)
    #: What the same code and options last made.
    previous: tuple[Artifact, ...] = ()
    #: The views among its inputs, and among theirs, that it checks while it has their rows.
    views_to_check: frozenset[str] = frozenset()

    @cached_property
    def ingredients(self) -> str:
        digests = [{name: p.digest for name, p in pieces.items()} for pieces in (self.inputs, self.related)]
        return digest_of(self.is_simulated, digests)

    @property
    def view_digest(self) -> str:
        """Known before the rows are, so that a view's readers need not wait for it."""
        return digest_of(self.recipe, self.ingredients)

    @property
    def views(self) -> list["Task"]:
        """The months of views that it reads, directly or not."""
        direct = [month for piece in self.inputs.values() for month in piece.months]
        return [view for month in direct for view in (month, *month.views)]

    def scan(self) -> pl.LazyFrame:
        """A view's month as a query, of which only the part that a reader needs is run."""
        (table,) = self.model.tables
        inputs = Inputs(StoredFrames({name: piece.scan() for name, piece in self.inputs.items()}))
        rows: Any = runnable(self.model).compute(inputs)
        return table.conform(rows).lazy().sort(table.key)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"model": outline(self.model)}


def run_task(task: Task) -> list[Artifact]:
    """Those of the views that it checked, and then its own, unless a view broke a blocking rule."""
    return _run(task, runnable(task.model))


def run_users_task(task: Task, stopped: Mapping[Path, str], digest: str) -> list[Artifact]:
    """`digest` is that of the user's files when the build started."""
    from orchestration.engine.building.isolation import users_model

    home, model = task.home, users_model(task.home, task.model, stopped)
    artifacts = _run(task, model)
    is_edited = (
        model.origin.version != task.model.origin.version or files_digest(home, user_files(home)) != digest
    )
    return [replace(x, source=home.portable(model.origin.file), is_in_doubt=is_edited) for x in artifacts]


def _run(task: Task, model: Model) -> list[Artifact]:
    kind = model.options
    options = checked_section(model.name, kind, task.options, task.options_place) if kind else None
    made: list[Artifact] = []
    try:
        with cases.kept_in(task.home.cache / "passed-checks"):
            _build(task, model, options, made)
    except (Exception, SystemExit) as error:
        if not model.may_fail or os.environ.get(DEBUG_VARIABLE):
            raise
        # The traceback does not leave the worker, so the place is found here.
        raise fault_from(error, model.origin.file, task.home.models if model.is_users else None) from error
    return made


def _build(task: Task, model: Model, options: Options | None, made: list[Artifact]) -> None:
    tables = {table.name: table for table in model.tables}
    previous = {artifact.table: artifact for artifact in task.previous}
    memo = dict(task.previous[0].memo) if task.previous else {}
    given = _inputs(task, task.views_to_check, made)
    if any(view.blocks for view in made):
        return
    last = {} if model.by_month else previous
    earlier = StoredFrames({name: scan_files(tables[name], [a.path(task.home)]) for name, a in last.items()})
    large = frozenset(name for name, piece in task.inputs.items() if piece.months and not model.by_month)
    frames = model.run(Inputs(given, task.is_simulated, earlier, memo, large), options)
    del given, earlier
    related = _related(task) | {name: frame.lazy() for name, frame in frames.items()}
    # The same rows pass the same rules, unless these look into another table.
    checked = {} if any(rule.reference for t in model.tables for rule in t.all_rules) else previous
    for name, rows in frames.items():
        if model.is_stored:
            artifact = write_artifact(
                task.home, tables[name], task.partition, rows, related, checked.get(name)
            )
        else:
            artifact = checked_artifact(tables[name], task.partition, task.view_digest, rows, related)
        made.append(replace(_signed(artifact, task), memo=memo))


def _inputs(task: Task, to_check: frozenset[str], made: list[Artifact]) -> StoredFrames:
    """A view's month is computed here, so that its checks and its reader share one pass over the quotes."""
    scans = {}
    for name, piece in task.inputs.items():
        if piece.months and task.model.by_month:
            (month,) = piece.months
            rows = runnable(month.model).run(Inputs(_inputs(month, to_check, made)))[name]
            if name in to_check:
                artifact = checked_artifact(piece.table, month.partition, piece.digest, rows, _related(month))
                made.append(_signed(artifact, month))
            piece = replace(piece, rows=rows)
        elif piece.files and not piece.load_ids and sum(map(size_of, piece.files)) < _MOST_BYTES_HELD:
            piece = replace(piece, rows=_held(piece.table, piece.files))
        scans[name] = piece.scan()
    return StoredFrames(scans)


@lru_cache(maxsize=_TABLES_HELD)
def _held(table: Table, files: tuple[Path, ...]) -> pl.DataFrame:
    """Most tables are read by several models. A file is named for its content."""
    return read_files(table, files).rechunk()


def _related(task: Task) -> dict[str, pl.LazyFrame]:
    return {name: piece.scan() for name, piece in task.related.items()}


def _signed(artifact: Artifact, task: Task) -> Artifact:
    return replace(artifact, recipe=task.recipe, ingredients=task.ingredients, options=task.options)
