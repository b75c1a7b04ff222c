"""Finds mistakes in vixhouse.toml before any long work starts."""

from assets.home import Home
from orchestration.engine.building.isolation import read_catalog
from orchestration.engine.building.outlines import runnable
from orchestration.engine.settings import read_section, read_settings, refuse_unknown_sections, section_values
from orchestration.engine.workers.executors import ComputeSettings
from orchestration.loader.catalog import Catalog


def check_settings(home: Home, catalog: Catalog | None = None) -> None:
    catalog = catalog or read_catalog(home)
    configurable = [model for model in catalog.models.values() if model.options]
    # Which sections a file that does not load would have known, nobody can tell.
    unloaded = ["custom"] if catalog.custom.faults else []
    refuse_unknown_sections(
        home, {"compute", "fetch", "alerts", *unloaded, *(model.name for model in configurable)}
    )
    read_section(home, "compute", ComputeSettings)
    for model in configurable:
        # A worker checks those of a user's model, whose code never runs here.
        is_set = section_values(home, read_settings(home), model.name) and not model.is_users
        if is_set and (options := runnable(model).options):
            read_section(home, model.name, options)
