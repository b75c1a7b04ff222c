"""Finds the studies, so that a new one reaches the scoreboard and the report by itself."""

import pkgutil
from importlib import import_module

import assets.studies
from assets.studies.framework.study import Study


def all_studies() -> tuple[Study, ...]:
    """The STUDIES, or else the STUDY, of each public module and folder of assets.studies, by name."""
    found: list[Study] = []
    for name in sorted(module.name for module in pkgutil.iter_modules(assets.studies.__path__)):
        if not name.startswith("_"):
            module = import_module(f"{assets.studies.__name__}.{name}")
            found += getattr(module, "STUDIES", [module.STUDY] if hasattr(module, "STUDY") else [])
    return tuple(found)
