"""What a mart or a study declares in order to become an asset."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl
from pydantic import BaseModel, ConfigDict

from assets.schema import Table
from expectations.rules import keys_ascend


class Options(BaseModel):
    """Settings of one model. Users give them in vixhouse.toml or in a Dagster run's configuration."""

    model_config = ConfigDict(extra="forbid", frozen=True)


@dataclass(frozen=True)
class Inputs:
    """What a model computes from. Any input table may be empty."""

    tables: Mapping[str, pl.DataFrame]
    is_simulated: bool = False
    #: The model's own last output under the same code and options, so that it can skip finished work.
    previous: Mapping[str, pl.DataFrame] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name]


@dataclass(frozen=True)
class Model:
    """One step of the pipeline.

    `compute(inputs)`, or `compute(inputs, options)` if the model has options, returns a frame, or a mapping
    from table name to frame if it has several tables. The warehouse conforms, sorts and stores them.

    A model `by_month` runs once for each month that has option quotes. It gets that month of every table
    that is stored by month. Of any other input it gets the rows whose `trade_date` lies in the month,
    and those of the last date before it, so that as-of joins work from the month's first day.
    """

    tables: tuple[Table, ...]
    inputs: tuple[str, ...]
    compute: Callable[..., pl.DataFrame | Mapping[str, pl.DataFrame]]
    options: type[Options] | None = None
    by_month: bool = False

    @property
    def name(self) -> str:
        return self.tables[0].name

    def run(self, inputs: Inputs, options: Options | None = None) -> dict[str, pl.DataFrame]:
        if self.options is None:
            result = self.compute(inputs)
        else:
            result = self.compute(inputs, options or self.options())
        frames = {self.name: result} if isinstance(result, pl.DataFrame) else result
        return {table.name: _in_key_order(table, table.conform(frames[table.name])) for table in self.tables}


def _in_key_order(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    # Quotes mostly arrive in order, and looking is much cheaper than sorting.
    if not table.key or frame.select(keys_ascend(table.key).all()).item():
        return frame
    return frame.sort(table.key, maintain_order=True)
