"""A model's outline: all that planning and publishing need of it, and none of its Python code.

Those of our own models are kept beside the bytecode, so that a build imports only the models that are due.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, NoReturn, get_args, get_origin

import polars as pl

from assets.model import Model, Options
from orchestration.engine.code_version import kept_for_release
from orchestration.loader.registry import all_models, load_again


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
    return kept_for_release(
        "outlines", lambda: {name: outline(model) for name, model in all_models().items()}, pl.__version__
    )


def _not_here(*_: object) -> NoReturn:
    raise RuntimeError("an outline has no code")


def _plain_type(annotation: Any) -> Any:
    arguments = [argument for argument in get_args(annotation) if argument is not type(None)]
    if arguments:
        inner = _plain_type(arguments[0])
        return [inner] if get_origin(annotation) in (list, tuple) else inner
    plain = annotation if isinstance(annotation, type) else type(annotation)
    return plain if plain in (bool, int, float) else str
