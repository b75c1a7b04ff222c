"""Reads the dbt-style .yml of models and seeds: descriptions, types, the key, settings and tests."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl
import yaml

from assets import columns as shared_columns
from assets.schema import Column
from orchestration.loader.faults import ModelFault, read_text

_DOC = re.compile(r"""\{\{\s*doc\(\s*['"](\w+)['"]\s*\)\s*\}\}""")
_MODEL_KEYS = ("name", "description", "columns", "data_tests", "tests", "config", "constraints")
_COLUMN_KEYS = ("name", "description", "data_tests", "tests", "config", "data_type", "quote")
#: The user's own notes. They change no table, in dbt or here.
LABELS = ("meta", "tags")
_TYPES: dict[str, pl.DataType] = {
    **dict.fromkeys(("varchar", "text", "string", "char"), pl.String()),
    **dict.fromkeys(("bigint", "integer", "int", "smallint", "tinyint", "int4", "int8", "int64"), pl.Int64()),
    **dict.fromkeys(("double", "float", "real", "decimal", "numeric", "float8", "float64"), pl.Float64()),
    **dict.fromkeys(("boolean", "bool"), pl.Boolean()),
    **dict.fromkeys(("timestamp", "datetime"), pl.Datetime("us")),
    "date": pl.Date(),
    "time": pl.Time(),
}
_INSTEAD = {
    "incremental": " For quotes, by_month=true builds only the months that changed.",
    "sources": " source('marts', 'futures_daily') reads a table without it.",
}
#: For each setting, its type or the values that it may have.
Allowed = Mapping[str, Any]


class Entry(dict[str, Any]):
    """A mapping of the file, which knows its place."""

    file: Path
    line: int

    def fault(self, cause: str) -> ModelFault:
        return ModelFault(self.file, self.line, cause)

    def refuse_other_keys(self, known: Iterable[str]) -> None:
        for key in self.keys() - set(known):
            raise self.fault(f"{key} is not known here.{_INSTEAD.get(key) or did_you_mean(str(key), known)}")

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
    def config(self) -> dict[str, Any]:
        """dbt also writes a setting with a plus in front."""
        return {str(key).removeprefix("+"): value for key, value in self.section("config").items()}

    @property
    def tests(self) -> list[Any]:
        found = [self.get(key) or [] for key in ("data_tests", "tests")]
        if not all(isinstance(tests, list) for tests in found):
            raise self.fault("data_tests must be a list")
        return [test for tests in found for test in tests]


@dataclass(frozen=True)
class Properties:
    """What the .yml files of a folder say of one model. If several speak of it, all of them count."""

    #: Gives a table's full name, or raises LookupError with what to tell the user.
    resolve: Callable[[str], str]
    entries: list[Entry] = field(default_factory=list)

    @property
    def description(self) -> str:
        return " ".join(
            str(entry["description"]).strip() for entry in self.entries if entry.get("description")
        )

    def settings(self, allowed: Allowed) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for entry in self.entries:
            for key, value in checked_settings(entry.config, allowed, entry.fault).items():
                if found.setdefault(key, value) != value and not isinstance(value, dict):
                    raise entry.fault(f"{key} is {value} here, and {found[key]} in another file")
        return found

    @property
    def columns(self) -> list[Entry]:
        return [column for entry in self.entries for column in entry.entries("columns")]

    @property
    def primary_key(self) -> Entry | None:
        constraints = [constraint for entry in self.entries for constraint in entry.entries("constraints")]
        for constraint in constraints:
            if constraint.get("type") != "primary_key" or not isinstance(constraint.get("columns"), list):
                raise constraint.fault("a constraint has type: primary_key, and a list of columns")
            constraint.refuse_other_keys(("type", "columns", "name"))
            if constraint["columns"] != constraints[0]["columns"]:
                raise constraint.fault("a table has one primary_key")
        return constraints[0] if constraints else None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def checked_settings(
    given: Mapping[str, Any], allowed: Allowed, fault: Callable[[str], ModelFault]
) -> dict[str, Any]:
    """Without the labels. A setting that would have no effect is refused."""
    settings = {key: value for key, value in given.items() if key not in LABELS}
    for key, value in settings.items():
        if key not in allowed:
            advice = did_you_mean(key, allowed) or f" It has {', '.join(allowed)}."
            raise fault(f"config has no setting {key}.{advice}")
        if isinstance(choices := allowed[key], tuple):
            if value not in choices:
                listed = ", ".join(map(repr, choices))
                raise fault(f"{key} cannot be {value!r}. Choose from {listed}.{_INSTEAD.get(str(value), '')}")
        elif not isinstance(value, choices):
            words = {bool: "true or false", str: "text in quotes", dict: "a mapping"}[choices]
            raise fault(f"{key} must be {words}, not {value!r}")
    return settings


def type_named(entry: Entry, written: object) -> pl.DataType:
    word = re.split(r"\(| precision| varying", str(written).lower())[0].strip()
    if word not in _TYPES:
        raise entry.fault(
            f"there is no type {written}. Use VARCHAR, BIGINT, DOUBLE, BOOLEAN, DATE, TIME or TIMESTAMP."
        )
    return _TYPES[word]


def column_named(entry: Entry, written: str, names: Iterable[str], maker: Path) -> str:
    """In any case of letters, as in SQL."""
    known = {name.lower(): name for name in names}
    if written.lower() not in known:
        raise entry.fault(f"{maker.name} has no column {written}.{did_you_mean(written, known.values())}")
    return known[written.lower()]


def read_entries(file: Path) -> list[Entry]:
    """The file's models and seeds."""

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
        raise ModelFault(file, 1, "the file must start with models: or seeds:")
    top.refuse_other_keys(("version", "models", "seeds"))
    models = [*top.entries("models"), *top.entries("seeds")]
    for model in models:
        for entry, keys in ((model, _MODEL_KEYS), *((c, _COLUMN_KEYS) for c in model.entries("columns"))):
            entry.refuse_other_keys((*keys, *LABELS))
            if not isinstance(entry.get("name"), str):
                raise entry.fault("name is missing, or needs quotes")
            if entry is not model and entry.config:
                entry["config"].refuse_other_keys(LABELS)
    return models


def described(column: Column, entry: Entry) -> Column:
    """`{{ doc('trade_date') }}` stands for the description and unit of a shared column."""
    description = str(entry.get("description") or "").strip()
    meta = {**entry.section("meta"), **(entry["config"].section("meta") if entry.config else {})}
    unit = meta.get("unit")
    if found := _DOC.fullmatch(description):
        shared = getattr(shared_columns, found[1].upper(), None)
        if not isinstance(shared, Column):
            raise entry.fault(f"there is no shared description named {found[1]}")
        description, unit = shared.description, unit or shared.unit
    if not description:
        return Column(column.name, column.dtype, column.description, str(unit or column.unit))
    return Column(column.name, column.dtype, description, str(unit or column.unit))
