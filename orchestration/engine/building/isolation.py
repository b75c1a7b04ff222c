"""Loads the user's files in a worker, so that one which hangs or crashes there fails alone."""

import pickle
import sys
from collections.abc import Mapping
from concurrent.futures import wait
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import cloudpickle

from assets.errors import UsageError, UserError
from assets.home import Home
from assets.model import Model
from orchestration.engine.building.outlines import our_outlines, outline
from orchestration.engine.settings import read_section
from orchestration.engine.workers.executors import ComputeSettings
from orchestration.engine.workers.pool import Pool, Stopped
from orchestration.engine.workers.server import enter
from orchestration.loader.catalog import Catalog, load_catalog
from orchestration.loader.faults import ModelFault
from orchestration.loader.folder import Loaded
from orchestration.loader.registry import all_models
from orchestration.loader.user_files import user_files


def read_catalog(home: Home) -> Catalog:
    """For a caller that is not building."""
    try:
        settings = read_section(home, "compute", ComputeSettings)
    except UsageError:
        # The next build tells the user.
        settings = ComputeSettings()
    with closing(Pool(settings)) as pool:
        return catalog_of(home, pool, {})


def catalog_of(home: Home, pool: Pool, stopped: dict[Path, str]) -> Catalog:
    """With outlines for the user's models. `stopped` gains the files that hung or crashed, and the causes."""
    ours = our_outlines() if pool.uses_processes else all_models()
    while user_files(home):
        try:
            outlines = pool.submit_apart(_outlines, home, stopped, is_users=True)
            # Once Polars has installed its signal handler, Ctrl-C ends no wait that has no timeout.
            while not wait([outlines], timeout=1).done:
                pass
            return Catalog(pickle.loads(outlines.result()), ours)
        except Stopped as error:
            if error.file is None or error.file in stopped:
                raise UserError(f"your models could not be loaded: {error}. Run again.") from None
            stopped[error.file] = str(error)
    return Catalog(Loaded(), ours)


def users_model(home: Home, planned: Model, stopped: Mapping[Path, str]) -> Model:
    """In a worker: the model with its code. Its time limit starts here."""
    from expectations.engine import start_engine

    start_engine()
    loaded, file = _load(home, frozenset(stopped.items())), planned.origin.file
    model = loaded.models.get(planned.name)
    if file in loaded.faults:
        raise loaded.faults[file]
    if model is None or (model.tables, model.reads) != (planned.tables, planned.reads):
        raise ModelFault(file, None, "it was edited while the build ran. Build again.")
    enter(file)
    return model


@cache
def _load(home: Home, stopped: frozenset[tuple[Path, str]]) -> Loaded:
    """Once in a worker, which serves one build."""
    causes = dict(stopped)

    def guard(file: Path) -> None:
        if file in causes:
            raise ModelFault(file, None, causes[file])
        enter(file)

    return load_catalog(home, guard, our_outlines()).custom


def _outlines(home: Home, stopped: Mapping[Path, str]) -> bytes:
    loaded = _load(home, frozenset(stopped.items()))
    # A rule may hold a function of the user's, whose module the build must not import.
    for module in list(sys.modules.values()):
        if Path(str(getattr(module, "__dict__", {}).get("__file__"))).is_relative_to(home.models):
            cloudpickle.register_pickle_by_value(module)
    models: dict[str, Model] = {}
    for name, model in loaded.models.items():
        enter(model.origin.file)
        models[name] = outline(model)
        # Tried alone first, so that one which cannot be sent is the one that is blamed.
        cloudpickle.dumps(models[name])
    return cloudpickle.dumps(replace(loaded, models=models))
