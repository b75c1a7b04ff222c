"""What the report reads: the published file, and the findings of `vixhouse status`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import duckdb
import polars as pl

from assets.connection import connect, out_of_date
from assets.errors import UserError
from assets.finding import Finding
from assets.home import Home

#: What a query raises if the file lacks a table or a column of this release.
OLDER_FILE_ERRORS = (duckdb.CatalogException, duckdb.BinderException, pl.exceptions.ColumnNotFoundError)
OLDER_SNAPSHOT = (
    "This needs what the snapshot's release did not publish. A snapshot never changes: use the release that "
    "vixhouse snapshot --list shows, or read it with vixhouse sql."
)


@dataclass(frozen=True)
class Source:
    db: duckdb.DuckDBPyConnection
    is_simulated: bool
    published_at: datetime
    #: The last day that the market's pages may know of, if the reader chose one.
    until: date | None
    #: None where there is only the file, as in a snapshot.
    status: Sequence[Finding] | None = None
    snapshot: str | None = None

    def rows(self, query: str, **parameters: Any) -> pl.DataFrame:
        """`$until` in the query is the last day to show."""
        if "$until" in query:
            parameters["until"] = self.until or date.max
        return self.db.sql(query, params=parameters).pl()

    def warnings(self) -> list[str]:
        """For the top of every page. A failed model of the user's is told under Data quality."""
        frozen = [f"This is the snapshot “{self.snapshot}”, not the newest data."] if self.snapshot else []
        return [*frozen, *(warning for warning in out_of_date(self.db) if warning.startswith("studies."))]

    def study_table(self, name: str) -> pl.DataFrame:
        return self.rows(f'from studies."{name}" order by position')


@contextmanager
def open_source(
    home: Home, until: date | None = None, status: Sequence[Finding] | None = None
) -> Iterator[Source]:
    with connect(home) as db:
        try:
            [(is_simulated, published_at)] = db.sql(
                "select is_simulated, published_at from meta.warehouse"
            ).fetchall()
            yield Source(db, is_simulated, published_at, until, status, home.snapshot)
        except OLDER_FILE_ERRORS as error:
            if home.snapshot:
                raise UserError(OLDER_SNAPSHOT) from error
            raise UserError(
                f"{home.database} lacks tables or columns of this release. vixhouse build writes it anew."
            ) from error
