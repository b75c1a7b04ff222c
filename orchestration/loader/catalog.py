"""The models of one home: ours, and the user's own in HOME/models."""

import threading
from dataclasses import dataclass, field
from pathlib import Path

from assets.home import Home
from assets.model import Model
from assets.schema import Table
from orchestration.loader.faults import ModelFault
from orchestration.loader.folder import Loaded, load_models
from orchestration.loader.python_models import custom_name, import_user_file, models_in
from orchestration.loader.registry import all_models, all_tables
from orchestration.loader.user_files import MODEL_SUFFIXES, files_digest, user_files

_LOCK = threading.Lock()
_last_loaded: dict[tuple[Home, str], "Catalog"] = {}


@dataclass(frozen=True)
class Catalog:
    custom: Loaded = field(default_factory=Loaded)

    @property
    def models(self) -> dict[str, Model]:
        """By name, each after the models that it reads."""
        return all_models() | self.custom.models

    @property
    def tables(self) -> dict[str, Table]:
        return all_tables() | {t.name: t for model in self.custom.models.values() for t in model.tables}

    def model_of(self, table: str) -> Model:
        for model in self.models.values():
            if any(made.name == table for made in model.tables):
                return model
        raise KeyError(f"no model makes {table}")


def load_catalog(home: Home) -> Catalog:
    """This runs the user's .py files."""
    files = user_files(home)
    key = (home, files_digest(home, files))
    # Each month of a model asks again, on a thread or on a worker of its own.
    with _LOCK:
        if key not in _last_loaded:
            _last_loaded.clear()
            _last_loaded[key] = Catalog(_load_custom(home, files, key[1]))
        return _last_loaded[key]


def _load_custom(home: Home, files: list[Path], folder_digest: str) -> Loaded:
    def with_suffix(*suffixes: str) -> list[Path]:
        """A name that starts with _ is a helper's, not a model's."""
        chosen = [path for path in files if path.suffix.lower() in suffixes]
        return [p for p in chosen if not any(part[0] == "_" for part in p.relative_to(home.models).parts)]

    # A Python model may read any data file that lies with it.
    data_digest = files_digest(home, [path for path in files if path.suffix.lower() not in MODEL_SUFFIXES])
    python_models: dict[int, Model] = {}
    faults = {}
    for file in with_suffix(".py"):
        try:
            for model in models_in(import_user_file(home.models, file, folder_digest), data_digest):
                # A file that imports another's MODEL has not made a second one.
                python_models.setdefault(id(model.tables), model)
        except ModelFault as fault:
            faults[file] = fault
    loaded = load_models(
        list(python_models.values()),
        {file: custom_name(file.stem.replace(".", " ")) for file in with_suffix(".sql")},
        with_suffix(".yml", ".yaml"),
        all_tables(),
        is_custom=True,
    )
    return Loaded(loaded.models, faults | loaded.faults)
