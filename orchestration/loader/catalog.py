"""The models of one home: ours, and the user's own models and seeds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import filterfalse
from pathlib import Path

from assets.home import Home
from assets.model import Model
from assets.schema import Table
from orchestration.loader.faults import Guard, ModelFault, read_text, unguarded
from orchestration.loader.folder import Loaded, load_models
from orchestration.loader.python_models import custom_name, import_user_file, users_models_in
from orchestration.loader.registry import all_models, maker_of, tables_of
from orchestration.loader.sql_template import read_macros
from orchestration.loader.user_files import (
    MODEL_SUFFIXES,
    YAML_SUFFIXES,
    files_digest,
    unread_dbt_files,
    user_files,
)


@dataclass(frozen=True)
class Catalog:
    custom: Loaded
    ours: Mapping[str, Model]

    @property
    def models(self) -> dict[str, Model]:
        """By name, each after the models that it reads."""
        return {**self.ours, **self.custom.models}

    @property
    def tables(self) -> dict[str, Table]:
        return tables_of(self.models)

    def model_of(self, table: str) -> Model:
        return maker_of(table, self.models)


def load_catalog(home: Home, guard: Guard = unguarded, ours: Mapping[str, Model] | None = None) -> Catalog:
    """This runs the user's files. A build leaves that to a worker."""
    files, ours = user_files(home), ours or all_models()
    return Catalog(_load_custom(home, files, tables_of(ours), guard), ours)


def _load_custom(home: Home, files: list[Path], given: Mapping[str, Table], guard: Guard) -> Loaded:
    folder_digest = files_digest(home, files)
    dead = {
        link: ModelFault(link, None, f"it is a link to {link.readlink()}, which is not there")
        for link in files
        if link.is_symlink() and not link.exists()
    }
    files = [file for file in files if file not in dead]

    def inside(folder: Path, *suffixes: str) -> list[Path]:
        return [
            p
            for p in files
            if p.is_relative_to(folder) and p.suffix.lower() in (suffixes or [p.suffix.lower()])
        ]

    def is_helper(path: Path) -> bool:
        return any(part.startswith("_") for part in path.relative_to(home.models).parts)

    # A Python model may read any data file that lies with it, even a helper's .yml that it names.
    code = "".join(map(read_text, inside(home.models, ".py")))
    data = [
        path
        for path in inside(home.models)
        if path.suffix.lower() not in MODEL_SUFFIXES
        or (path.suffix.lower() in YAML_SUFFIXES and is_helper(path) and _is_data(path, code))
    ]
    macros = read_macros(inside(home.macros, ".sql", ".jinja"), guard)
    failed = {file: ModelFault(file, None, cause) for file, cause in unread_dbt_files(home).items()}
    failed |= macros.faults | dead
    python_models: dict[int, Model] = {}
    for file in filterfalse(is_helper, inside(home.models, ".py")):
        try:
            guard(file)
            module = import_user_file(home.models, file, folder_digest)
            for model in users_models_in(module, files_digest(home, data)):
                # A file that imports another's MODEL has not made a second one.
                python_models.setdefault(id(model.tables), model)
        except ModelFault as fault:
            failed[file] = fault
    seeds = [path for path in inside(home.seeds) if path.suffix.lower() not in (*YAML_SUFFIXES, ".md")]
    loaded = load_models(
        list(python_models.values()),
        {
            file: custom_name(file.stem.replace(".", " "))
            for file in filterfalse(is_helper, inside(home.models, ".sql"))
        },
        [p for folder in (home.models, home.seeds) for p in inside(folder, *YAML_SUFFIXES) if p not in data],
        given,
        is_custom=True,
        seed_files={file: custom_name(file.name.partition(".")[0]) for file in seeds},
        macros=macros,
        failed=failed,
        guard=guard,
    )
    if rules := inside(home.rules):
        from orchestration.saved_rules import add_saved_rules

        add_saved_rules(loaded, home, rules, given, macros, guard)
    return loaded


def _is_data(yml: Path, code: str) -> bool:
    return yml.name in code and not re.search(r"^(models|seeds):", read_text(yml), re.MULTILINE)
