"""What a worker does for one partition of a model: compute, check and store."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from assets.errors import DEBUG_VARIABLE
from assets.files import digest_of
from assets.home import Home
from assets.model import CUSTOM_SCHEMA, Inputs, Model, Options, StoredFrames
from orchestration.engine.building.artifacts import Artifact, read_files, write_artifact
from orchestration.engine.building.pieces import Piece
from orchestration.loader.catalog import load_catalog
from orchestration.loader.faults import fault_from
from orchestration.loader.registry import all_models


@dataclass(frozen=True)
class Task:
    home: Home
    model: str
    partition: str
    inputs: Mapping[str, Piece]
    options: Options | None
    is_simulated: bool
    recipe: str
    #: What the same code and options last made.
    previous: tuple[Artifact, ...] = ()
    #: The tables that the rules look into.
    related: Mapping[str, Piece] = field(default_factory=dict)

    @property
    def ingredients(self) -> str:
        digests = [{name: p.digest for name, p in pieces.items()} for pieces in (self.inputs, self.related)]
        return digest_of(self.is_simulated, digests)


def run_task(task: Task) -> list[Artifact]:
    model = all_models().get(task.model) or load_catalog(task.home).models[task.model]
    is_custom = model.tables[0].layer == CUSTOM_SCHEMA
    try:
        return _build(task, model, task.home.portable(model.origin.file) if is_custom else "")
    except (Exception, SystemExit) as error:
        if not model.may_fail or os.environ.get(DEBUG_VARIABLE):
            raise
        # The traceback does not leave the worker, so the place is found here.
        raise fault_from(error, model.origin.file, task.home.models if is_custom else None) from error


def _build(task: Task, model: Model, source: str) -> list[Artifact]:
    tables = {table.name: table for table in model.tables}
    previous = {artifact.table: artifact for artifact in task.previous}
    memo = dict(task.previous[0].memo) if task.previous else {}
    inputs = Inputs(
        StoredFrames({name: piece.scan() for name, piece in task.inputs.items()}),
        task.is_simulated,
        {}
        if model.by_month
        else {name: read_files(tables[name], [a.path(task.home)]) for name, a in previous.items()},
        memo,
    )
    frames = model.run(inputs, task.options)
    del inputs
    related = {name: piece.scan() for name, piece in task.related.items()}
    related |= {name: frame.lazy() for name, frame in frames.items()}
    # The same rows pass the same rules, unless these look into another table.
    checked = {} if any(rule.reference for t in model.tables for rule in t.all_rules) else previous
    return [
        replace(
            write_artifact(task.home, tables[name], task.partition, frame, related, checked.get(name)),
            source=source,
            recipe=task.recipe,
            ingredients=task.ingredients,
            options=task.options.model_dump(mode="json") if task.options else None,
            memo=memo,
        )
        for name, frame in frames.items()
    ]
