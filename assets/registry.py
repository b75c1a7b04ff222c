"""Finds every model: any module of a layer that defines MODEL or MODELS."""

import pkgutil
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module

from assets.model import Model
from assets.schema import Table

_LAYERS_OF_MANY_FILES = ("assets.marts", "assets.studies")
_MODULES = ("assets.raw.models", "assets.staging.calendars", "assets.staging.models")


@cache
def _discovered() -> dict[str, tuple[Model, str]]:
    modules = list(_MODULES)
    for layer in _LAYERS_OF_MANY_FILES:
        found = pkgutil.iter_modules(import_module(layer).__path__)
        modules += [f"{layer}.{module.name}" for module in found if not module.name.startswith("_")]
    models = {}
    for name in modules:
        declared = vars(import_module(name))
        for model in declared.get("MODELS", [declared["MODEL"]] if "MODEL" in declared else []):
            models[model.name] = (model, name)
    return models


@cache
def all_models() -> dict[str, Model]:
    """By name, each after the models that it reads."""
    models = {name: model for name, (model, _) in _discovered().items()}
    makers = {table.name: model.name for model in models.values() for table in model.tables}
    reads = {name: [makers[i] for i in model.inputs if i in makers] for name, model in models.items()}
    return {name: models[name] for name in TopologicalSorter(reads).static_order()}


@cache
def all_tables() -> dict[str, Table]:
    return {table.name: table for model in all_models().values() for table in model.tables}


def model_of(table: str) -> Model:
    for model in all_models().values():
        if any(made.name == table for made in model.tables):
            return model
    raise KeyError(f"no model makes {table}")


def module_of(model: Model) -> str:
    return _discovered()[model.name][1]
