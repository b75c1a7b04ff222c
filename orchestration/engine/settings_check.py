"""Finds mistakes in vixhouse.toml before any long work starts."""

from assets.home import Home
from orchestration.engine.building.materialize import configured_options
from orchestration.engine.settings import read_section, refuse_unknown_sections
from orchestration.engine.workers.executors import ComputeSettings
from orchestration.loader.catalog import load_catalog


def check_settings(home: Home) -> None:
    catalog = load_catalog(home)
    configurable = [model for model in catalog.models.values() if model.options]
    # Which sections a file that does not load would have known, nobody can tell.
    unloaded = ["custom"] if catalog.custom.faults else []
    refuse_unknown_sections(
        home, {"compute", "fetch", "alerts", *unloaded, *(model.name for model in configurable)}
    )
    read_section(home, "compute", ComputeSettings)
    for model in configurable:
        configured_options(home, model)
