"""Finds the models in a Python module, and imports the user's own."""

import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import polars as pl

from assets.files import digest_of
from assets.model import CUSTOM_SCHEMA, Inputs, Model, Origin, StoredFrames
from orchestration.engine.code_version import source_digest
from orchestration.loader.faults import ModelFault, fault_from, line_that_names


def models_in(module: ModuleType) -> list[Model]:
    """What the module names MODEL or MODELS, or else the model of its STUDY."""
    return _with_origin(declared_in(module), module)


def users_models_in(module: ModuleType, data_digest: str) -> list[Model]:
    """A study of the user's brings the models of its claims and of its page."""
    from assets.studies.framework import Study

    names, models = vars(module), declared_in(module)
    studies = [names.get("STUDY"), *names.get("STUDIES", ()), *map(_owner, models)]
    models += [model for study in studies if isinstance(study, Study) for model in study.models]
    unnamed = [name for name, value in names.items() if isinstance(value, Model | Study)]
    if unnamed and not models:
        file = Path(str(module.__file__))
        cause = f"{unnamed[0]} is not built. Name it MODEL or STUDY, or start the file's name with _."
        if line := line_that_names(file, f"{unnamed[0]} = "):
            raise ModelFault(file, line, cause)
    return _with_origin(models, module, data_digest)


def declared_in(module: ModuleType) -> list[Model]:
    names = vars(module)
    single = names.get("MODEL") or getattr(names.get("STUDY"), "model", None)
    models = names.get("MODELS", [single] if single else [])
    if not isinstance(models, list | tuple) or not all(isinstance(model, Model) for model in models):
        raise ModelFault(
            Path(str(module.__file__)), None, "MODEL must be a Model, and MODELS a tuple of them"
        )
    return list(models)


def _with_origin(models: list[Model], module: ModuleType, data_digest: str = "") -> list[Model]:
    file = Path(str(module.__file__))
    version = digest_of(source_digest(file), data_digest) if models else ""
    return [replace(model, origin=Origin(file, version, owner=_owner(model))) for model in models]


def _owner(model: Model) -> object:
    return getattr(model.compute, "__self__", None)


def import_user_file(folder: Path, file: Path, folder_digest: str) -> ModuleType:
    """As a module of a package that is named for the folder's content, so that an edit is never missed."""
    package = f"vixhouse_models_{digest_of(str(folder), folder_digest)}"
    if package not in sys.modules:
        spec = ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[package] = module_from_spec(spec)
        invalidate_caches()
    # Bytecode is trusted by its source's size and second, which a quick edit can leave the same.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        return import_module(".".join([package, *file.relative_to(folder).with_suffix("").parts]))
    except (Exception, SystemExit) as error:
        fault = fault_from(error, file, folder)
        if isinstance(error, ModuleNotFoundError) and (fault.file.parent / f"{error.name}.py").exists():
            fault.cause += f". A file beside this one is imported as: from . import {error.name}"
        raise fault from None
    finally:
        sys.dont_write_bytecode = before


def custom_name(table: str) -> str:
    return f"{CUSTOM_SCHEMA}.{table.rpartition('.')[2].lower()}"


def in_custom_schema(model: Model, inputs_named: Mapping[str, str]) -> Model:
    """Whatever schema its code names, a user's table is in `custom`. The code keeps seeing its own names."""
    named = {name: inputs_named[name] for name in model.inputs}
    written = {custom_name(table.name): table.name for table in model.tables}

    def compute(inputs: Inputs, *options: Any) -> pl.DataFrame | Mapping[str, pl.DataFrame]:
        own = replace(
            inputs,
            tables=StoredFrames({name: inputs.scan(full) for name, full in named.items()}),
            previous={written[name]: rows for name, rows in inputs.previous.items()},
        )
        result = model.compute(own, *options)
        if isinstance(result, Mapping):
            return {custom_name(name): rows for name, rows in result.items()}
        if not isinstance(result, pl.DataFrame | pl.LazyFrame):
            raise TypeError(f"a model returns a Polars DataFrame, not {type(result).__name__}")
        return result.lazy().collect()

    tables = tuple(
        replace(
            table,
            name=custom_name(table.name),
            rules=tuple(
                replace(rule, reference=(inputs_named[rule.reference[0]], rule.reference[1]))
                if rule.reference
                else rule
                for rule in table.rules
            ),
        )
        for table in model.tables
    )
    sql = model.sql and re.sub(r'"([\w.]+)"', lambda name: f'"{named.get(name[1], name[1])}"', model.sql)
    return replace(
        model, tables=tables, inputs=tuple(named[name] for name in model.inputs), compute=compute, sql=sql
    )
