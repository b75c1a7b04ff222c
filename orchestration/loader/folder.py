"""Loads a set of model files in the order of what they read. A fault in one leaves the others standing."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from assets.model import CUSTOM_SCHEMA, Model
from assets.schema import Table
from expectations.validation import suite_of
from orchestration.loader.faults import ModelFault, line_that_names
from orchestration.loader.properties import Entry, Properties, did_you_mean, read_entries
from orchestration.loader.python_models import custom_name, in_custom_schema
from orchestration.loader.sql_models import SqlFile

_NAME = re.compile(r"[a-z_][a-z0-9_]*")
_Draft = Model | SqlFile


@dataclass
class Loaded:
    #: By name, each after the models that it reads.
    models: dict[str, Model] = field(default_factory=dict)
    #: By the file that could not be loaded. The fault may lie in another, such as its .yml.
    faults: dict[Path, ModelFault] = field(default_factory=dict)


def load_models(
    python_models: Sequence[Model],
    sql_files: Mapping[Path, str],
    yml_files: Sequence[Path],
    given: Mapping[str, Table],
    *,
    is_custom: bool = False,
) -> Loaded:
    """`sql_files` gives each file's table name, and `given` holds the tables that exist already."""
    return _Loader(given, is_custom).load(python_models, sql_files, yml_files)


class _Loader:
    def __init__(self, given: Mapping[str, Table], is_custom: bool) -> None:
        self._tables = dict(given)
        self._is_custom = is_custom
        self._makers: dict[str, _Draft] = {}
        self._loaded = Loaded()

    def load(
        self, python_models: Sequence[Model], sql_files: Mapping[Path, str], yml_files: Sequence[Path]
    ) -> Loaded:
        entries = self._read_properties(yml_files, sql_files)
        drafts: list[_Draft] = [*python_models]
        drafts += [
            SqlFile(name, file, Properties(entries[file.stem.lower()]), self._resolve)
            for file, name in sql_files.items()
        ]
        for draft in drafts:
            self._register(draft)
        for draft in drafts:
            self._complete(draft, ())
        return self._loaded

    def _read_properties(
        self, yml_files: Iterable[Path], sql_files: Iterable[Path]
    ) -> dict[str, list[Entry]]:
        by_stem = {file.stem.lower(): file for file in sql_files}
        entries = defaultdict(list)
        for file in yml_files:
            # Without its tests a model must not be published, so the fault is that of its .sql too.
            owner = by_stem.get(file.stem.lower(), file)
            try:
                for entry in read_entries(file):
                    name = entry["name"].rpartition(".")[2].lower()
                    if name not in by_stem:
                        raise entry.fault(f"there is no model {name}.sql.{did_you_mean(name, by_stem)}")
                    entries[name].append(entry)
            except ModelFault as fault:
                named = [sql for stem, sql in by_stem.items() if line_that_names(file, f"name: {stem}")]
                self._loaded.faults |= dict.fromkeys([owner, *named], fault)
        return entries

    def _register(self, draft: _Draft) -> None:
        file = _file_of(draft)
        for name in self._names_made_by(draft):
            if not _NAME.fullmatch(name.rpartition(".")[2]):
                cause = f"{name} is no name for a table. Use letters, digits and _, and start with a letter."
                self._loaded.faults.setdefault(file, ModelFault(file, None, cause))
            elif name in self._makers:
                other = _file_of(self._makers[name])
                for one, another in ((file, other), (other, file)):
                    self._loaded.faults.setdefault(one, ModelFault(one, None, f"{another} makes {name} too"))
            else:
                self._makers[name] = draft

    def _names_made_by(self, draft: _Draft) -> list[str]:
        names = [draft.name] if isinstance(draft, SqlFile) else [table.name for table in draft.tables]
        return [custom_name(name) if self._is_custom else name for name in names]

    def _resolve(self, written: str) -> str:
        """A table's full name. One without a schema is the user's own, or else that of the latest layer."""
        known = [*self._tables, *self._makers]
        name = written.strip().lower()
        if name in known:
            return name
        if self._is_custom and custom_name(name) in self._makers:
            return custom_name(name)
        for layer in ("studies", "marts", "staging", "raw"):
            if f"{layer}.{name}" in known:
                return f"{layer}.{name}"
        advice = did_you_mean(name, known if "." in name else [table.partition(".")[2] for table in known])
        if name.startswith(f"{CUSTOM_SCHEMA}.") or not advice:
            advice += " If it is one of yours, see that its file loads."
        raise LookupError(f"there is no table {written} to read.{advice}")

    def _complete(self, draft: _Draft, path: tuple[_Draft, ...]) -> bool:
        """Loads the draft after what it reads. `path` holds the drafts that wait for it."""
        file, name = _file_of(draft), self._names_made_by(draft)[0]
        if name in self._loaded.models or file in self._loaded.faults:
            return file not in self._loaded.faults
        try:
            reads = {written: self._resolved(draft, written) for written in draft.reads}
            for written, read in reads.items():
                self._complete_maker(draft, written, read, (*path, draft))
            if isinstance(draft, SqlFile):
                model = draft.model(self._tables)
            else:
                own = {table.name: custom_name(table.name) for table in draft.tables}
                model = in_custom_schema(draft, own | reads) if self._is_custom else draft
            _check(model)
        except ModelFault as fault:
            self._loaded.faults.setdefault(file, fault)
            return False
        self._loaded.models[model.name] = model
        self._tables |= {table.name: table for table in model.tables}
        return True

    def _resolved(self, draft: _Draft, written: str) -> str:
        try:
            return self._resolve(written)
        except LookupError as error:
            raise ModelFault(_file_of(draft), _line_of(draft, written), str(error)) from None

    def _complete_maker(self, reader: _Draft, written: str, table: str, path: tuple[_Draft, ...]) -> None:
        maker = self._makers.get(table)
        if maker is None:
            return
        if start := [index for index, waiting in enumerate(path) if waiting is maker]:
            ring = " reads ".join(self._names_made_by(draft)[0] for draft in (*path[start[0] :], maker))
            raise ModelFault(_file_of(reader), _line_of(reader, written), f"models form a cycle: {ring}")
        if not self._complete(maker, path):
            cause = f"it reads {table}, which did not load ({self._loaded.faults[_file_of(maker)]})"
            raise ModelFault(_file_of(reader), _line_of(reader, written), cause)


def _check(model: Model) -> None:
    for table in model.tables:
        try:
            named = [*table.key, *(column for rule in suite_of(table) for column in rule.columns)]
        except ValueError as error:
            raise ModelFault(model.origin.file, None, str(error)) from None
        for name in named:
            if name not in table.schema:
                line = line_that_names(model.origin.file, f'"{name}"', f"'{name}'")
                raise ModelFault(model.origin.file, line, f"{table.name} declares no column {name}")


def _file_of(draft: _Draft) -> Path:
    return draft.file if isinstance(draft, SqlFile) else draft.origin.file


def _line_of(draft: _Draft, table: str) -> int | None:
    if isinstance(draft, SqlFile):
        return draft.template.refs.get(table)
    return line_that_names(draft.origin.file, f'"{table}"', f"'{table}'")
