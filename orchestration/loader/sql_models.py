"""Makes a model of a .sql file and what the .yml files say of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from assets.files import digest_of
from assets.model import Model, Origin
from assets.schema import Column, Table
from orchestration.engine.code_version import module_digest
from orchestration.loader import sql_engine
from orchestration.loader.data_tests import with_properties
from orchestration.loader.faults import ModelFault, line_that_names
from orchestration.loader.properties import Properties, checked_settings
from orchestration.loader.sql_template import Macros, Template, read_template

_SETTINGS = {"by_month": bool, "engine": ("duckdb", "polars"), "materialized": ("table", "view", "ephemeral")}


@dataclass(frozen=True)
class SqlFile:
    """A model whose columns are not known yet, since they follow from those of the tables that it reads."""

    name: str
    file: Path
    properties: Properties
    macros: Macros

    @cached_property
    def template(self) -> Template:
        return read_template(self.file, self.properties.resolve, self.macros)

    def model(self, tables: Mapping[str, Table]) -> Model:
        template = self.template

        def fault(cause: str) -> ModelFault:
            return ModelFault(self.file, line_that_names(self.file, "config("), cause)

        config = self.properties.settings(_SETTINGS) | checked_settings(template.config, _SETTINGS, fault)
        run = sql_engine.run_in_polars if config.get("engine") == "polars" else sql_engine.run_in_duckdb
        types = sql_engine.infer_columns(template, {name: tables[name] for name in template.refs})
        columns = tuple(Column(name, dtype, "") for name, dtype in types.items())
        table = Table(self.name, f"A row that {self.file.name} selects.", (), columns)
        table = with_properties(table, self.properties, self.file, tables)
        version = digest_of(module_digest(__name__), template.sql, config, table.key, str(table.schema))
        return Model(
            (table,),
            tuple(template.refs),
            partial(run, template),
            by_month=config.get("by_month", False),
            origin=Origin(self.file, version, template.sql),
            kind="whole" if config.get("materialized", "table") == "table" else "view",
            sql=template.sql,
        )
