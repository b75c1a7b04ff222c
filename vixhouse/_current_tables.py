"""The tables that a study reads in a notebook. The user's own are as their files now make them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import polars as pl

from assets.connection import is_simulated, sql_name
from assets.errors import UsageError, UserError
from assets.home import Home

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from orchestration.loader.catalog import Catalog

_LAYERS = ("custom", "studies", "marts", "staging", "raw")


@dataclass
class CurrentTables:
    home: Home
    db: "DuckDBPyConnection"
    _computed: dict[str, pl.DataFrame] = field(default_factory=dict)

    def read(self, written: str) -> pl.DataFrame:
        name = self._full_name(written.strip().lower())
        if name.startswith("custom.") and not self._is_current(name):
            return self._computed_anew(name)
        rows = self.db.sql(f"from {'.'.join(map(sql_name, name.split('.')))}").pl()
        return rows.drop("is_simulated") if name.startswith(("marts.", "studies.")) else rows

    @cached_property
    def _published(self) -> set[str]:
        return {
            name
            for (name,) in self.db.sql(
                "select table_schema || '.' || table_name from information_schema.tables"
            ).fetchall()
        }

    @cached_property
    def _catalog(self) -> "Catalog":
        from orchestration.loader.catalog import load_catalog

        return load_catalog(self.home)

    def _full_name(self, name: str) -> str:
        if name in self._published:
            return name
        known = self._published | self._catalog.tables.keys() | self._catalog.custom.broken.keys()
        for full in (name, f"custom.{name.rpartition('.')[2]}", *(f"{layer}.{name}" for layer in _LAYERS)):
            if full in known and (full in self._published or full.startswith("custom.")):
                return full
        raise UsageError(f"there is no table {name} to read. tables() lists them.")

    def _is_current(self, name: str) -> bool:
        if self.home.snapshot:
            return True
        if broken := self._catalog.custom.broken.get(name):
            raise UserError(f"{name} did not load: {broken.fault}")
        # A copy of the published file alone has the table, and not its model.
        if name not in self._catalog.tables:
            return True
        model = self._catalog.model_of(name)
        query = "from meta.models where table_name = ? and code_version = ? and not is_out_of_date"
        is_built = bool(self.db.sql(query, params=[name, model.origin.version]).fetchall())
        return is_built and all(self._is_current(read) for read in model.inputs if read.startswith("custom."))

    def _computed_anew(self, name: str) -> pl.DataFrame:
        """Nothing is stored, and its tests wait for the next build."""
        from assets.model import Inputs
        from orchestration.engine.settings import read_section

        if name not in self._computed:
            model = self._catalog.model_of(name)
            if model.by_month:
                raise UserError(f"{name} goes by month, and has changed since it was built. Build it first.")
            options = read_section(self.home, model.name, model.options) if model.options else None
            inputs = Inputs({read: self.read(read) for read in model.inputs}, is_simulated(self.db))
            self._computed |= model.run(inputs, options)
        return self._computed[name]
