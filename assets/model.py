"""What a mart or a study declares in order to become an asset."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, get_args

import polars as pl
from pydantic import BaseModel, ConfigDict

from assets.schema import Table
from expectations.rules import keys_ascend

CUSTOM_SCHEMA = "custom"
Kind = Literal["view", "whole", "by_month"]


class Options(BaseModel):
    """Settings of one model. Users give them in vixhouse.toml or in a Dagster run's configuration."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class StoredFrames(Mapping[str, pl.DataFrame]):
    """Tables that are read when first used."""

    def __init__(self, scans: Mapping[str, pl.LazyFrame]) -> None:
        self._scans = scans
        self._read: dict[str, pl.DataFrame] = {}

    def scan(self, name: str) -> pl.LazyFrame:
        return self._scans[name]

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self._read:
            self._read[name] = self._scans[name].collect()
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._scans

    def __iter__(self) -> Iterator[str]:
        return iter(self._scans)

    def __len__(self) -> int:
        return len(self._scans)

    def __or__(self, other: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
        return {**self, **other}


@dataclass(frozen=True)
class Inputs:
    """What a model computes from. Any input table may be empty."""

    tables: Mapping[str, pl.DataFrame]
    is_simulated: bool = False
    #: The model's own last output under the same code and options, so that it can skip finished work.
    previous: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    #: What the model noted beside that output. What it leaves here is kept for its next run.
    memo: dict[str, str] = field(default_factory=dict)
    #: The inputs that may not fit in memory.
    large: frozenset[str] = frozenset()

    def scan(self, name: str) -> pl.LazyFrame:
        """An input without reading it, for a table of quotes that is too large for memory."""
        return self.tables.scan(name) if isinstance(self.tables, StoredFrames) else self[name].lazy()

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self.tables:
            raise KeyError(f"{name} is not among the model's inputs")
        return self.tables[name]


@dataclass(frozen=True)
class Origin:
    """Where a model is written."""

    file: Path = Path()
    #: A digest of its code, and of the code that it imports.
    version: str = ""
    #: For a SQL model: the query, with its references filled in.
    sql: str | None = None
    #: The object whose method computes it, such as a Study.
    owner: object = None


@dataclass(frozen=True)
class Model:
    """One step of the pipeline.

    `compute(inputs)`, or `compute(inputs, options)` if the model has options, returns a frame, or a mapping
    from table name to frame if it has several tables. The warehouse conforms, sorts and stores them.

    Its `kind` says how it is built and published:

    - "whole": computed in one piece, and published as a table.
    - "by_month", which `by_month=True` says too: it runs once for each month that has option quotes. It gets
      that month of every table that goes by month. Of any other input it gets the rows whose `trade_date`
      lies in the month, and those of the last date before it, so that as-of joins work from the first day.
    - "view": checked like a table, but published as its query, `sql`. Our views of the quotes also go
      `by_month`. Their rows are never stored, and their `compute` gives a lazy frame.
    """

    tables: tuple[Table, ...]
    inputs: tuple[str, ...]
    compute: Callable[..., pl.DataFrame | pl.LazyFrame | Mapping[str, pl.DataFrame]]
    options: type[Options] | None = None
    by_month: bool = False
    #: The loader fills this in.
    origin: Origin = field(default=Origin(), compare=False)
    kind: Kind = "whole"
    #: A view's query in DuckDB's SQL, with each input as one quoted name: from "marts.futures_daily".
    sql: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise ValueError(f"a model's kind is one of {', '.join(get_args(Kind))}, not {self.kind!r}")
        if self.kind == "view" and not (self.sql and len(self.tables) == 1):
            raise ValueError("a view has one table, and needs its query as sql=")
        if self.kind != "view" and (self.by_month or self.kind == "by_month"):
            vars(self).update(kind="by_month", by_month=True)

    @property
    def name(self) -> str:
        return self.tables[0].name

    @property
    def related(self) -> tuple[str, ...]:
        """The tables of other models that its rules look into."""
        named = [rule.reference[0] for table in self.tables for rule in table.all_rules if rule.reference]
        return tuple(name for name in dict.fromkeys(named) if all(name != own.name for own in self.tables))

    @property
    def reads(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.inputs, *self.related]))

    @property
    def may_fail(self) -> bool:
        """A study or a user's model. If it fails, the marts are published without it."""
        return self.tables[0].layer in ("studies", CUSTOM_SCHEMA)

    @property
    def is_users(self) -> bool:
        return self.tables[0].layer == CUSTOM_SCHEMA

    @property
    def is_stored(self) -> bool:
        """Not our views of the quotes. A user's is, so that its last good rows outlive a failure."""
        return not (self.kind == "view" and self.by_month) or self.may_fail

    def run(self, inputs: Inputs, options: Options | None = None) -> dict[str, pl.DataFrame]:
        if self.options is None:
            result = self.compute(inputs)
        else:
            result = self.compute(inputs, options or self.options())
        if isinstance(result, pl.LazyFrame):
            # The streaming engine would shuffle rows that are in order already. A chunk for each file
            # would double the cost of all that compares a row with the one before.
            result = result.collect(engine="in-memory").rechunk()
        frames = {self.name: result} if isinstance(result, pl.DataFrame) else result
        return {table.name: _in_key_order(table, table.conform(frames[table.name])) for table in self.tables}


def _in_key_order(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    # Quotes mostly arrive in order, and looking is much cheaper than sorting.
    if not table.key or frame.select(keys_ascend(table.key).all()).item():
        return frame
    return frame.sort(table.key, maintain_order=True)
