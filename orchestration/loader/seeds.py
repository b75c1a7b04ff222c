"""Makes a model of a file in HOME/seeds, and of what the .yml files say of it."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

import polars as pl

from assets.files import digest_of
from assets.model import Model, Origin
from assets.raw.formats.refusal import Refusal
from assets.schema import Table
from orchestration.engine.code_version import module_digest
from orchestration.loader.data_tests import with_properties
from orchestration.loader.faults import ModelFault
from orchestration.loader.properties import Properties, column_named, type_named
from orchestration.loader.seed_cells import read_cells
from orchestration.loader.seed_types import Typer

_SETTINGS = {
    "column_types": dict,
    "delimiter": (",", ";", "\t", "|", " "),
    "date_order": ("dmy", "mdy"),
    "decimal_mark": (".", ","),
    "encoding": str,
    "sheet": str,
    # A column always keeps its name as it is written.
    "quote_columns": bool,
    "materialized": ("seed", "table"),
}


@dataclass(frozen=True)
class SeedFile:
    name: str
    file: Path
    properties: Properties

    def model(self, tables: Mapping[str, Table]) -> Model:
        config, content = self.properties.settings(_SETTINGS), self.file.read_bytes()
        try:
            codecs.lookup(config.get("encoding", "utf-8"))
        except LookupError as error:
            raise self.properties.entries[0].fault(str(error)) from None
        try:
            cells = read_cells(content, self.file.name, *map(config.get, ("sheet", "delimiter", "encoding")))
            names = cells.columns.columns
            declared = self._declared_types(names)
            typer = Typer(cells, declared, config.get("date_order"), config.get("decimal_mark"))
            columns, values = zip(*map(typer.typed, names), strict=True)
        except Refusal as refusal:
            raise ModelFault(self.file, None, str(refusal)) from None
        rows = pl.DataFrame(values)
        table = Table(self.name, f"A row of {self.file.name}.", (), columns)
        table = with_properties(table, self.properties, self.file, tables)
        table = replace(table, description=" ".join([table.description, *cells.notes]))
        version = digest_of(
            module_digest(__name__), sha256(content).hexdigest(), config, table.key, str(table.schema)
        )
        return Model((table,), (), lambda _: rows, origin=Origin(self.file, version))

    def _declared_types(self, names: list[str]) -> dict[str, pl.DataType]:
        written = [
            (entry, name, kind)
            for entry in self.properties.entries
            for name, kind in entry.config.get("column_types", {}).items()
        ]
        written += [(c, c["name"], c["data_type"]) for c in self.properties.columns if "data_type" in c]
        declared: dict[str, pl.DataType] = {}
        for entry, name, kind in written:
            column, dtype = column_named(entry, str(name), names, self.file), type_named(entry, kind)
            if declared.setdefault(column, dtype) != dtype:
                raise entry.fault(f"{column} is given two types")
        return declared
