"""Finds our own models: the files of sql/staging, and any module of a layer that defines MODEL or MODELS."""

import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

import assets
from assets.model import Model
from assets.raw.parsed import PARSED_TABLES
from assets.schema import Table
from assets.sql_files import SQL_FOLDER
from orchestration.loader.python_models import declared_in, models_in

_LAYERS = ("staging", "marts", "studies")


@cache
def all_models() -> dict[str, Model]:
    """By name, each after the models that it reads."""
    modules = ["assets.raw.models", "assets.raw.quality.models"]
    for layer in _LAYERS:
        found = pkgutil.iter_modules(import_module(f"assets.{layer}").__path__)
        modules += [f"assets.{layer}.{module.name}" for module in found if not module.name.startswith("_")]
    found = pkgutil.walk_packages(import_module("assets.marts").__path__, "assets.marts.")
    modules += [module.name for module in found if "._" not in module.name and module.name not in modules]
    return _with_sql_models([model for name in modules for model in models_in(import_module(name))])


@cache
def all_tables() -> dict[str, Table]:
    return tables_of(all_models())


def model_of(table: str) -> Model:
    return maker_of(table, all_models())


def tables_of(models: Mapping[str, Model]) -> dict[str, Table]:
    return {table.name: table for model in models.values() for table in model.tables}


def maker_of(table: str, models: Mapping[str, Model]) -> Model:
    for model in models.values():
        if any(made.name == table for made in model.tables):
            return model
    raise KeyError(f"no model makes {table}")


def load_again(model: Model) -> Model:
    """One of our Python models from its own file."""
    file = model.origin.file.resolve().relative_to(Path(assets.__file__).resolve().parents[1])
    module = import_module(".".join(file.with_suffix("").parts).removesuffix(".__init__"))
    return next(replace(x, origin=model.origin) for x in declared_in(module) if x.name == model.name)


def _with_sql_models(python_models: Sequence[Model]) -> dict[str, Model]:
    from orchestration.loader.folder import load_models

    def files(suffix: str) -> list[Path]:
        return [file for layer in _LAYERS for file in sorted((SQL_FOLDER / layer).glob(f"*{suffix}"))]

    queries = {file: f"{file.parent.name}.{file.stem}" for file in files(".sql")}
    loaded = load_models(python_models, queries, files(".yml"), PARSED_TABLES)
    for fault in loaded.faults.values():
        raise fault
    return loaded.models
