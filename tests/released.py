"""Describes the interface that programs are written against.

`python -m tests.released > tests/releases/VERSION.json` records a release's. The records never change.
"""

import inspect
import json
import pkgutil
from dataclasses import is_dataclass
from importlib import import_module

import analytics

SHOWN_IN_THE_DOCS = {
    "assets.columns": None,
    "assets.schema": None,
    "assets.model": ("Inputs", "Model", "Options"),
    "assets.marts._weekly": ("weekly",),
    "assets.studies._framework": (
        "Exhibit",
        "ExhibitWriter",
        "Figure",
        "Results",
        "Sample",
        "Study",
        "StudyOptions",
    ),
    "assets.raw.layouts.chains": ("Layout",),
    "assets.simulation.market": ("simulate_market", "true_prices"),
    "assets.simulation.state": ("market_state",),
    "expectations.rules": (
        *("between", "positive", "equal", "ordered", "one_of", "not_null"),
        *("unique", "holds", "refers_to", "warn", "known"),
    ),
    "vixhouse": None,
    "vixhouse.models": None,
}


def commands():
    from orchestration.cli import _parser

    (group,) = _parser([])._subparsers._group_actions
    return [
        f"{name} {flag} {choice}".strip()
        for name, parser in group.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
        for choice in ["", *(action.choices or ())]
    ]


def settings():
    from orchestration.manual.settings_page import all_sections

    sections = all_sections()
    return [f"[{name}] {field}" for name, section in sections.items() for field in section.model_fields]


def dagster_names():
    from orchestration.definitions import defs

    graph = defs.resolve_asset_graph()
    ops = {assets.op for assets in graph.assets_defs if assets.is_executable}
    return [
        *(f"asset {key.to_user_string()}" for key in graph.get_all_asset_keys()),
        *(f"check {key.to_user_string()}" for key in graph.asset_check_keys),
        *(f"job {job.name}" for job in defs.jobs),
        *(f"schedule {schedule.name}" for schedule in defs.schedules),
        *(f"sensor {sensor.name}" for sensor in defs.sensors),
        *(f"config {op.name} {name}" for op in ops for name in _fields(op)),
        *(f"resource {key} {name}" for key, resource in defs.resources.items() for name in _fields(resource)),
    ]


def _fields(configurable):
    return getattr(configurable.config_schema.config_type, "fields", ())


def columns():
    from orchestration.manual.dictionary import data_dictionary

    found, tables = [], {}
    for line in data_dictionary().splitlines():
        if line.startswith("### "):
            own = tables[line[4:]] = []
        elif line.startswith("| `"):
            own.append(" ".join(cell.strip(" `") for cell in line.split("|")[1:3]))
        elif line.startswith("Its columns are those of"):
            own += tables[line.split("`")[1]]
    for table, own in tables.items():
        found += [f"{table} {column}" for column in own]
    return found


def rules():
    from expectations.validation import suite_of
    from orchestration.loader.registry import all_tables

    return [f"{name} {rule.name}" for name, table in all_tables().items() for rule in suite_of(table)]


def signatures():
    """For each public name, its parameters, or None for a constant. * is not by position; = has a default."""
    public = [m.name for m in pkgutil.iter_modules(analytics.__path__) if not m.ispkg]
    found = {}
    for path, names in ({f"analytics.{name}": None for name in public} | SHOWN_IN_THE_DOCS).items():
        module = import_module(path)
        for name in names or _defined_in(module):
            value = getattr(module, name)
            found[f"{path}:{name}"] = parameters(value)
            if inspect.isclass(value):
                members = [member for member in vars(value) if not member.startswith(("_", "model_"))]
                found |= {f"{path}:{name}.{m}": parameters(getattr(value, m)) for m in members}
    return found


def _defined_in(module):
    if hasattr(module, "__all__"):
        return module.__all__
    source = inspect.getsource(module)
    starts = ("\ndef {}(", "\nclass {}(", "\nclass {}:", "\n{} = ", "\n{}: ")
    return [n for n in vars(module) if n[0] != "_" and any(start.format(n) in source for start in starts)]


def parameters(value):
    value = getattr(value, "py_func", value)
    if not (
        inspect.isfunction(value)
        or inspect.ismethod(value)
        or (inspect.isclass(value) and is_dataclass(value))
    ):
        return None
    return " ".join(
        "*" * (p.kind >= p.VAR_POSITIONAL) + p.name + "=" * (p.default is not p.empty)
        for p in inspect.signature(value).parameters.values()
    )


NAMED = {
    "commands": commands,
    "settings": settings,
    "dagster": dagster_names,
    "columns": columns,
    "rules": rules,
}

if __name__ == "__main__":
    record = {part: sorted(describe()) for part, describe in NAMED.items()}
    print(json.dumps(record | {"signatures": signatures()}, indent=0))
