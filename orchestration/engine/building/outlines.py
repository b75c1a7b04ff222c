"""A model's outline: all that planning and publishing need of it, and none of its Python code.

Those of our own models are kept beside the bytecode, so that a build imports only the models that are due.
"""

import os
import pickle
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cache
from pathlib import Path
from typing import Any, NoReturn, get_args, get_origin

import polars as pl

from assets.files import digest_of
from assets.model import Model, Options
from orchestration.engine.code_version import release_digest
from orchestration.loader.registry import all_models, load_again

_KEPT = Path(__file__).with_name("__pycache__") / f"outlines.{sys.implementation.cache_tag}.pickle"


@dataclass(frozen=True)
class Outline(Model):
    #: Each option's plain type, as a run's configuration takes it, and its description.
    settings: Mapping[str, tuple[Any, str | None]] = field(default_factory=dict)


def outline(model: Model) -> Outline:
    if isinstance(model, Outline):
        return model
    options = model.options.model_fields if model.options else {}
    parts: dict[str, Any] = {part.name: getattr(model, part.name) for part in fields(Model)}
    parts.update(options=model.options and Options, origin=replace(model.origin, owner=None))
    # A query is plain data, and loading it again would cost more than running it.
    if not model.origin.sql:
        parts["compute"] = _not_here
    settings = {name: (_plain_type(x.annotation), x.description) for name, x in options.items()}
    return Outline(**parts, settings=settings)


def runnable(model: Model) -> Model:
    """One of our models with its code."""
    return load_again(model) if model.compute is _not_here else model


@cache
def our_outlines() -> dict[str, Model]:
    """By name, each after the models that it reads."""
    key = digest_of(release_digest(), pl.__version__, __file__).encode()
    with suppress(Exception):
        if (kept := _KEPT.read_bytes()).startswith(key):
            return pickle.loads(kept.removeprefix(key))
    outlines: dict[str, Model] = {name: outline(model) for name, model in all_models().items()}
    # In a read-only installation, each build works them out again.
    with suppress(OSError):
        _KEPT.parent.mkdir(exist_ok=True)
        (draft := _KEPT.with_suffix(f".{os.getpid()}")).write_bytes(key + pickle.dumps(outlines))
        draft.replace(_KEPT)
    return outlines


def _not_here(*_: object) -> NoReturn:
    raise RuntimeError("an outline has no code")


def _plain_type(annotation: Any) -> Any:
    arguments = [argument for argument in get_args(annotation) if argument is not type(None)]
    if arguments:
        inner = _plain_type(arguments[0])
        return [inner] if get_origin(annotation) in (list, tuple) else inner
    plain = annotation if isinstance(annotation, type) else type(annotation)
    return plain if plain in (bool, int, float) else str
