"""Reads the dbt-style .yml beside a SQL model: descriptions, the key, settings and tests."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from assets import columns as shared_columns
from assets.schema import Column
from orchestration.loader.faults import ModelFault, read_text

_DOC = re.compile(r"""\{\{\s*doc\(\s*['"](\w+)['"]\s*\)\s*\}\}""")
_MODEL_KEYS = (
    "name",
    "description",
    "columns",
    "data_tests",
    "tests",
    "config",
    "constraints",
    "meta",
    "tags",
)
_COLUMN_KEYS = ("name", "description", "data_tests", "tests", "meta", "config", "data_type", "tags", "quote")


class Entry(dict[str, Any]):
    """A mapping of the file, which knows its place."""

    file: Path
    line: int

    def fault(self, cause: str) -> ModelFault:
        return ModelFault(self.file, self.line, cause)

    def refuse_other_keys(self, known: Iterable[str]) -> None:
        for key in self.keys() - set(known):
            raise self.fault(f"{key} is not known here.{did_you_mean(str(key), known)}")

    def entries(self, key: str) -> list["Entry"]:
        found = self.get(key) or []
        if not isinstance(found, list) or not all(isinstance(item, Entry) for item in found):
            raise self.fault(f"{key} must be a list of mappings, each starting with a dash")
        return found

    def section(self, key: str) -> Mapping[str, Any]:
        found = self.get(key) or {}
        if not isinstance(found, dict):
            raise self.fault(f"{key} must be a mapping")
        return found

    @property
    def tests(self) -> list[Any]:
        found = [self.get(key) or [] for key in ("data_tests", "tests")]
        if not all(isinstance(tests, list) for tests in found):
            raise self.fault("data_tests must be a list")
        return [test for tests in found for test in tests]


@dataclass(frozen=True)
class Properties:
    """What the .yml files of a folder say of one model. If several speak of it, all of them count."""

    entries: list[Entry] = field(default_factory=list)

    @property
    def description(self) -> str:
        return " ".join(
            str(entry["description"]).strip() for entry in self.entries if entry.get("description")
        )

    @property
    def config(self) -> dict[str, Any]:
        return {key: value for entry in self.entries for key, value in entry.section("config").items()}

    @property
    def columns(self) -> list[Entry]:
        return [column for entry in self.entries for column in entry.entries("columns")]

    @property
    def primary_key(self) -> Entry | None:
        constraints = [constraint for entry in self.entries for constraint in entry.entries("constraints")]
        for constraint in constraints:
            if constraint.get("type") != "primary_key" or not isinstance(constraint.get("columns"), list):
                raise constraint.fault("a constraint has type: primary_key, and a list of columns")
        return constraints[0] if constraints else None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def read_entries(file: Path) -> list[Entry]:
    """The file's models."""

    class Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
        def construct_entry(self, node: yaml.MappingNode) -> Entry:
            entry = Entry(self.construct_mapping(node, deep=True))
            entry.file, entry.line = file, node.start_mark.line + 1
            keys = [key.value for key, _ in node.value]
            for key in {key for key in keys if keys.count(key) > 1}:
                raise entry.fault(f"{key} stands twice, and one would hide the other")
            return entry

    Loader.add_constructor("tag:yaml.org,2002:map", Loader.construct_entry)
    try:
        top = yaml.load(read_text(file), Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise ModelFault(file, mark and mark.line + 1, str(getattr(error, "problem", error))) from None
    if top is None:
        return []
    if not isinstance(top, Entry):
        raise ModelFault(file, 1, "the file must start with models:")
    top.refuse_other_keys(("version", "models"))
    for model in top.entries("models"):
        for entry, keys in ((model, _MODEL_KEYS), *((c, _COLUMN_KEYS) for c in model.entries("columns"))):
            entry.refuse_other_keys(keys)
            if not isinstance(entry.get("name"), str):
                raise entry.fault("name is missing")
    return top.entries("models")


def described(column: Column, entry: Entry) -> Column:
    """`{{ doc('trade_date') }}` stands for the description and unit of a shared column."""
    description = str(entry.get("description") or "").strip()
    unit = entry.section("meta").get("unit")
    if found := _DOC.fullmatch(description):
        shared = getattr(shared_columns, found[1].upper(), None)
        if not isinstance(shared, Column):
            raise entry.fault(f"there is no shared description named {found[1]}")
        description, unit = shared.description, unit or shared.unit
    if not description:
        return Column(column.name, column.dtype, column.description, str(unit or column.unit))
    return Column(column.name, column.dtype, description, str(unit or ""))
