"""The suites. Each module here maps table names to rules in `SUITES`; keys and types are checked for all."""

import pkgutil
from functools import cache
from importlib import import_module

from expectations.rules import Rule


@cache
def all_suites() -> dict[str, tuple[Rule, ...]]:
    modules = (import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    suites = {table: rules for module in modules for table, rules in module.SUITES.items()}
    # A weekly mart is a sample of its daily one: the same identities hold, and its oddities are known.
    weekly = {
        table.removesuffix("_daily") + "_weekly": tuple(rule for rule in rules if rule.severity == "block")
        for table, rules in suites.items()
        if table.endswith("_daily")
    }
    return weekly | suites
