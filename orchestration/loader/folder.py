"""Loads a set of model files in the order of what they read. A fault in one leaves the others standing."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING

from assets.model import CUSTOM_SCHEMA, Model
from assets.schema import Table
from expectations.validation import suite_of
from orchestration.loader.data_tests import related_tables, with_properties
from orchestration.loader.faults import Guard, ModelFault, line_that_names, read_text, unguarded
from orchestration.loader.properties import Entry, Properties, did_you_mean, read_entries
from orchestration.loader.python_models import custom_name, in_custom_schema
from orchestration.loader.sql_models import SqlFile
from orchestration.loader.sql_template import Macros
from orchestration.loader.user_files import YAML_SUFFIXES

if TYPE_CHECKING:
    from orchestration.loader.seeds import SeedFile

    _Draft = Model | SqlFile | SeedFile

_NAME = re.compile(r"[a-z_][a-z0-9_]*")
_REF = re.compile(r"""\b(?:ref|source)\(([^()]*)\)""")


@dataclass(frozen=True)
class Broken:
    """What is known of a table whose file did not load."""

    file: Path
    #: The full names of the tables that it reads, as far as they can be told.
    reads: tuple[str, ...]
    fault: ModelFault


@dataclass
class Loaded:
    #: By name, each after the models that it reads.
    models: dict[str, Model] = field(default_factory=dict)
    #: By the file that could not be loaded. The fault may lie in another, such as its .yml.
    faults: dict[Path, ModelFault] = field(default_factory=dict)
    #: By the tables that those files promise. A file that makes none, such as a .yml, is here by its name.
    broken: dict[str, Broken] = field(default_factory=dict)


def load_models(
    python_models: Sequence[Model],
    sql_files: Mapping[Path, str],
    yml_files: Sequence[Path],
    given: Mapping[str, Table],
    *,
    is_custom: bool = False,
    seed_files: Mapping[Path, str] | None = None,
    macros: Macros | None = None,
    failed: Mapping[Path, ModelFault] | None = None,
    guard: Guard = unguarded,
) -> Loaded:
    """`sql_files` and `seed_files` give each file's table name. `given` holds the tables that exist already.

    `failed` holds the files that are known not to load.
    """
    loader = _Loader(given, is_custom, guard, failed or {})
    drafts: list[_Draft] = [*python_models]
    drafts += [
        SqlFile(name, file, loader.properties(name), macros or Macros()) for file, name in sql_files.items()
    ]
    if seed_files:
        from orchestration.loader.seeds import SeedFile

        drafts += [SeedFile(name, file, loader.properties(name)) for file, name in seed_files.items()]
    return loader.load(drafts, yml_files)


class _Loader:
    def __init__(
        self, given: Mapping[str, Table], is_custom: bool, guard: Guard, failed: Mapping[Path, ModelFault]
    ) -> None:
        self._tables = dict(given)
        self._is_custom, self._guard = is_custom, guard
        self._makers: dict[str, _Draft] = {}
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        self._loaded = Loaded(faults=dict(failed))
        #: The tables of Python files that could not be imported.
        self._promised = {name: file for file in failed for name in _promised_by(file)}

    def properties(self, table: str) -> Properties:
        """Its entries are filled in once every table's name is known."""
        return Properties(self._resolve, self._entries[_short(table)])

    def load(self, drafts: Sequence["_Draft"], yml_files: Sequence[Path]) -> Loaded:
        for draft in drafts:
            self._register(draft)
        for file in yml_files:
            self._read_properties(file)
        for draft in drafts:
            self._complete(draft, ())
        self._note_broken(drafts)
        return self._loaded

    def _read_properties(self, file: Path) -> None:
        makers = {_short(name): _file_of(draft) for name, draft in self._makers.items()}
        makers = {_short(name): maker for name, maker in self._promised.items()} | makers
        meant = [file.stem.lower()]
        try:
            for entry in read_entries(file):
                name = _short(entry["name"])
                if name not in makers:
                    meant += get_close_matches(name, makers, n=1)
                    advice = " A .sql file whose name starts with _ is not built." * name.startswith("_")
                    raise entry.fault(
                        f"there is no model or seed {name}.{advice or did_you_mean(name, makers)}"
                    )
                self._entries[name].append(entry)
        except ModelFault as fault:
            # Without its tests a table must not be published, so the fault is that of each that it names.
            meant += re.findall(r"""name['"]?\s*:\s*['"]?(?:\w+\.)?(\w+)""", read_text(file).lower())
            for held in [makers[name] for name in meant if name in makers] or [file]:
                self._loaded.faults.setdefault(held, fault)

    def _register(self, draft: "_Draft") -> None:
        file = _file_of(draft)
        for name in self._names_made_by(draft):
            if not _NAME.fullmatch(_short(name)):
                cause = f"{name} is no name for a table. Use letters, digits and _, and start with a letter."
                self._loaded.faults.setdefault(file, ModelFault(file, None, cause))
            elif name in self._makers:
                other = _file_of(self._makers[name])
                for one, another in ((file, other), (other, file)):
                    self._loaded.faults.setdefault(one, ModelFault(one, None, f"{another} makes {name} too"))
            else:
                self._makers[name] = draft

    def _names_made_by(self, draft: "_Draft") -> list[str]:
        names = [table.name for table in draft.tables] if isinstance(draft, Model) else [draft.name]
        return [custom_name(name) if self._is_custom else name for name in names]

    def _resolve(self, written: str) -> str:
        """A table's full name. One without a schema is the user's own, or else that of the latest layer."""
        known = [*self._tables, *self._makers, *self._promised]
        name = written.strip().lower()
        if name in known:
            return name
        if self._is_custom and custom_name(name) in known:
            return custom_name(name)
        for layer in ("studies", "marts", "staging", "raw"):
            if f"{layer}.{name}" in known:
                return f"{layer}.{name}"
        advice = did_you_mean(name, known if "." in name else map(_short, known))
        if name.startswith(f"{CUSTOM_SCHEMA}.") or not advice:
            advice += " If it is one of yours, see that its file loads."
        raise LookupError(f"there is no table {written} to read.{advice}")

    def _complete(self, draft: "_Draft", path: tuple["_Draft", ...]) -> bool:
        """Loads the draft after what it reads. `path` holds the drafts that wait for it."""
        file, names = _file_of(draft), self._names_made_by(draft)
        if names[0] in self._loaded.models or file in self._loaded.faults:
            return file not in self._loaded.faults
        try:
            self._guard(file)
            tested = [table for name in names for table in related_tables(self.properties(name))]
            written = [*_inputs_of(draft), *(table for table in tested if table not in names)]
            reads = {name: self._resolved(draft, name) for name in written}
            for name, read in reads.items():
                self._complete_maker(draft, name, read, (*path, draft))
            self._guard(file)
            model = (
                self._python_model(draft, reads) if isinstance(draft, Model) else draft.model(self._tables)
            )
            _check(model)
        except ModelFault as fault:
            self._loaded.faults.setdefault(file, fault)
            return False
        self._loaded.models[model.name] = model
        self._tables |= {table.name: table for table in model.tables}
        return True

    def _python_model(self, model: Model, reads: Mapping[str, str]) -> Model:
        if not self._is_custom:
            return model
        model = in_custom_schema(model, {t.name: custom_name(t.name) for t in model.tables} | dict(reads))
        known = self._tables | {table.name: table for table in model.tables}
        tables = []
        for table in model.tables:
            properties = self.properties(table.name)
            properties.settings({"materialized": ("table",)})
            tables.append(with_properties(table, properties, model.origin.file, known))
        return replace(model, tables=tuple(tables))

    def _resolved(self, draft: "_Draft", written: str) -> str:
        try:
            return self._resolve(written)
        except LookupError as error:
            raise ModelFault(_file_of(draft), _line_of(draft, written), str(error)) from None

    def _complete_maker(self, reader: "_Draft", written: str, table: str, path: tuple["_Draft", ...]) -> None:
        maker = self._makers.get(table)
        if maker is None and table not in self._promised:
            return
        if start := [index for index, waiting in enumerate(path) if waiting is maker]:
            ring = " reads ".join(
                self._names_made_by(draft)[0] for draft in (*path[start[0] :], path[start[0]])
            )
            raise ModelFault(_file_of(reader), _line_of(reader, written), f"models form a cycle: {ring}")
        if maker is None or not self._complete(maker, path):
            fault = self._loaded.faults[_file_of(maker) if maker else self._promised[table]]
            cause = f"it reads {table}, which did not load ({fault})"
            raise ModelFault(_file_of(reader), _line_of(reader, written), cause)

    def _note_broken(self, drafts: Iterable["_Draft"]) -> None:
        loaded = self._loaded
        promised: list[tuple[str, Path, _Draft | None]]
        promised = [(name, _file_of(d), d) for d in drafts for name in self._names_made_by(d)]
        promised += [(name, file, None) for name, file in self._promised.items()]
        named = {file for _, file, _ in promised}
        promised += [(custom_name(file.stem), file, None) for file in loaded.faults.keys() - named]
        for written, file, draft in promised:
            name = f"{CUSTOM_SCHEMA}.{re.sub('[^a-z0-9_]', '_', _short(written))}"
            if file in loaded.faults and not (draft and name in self._tables):
                # A table that loaded keeps its name.
                name += f"_{file.suffix[1:].lower()}" * (name in self._tables)
                reads = tuple(
                    read for read in self._reads_told(file, draft) if not self._leads_to(read, name)
                )
                loaded.broken.setdefault(name, Broken(file, reads, loaded.faults[file]))

    def _reads_told(self, file: Path, draft: "_Draft | None") -> list[str]:
        """Read off the text, since the file may not run."""
        written = list(draft.reads) if isinstance(draft, Model) else []
        if isinstance(draft, SqlFile):
            written = [".".join(re.findall(r"[\w.]+", inside)) for inside in _REF.findall(read_text(file))]
        found = []
        for name in written:
            with suppress(LookupError):
                found.append(self._resolve(name))
        return list(dict.fromkeys(found))

    def _leads_to(self, start: str, table: str) -> bool:
        """A graph holds no cycle, so the read that would close one is left out."""
        broken = self._loaded.broken.get(start)
        return start == table or any(self._leads_to(read, table) for read in (broken.reads if broken else ()))


def _promised_by(file: Path) -> list[str]:
    """The tables that a Python file's text names, or else the one that its own name does.

    A link to nothing has only its name.
    """
    if not file.exists() and file.suffix.lower() not in ("", *YAML_SUFFIXES):
        return [custom_name(file.name.partition(".")[0])]
    if file.suffix.lower() != ".py":
        return []
    declared = re.findall(r"""\b(?:Table|Study)\(\s*(?:name\s*=\s*)?['"]([\w.]+)['"]""", read_text(file))
    return [custom_name(name) for name in declared or [file.stem]]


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


def _short(table: str) -> str:
    return table.rpartition(".")[2].lower()


def _file_of(draft: "_Draft") -> Path:
    return draft.origin.file if isinstance(draft, Model) else draft.file


def _inputs_of(draft: "_Draft") -> Iterable[str]:
    if isinstance(draft, Model):
        return draft.reads
    return draft.template.refs if isinstance(draft, SqlFile) else ()


def _line_of(draft: "_Draft", table: str) -> int | None:
    if isinstance(draft, Model):
        return line_that_names(draft.origin.file, f'"{table}"', f"'{table}'")
    return draft.template.refs.get(table) if isinstance(draft, SqlFile) else None
