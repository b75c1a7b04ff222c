"""Prints the settings of vixhouse.toml from their declarations."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from assets.studies.framework import StudyOptions
from orchestration.alerts.settings import AlertSettings
from orchestration.downloads.settings import FetchSettings
from orchestration.engine.workers.executors import ComputeSettings
from orchestration.loader.registry import all_models

_PREFACE = """\
# Settings

`make docs` writes this page from the code. All settings are optional. They go in the file `vixhouse.toml` in
the [home folder](storage.md), under the name of their section:

```toml
[compute]
threads = 2

[studies.asensio]
start = 2015-01-01
factors = ["VXX"]
```

The next build computes again whatever a new value changes. To change a model's options for one run only, use
[the Dagster UI](dagster.md); for one call of a study, [Python](python.md#studies).

A variable such as `VIXHOUSE_FETCH_ENABLED=false` wins over `[fetch]`, and a flag of `vixhouse fetch` wins
over both.
"""
_KINDS = {
    "integer": "whole number",
    "number": "number",
    "boolean": "`true`, `false`",
    "string": "text",
    "date": "date",
    "array": "list of names",
    "object": "table",
}
_LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
# The page must read the same on every machine.
_DEFAULTS_IN_WORDS: dict[tuple[type[BaseModel], str], str] = {(ComputeSettings, "threads"): "by the machine"}


def all_sections() -> dict[str, type[BaseModel]]:
    models = {name: model.options for name, model in sorted(all_models().items()) if model.options}
    return {"compute": ComputeSettings, "fetch": FetchSettings, "alerts": AlertSettings, **models}


def settings_page() -> str:
    sections = all_sections()
    studies = {name: section for name, section in sections.items() if issubclass(section, StudyOptions)}
    parts = [_PREFACE]
    for name, section in sections.items():
        if name not in studies:
            parts += [f"## [{name}]\n", "\n".join(_rows(section, section.model_fields))]
    # A study without inputs has no dates, so it accepts these two and makes no use of them.
    dated = ", ".join(f"`[{name}]`" for name in studies if all_models()[name].inputs)
    parts += ["## Every study\n", f"These apply in {dated}.\n"]
    parts.append("\n".join(_rows(StudyOptions, StudyOptions.model_fields)))
    for name, section in studies.items():
        if own := [field for field in section.model_fields if field not in StudyOptions.model_fields]:
            parts += [f"## [{name}]\n", "\n".join(_rows(section, own))]
    return "\n".join(parts)


def _rows(section: type[BaseModel], names: Iterable[str]) -> Iterator[str]:
    schemas = section.model_json_schema()["properties"]
    yield "| setting | default | takes | meaning |\n|---|---|---|---|"
    for name in names:
        field = section.model_fields[name]
        default = _DEFAULTS_IN_WORDS.get((section, name)) or _as_toml(field.default)
        meaning = (field.description or "").replace("|", "\\|")
        yield f"| `{name}` | {default} | {_allowed(schemas[name])} | {meaning} |"
    yield ""


def _as_toml(value: object) -> str:
    return "not set" if value is None else f"`{json.dumps(value)}`"


def _allowed(schema: dict[str, Any]) -> str:
    """The values that a JSON schema allows, in words."""
    if "anyOf" in schema:
        return ", ".join(_allowed(choice) for choice in schema["anyOf"] if choice["type"] != "null")
    if "enum" in schema:
        return ", ".join(map(_as_toml, schema["enum"]))
    limits = ", ".join(f"{sign} {schema[key]:g}" for key, sign in _LIMITS.items() if key in schema)
    return f"{_KINDS[schema.get('format', schema['type'])]} {limits}".strip()


if __name__ == "__main__":
    print(settings_page(), end="")
