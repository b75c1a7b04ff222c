"""Finds our own models: the files of sql/staging, and any module of a layer that defines MODEL or MODELS."""

import pkgutil
from functools import cache
from importlib import import_module

from assets.model import Model
from assets.raw.parsed import PARSED_TABLES
from assets.schema import Table
from assets.sql_files import SQL_FOLDER
from orchestration.loader.folder import load_models
from orchestration.loader.python_models import models_in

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
    loaded = load_models(
        [model for name in modules for model in models_in(import_module(name))],
        {
            file: f"{layer}.{file.stem}"
            for layer in _LAYERS
            for file in sorted((SQL_FOLDER / layer).glob("*.sql"))
        },
        [file for layer in _LAYERS for file in sorted((SQL_FOLDER / layer).glob("*.yml"))],
        PARSED_TABLES,
    )
    for fault in loaded.faults.values():
        raise fault
    return loaded.models


@cache
def all_tables() -> dict[str, Table]:
    return {table.name: table for model in all_models().values() for table in model.tables}


def model_of(table: str) -> Model:
    for model in all_models().values():
        if any(made.name == table for made in model.tables):
            return model
    raise KeyError(f"no model makes {table}")
