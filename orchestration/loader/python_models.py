"""Finds the models in a Python module, and imports the user's own."""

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
from orchestration.loader.faults import ModelFault, fault_from


def models_in(module: ModuleType, data_digest: str = "") -> list[Model]:
    """What the module names MODEL or MODELS, or else the model of its STUDY."""
    declared, file = vars(module), Path(str(module.__file__))
    single = declared.get("MODEL") or getattr(declared.get("STUDY"), "model", None)
    models = declared.get("MODELS", [single] if single else [])
    if not isinstance(models, list | tuple) or not all(isinstance(model, Model) for model in models):
        raise ModelFault(file, None, "MODEL must be a Model, and MODELS a tuple of them")
    version = digest_of(source_digest(file), data_digest) if models else ""
    return [
        replace(model, origin=Origin(file, version, owner=getattr(model.compute, "__self__", None)))
        for model in models
    ]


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
    written = {custom_name(table.name): table.name for table in model.tables}

    def compute(inputs: Inputs, *options: Any) -> pl.DataFrame | Mapping[str, pl.DataFrame]:
        own = replace(
            inputs,
            tables=StoredFrames({name: inputs.scan(inputs_named[name]) for name in model.inputs}),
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
    return replace(model, tables=tables, inputs=tuple(inputs_named[n] for n in model.inputs), compute=compute)
