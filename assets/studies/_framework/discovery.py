"""Finds the studies, so that a new one reaches the scoreboard and the report by itself."""

import pkgutil
from importlib import import_module

import assets.studies
from assets.studies._framework.study import Study


def all_studies() -> tuple[Study, ...]:
    """Every STUDY, and every member of a STUDIES, in the public modules of assets.studies, by module name."""
    found: list[Study] = []
    for name in sorted(module.name for module in pkgutil.iter_modules(assets.studies.__path__)):
        if not name.startswith("_"):
            module = import_module(f"{assets.studies.__name__}.{name}")
            found += [module.STUDY] if hasattr(module, "STUDY") else getattr(module, "STUDIES", ())
    return tuple(found)
