"""What a module of assets/raw/sources declares in order to become a kind of source."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from assets import columns as c
from assets.schema import Column, Table


@dataclass(frozen=True)
class ParsedTable(Table):
    """A table of the readers' output whose rows each tell of a subject, such as a contract, on a day."""

    subject: pl.Expr = field(kw_only=True, compare=False)
    day: pl.Expr = field(kw_only=True, compare=False)
    #: The column that matters most, if one does.
    value: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False)
class SourceKind:
    """A publisher's table that has a row for each subject and day.

    From this follow its recognition, its reading in any format, `raw.NAME` with every file's rows, and
    `staging.NAME` with one row for each key.
    """

    name: str
    #: What one row is.
    description: str
    #: The layout's name in meta.loads, and who writes such files.
    layout: str
    publisher: str
    #: The file's columns, each with the names that it goes by, separated by commas. A file needs them all.
    fields: Mapping[Column, str]
    #: The columns that tell the subject and the day, and the one that matters most.
    subject: str
    day: str
    value: str
    #: The stored form of the fields that are not stored as they are written.
    cleaned: Mapping[str, pl.Expr] = field(default_factory=dict)
    #: When a cleaned row is set aside, by the reason. A row without a day or a count is set aside anyway.
    faults: Mapping[str, pl.Expr] = field(default_factory=dict)

    @cached_property
    def parsed(self) -> ParsedTable:
        return ParsedTable(
            f"parsed.{self.name}",
            f"{self.description} Stored as {self.name}.parquet.",
            ("part", self.subject, self.day),
            (c.PART, c.LINE, *self.fields),
            subject=pl.col(self.subject),
            day=pl.col(self.day),
            value=self.value,
        )
