"""A study's published tables: ours in `studies`, and the user's own in `custom`, without their code."""

from dataclasses import dataclass

import polars as pl

from assets.connection import sql_name
from assets.model import CUSTOM_SCHEMA
from assets.report.source import Source
from assets.schema import Table
from assets.studies.claims.tables import CONCLUSIONS, SPECIFICATIONS
from assets.studies.framework import Study, outline
from assets.studies.framework.tables import figures_table, results_table

_USERS_TABLES = f"""
    select table_name, list(column_name order by column_index) as columns from duckdb_columns()
    where schema_name = '{CUSTOM_SCHEMA}' group by all order by 1
"""


@dataclass(frozen=True)
class Published:
    source: Source
    study: Study
    #: For a study of the user's, the names of the tables in `custom`.
    users_tables: frozenset[str] = frozenset()

    @property
    def cells(self) -> pl.DataFrame:
        return self._rows(self.study.name, results_table("", ""))

    @property
    def points(self) -> pl.DataFrame:
        return self._rows(f"{self.study.name}_figures", figures_table("", ""))

    @property
    def conclusions(self) -> pl.DataFrame:
        return self._judged(CONCLUSIONS)

    @property
    def specifications(self) -> pl.DataFrame:
        return self._judged(SPECIFICATIONS).sort(SPECIFICATIONS.key)

    def warnings(self) -> list[str]:
        schema = CUSTOM_SCHEMA if self.users_tables else "studies"
        ends = ("", "_figures", outline.SUFFIX, "_conclusions", "_specifications")
        failed = self.source.rows(
            "select distinct reason from meta.models where is_out_of_date and table_name in $names",
            names=[f"{schema}.{self.study.name}{end}" for end in ends],
        )
        return [
            f"This study is out of date, and shows its last good results: {why}"
            for why in failed["reason"].sort()
        ]

    def _judged(self, table: Table) -> pl.DataFrame:
        if self.users_tables:
            return self._rows(f"{self.study.name}_{table.short_name}", table)
        return self._rows(table.short_name, table).filter(paper=self.study.name)

    def _rows(self, name: str, table: Table) -> pl.DataFrame:
        """With every column that the table has today, although a snapshot may lack some."""
        if not self.users_tables:
            rows = self.source.study_table(name)
        elif name in self.users_tables:
            rows = self.source.rows(f"from {CUSTOM_SCHEMA}.{sql_name(name)} order by position")
        else:
            rows = table.empty()
        filled = pl.concat([table.empty(), rows], how="diagonal_relaxed")
        return filled.with_columns(is_simulated=self.source.is_simulated)


def users_studies(source: Source) -> list[Published]:
    tables = dict(source.rows(_USERS_TABLES).rows())
    outlines = (
        source.rows(f"from {CUSTOM_SCHEMA}.{sql_name(name)} order by position")
        for name, columns in tables.items()
        if name.endswith(outline.SUFFIX)
        and columns[: len(outline.COLUMNS)] == [c.name for c in outline.COLUMNS]
    )
    return [Published(source, outline.study_of(rows), frozenset(tables)) for rows in outlines if rows.height]
