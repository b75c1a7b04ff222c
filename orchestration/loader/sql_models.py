"""Makes a model of a .sql file and what the .yml files say of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from assets.files import digest_of
from assets.model import Inputs, Model, Origin
from assets.schema import Column, Table
from orchestration.engine.code_version import module_digest
from orchestration.loader import sql_engine
from orchestration.loader.data_tests import related_tables, rules_of
from orchestration.loader.faults import ModelFault
from orchestration.loader.properties import Properties, described, did_you_mean
from orchestration.loader.sql_template import Template, read_template

_SETTINGS = ("by_month", "engine", "materialized", "tags", "meta")


@dataclass(frozen=True)
class SqlFile:
    """A model whose columns are not known yet, since they follow from those of the tables that it reads."""

    name: str
    file: Path
    properties: Properties
    resolve: Callable[[str], str]

    @cached_property
    def template(self) -> Template:
        return read_template(self.file, self.resolve)

    @property
    def reads(self) -> list[str]:
        related = [name for name in related_tables(self.properties, self.resolve) if name != self.name]
        return [*self.template.refs, *related]

    def model(self, tables: Mapping[str, Table]) -> Model:
        template = self.template
        config = self.properties.config | template.config
        for key in config.keys() - set(_SETTINGS):
            raise ModelFault(self.file, None, f"config has no setting {key}.{did_you_mean(key, _SETTINGS)}")
        run = sql_engine.run_in_polars if config.get("engine") == "polars" else sql_engine.run_in_duckdb
        table = self._table({name: tables[name] for name in template.refs})
        table = replace(table, rules=rules_of(self.properties, table, tables, self.resolve))

        def select(inputs: Inputs) -> pl.DataFrame:
            return run(template, inputs)

        version = digest_of(module_digest(__name__), template.sql, config, table.key, str(table.schema))
        origin = Origin(self.file, version, template.sql)
        return Model(
            (table,), tuple(template.refs), select, by_month=bool(config.get("by_month")), origin=origin
        )

    def _table(self, inputs: Mapping[str, Table]) -> Table:
        types = sql_engine.infer_columns(self.template, inputs)
        columns = {name: Column(name, dtype, "") for name, dtype in types.items()}
        for entry in self.properties.columns:
            if entry["name"] not in columns:
                advice = did_you_mean(entry["name"], columns)
                raise entry.fault(f"{self.file.name} selects no column {entry['name']}.{advice}")
            columns[entry["name"]] = described(columns[entry["name"]], entry)
        key = self.properties.primary_key
        for name in key["columns"] if key else ():
            if key and name not in columns:
                raise key.fault(f"{self.file.name} selects no column {name}")
        description = self.properties.description or f"A row that {self.file.name} selects."
        return Table(self.name, description, tuple(key["columns"]) if key else (), tuple(columns.values()))
