"""The date ranges on which a study runs."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from hashlib import sha256
from typing import Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from analytics.calendars import FIRST_DAY, LAST_DAY
from assets.model import Inputs, Options

_OUTCOMES_TAKE = timedelta(days=2 * 365)


class StudyOptions(Options):
    start: date | None = Field(
        default=None, description="First day (YYYY-MM-DD) of an extra sample named custom."
    )
    end: date | None = Field(default=None, description="Last day (YYYY-MM-DD) of the sample named custom.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("start is after end")
        return self


@dataclass(frozen=True)
class Sample:
    """`name` is paper, since, all or custom; or model, for results that need no market data."""

    name: str
    start: date = FIRST_DAY
    end: date = LAST_DAY

    def cut(self, frame: pl.DataFrame) -> pl.DataFrame:
        days = frame["trade_date"]
        if days.dtype != pl.Date or days.has_nulls() or not days.is_sorted():
            return frame.filter(pl.col("trade_date").is_between(self.start, self.end))
        dates = days.to_numpy()
        return frame[
            dates.searchsorted(np.datetime64(self.start)) : dates.searchsorted(
                np.datetime64(self.end), "right"
            )
        ]

    def known_to(self, inputs: Inputs) -> Inputs:
        """All that came before the sample's end, and enough after it to see how its last days turned out."""
        if self.end >= LAST_DAY:
            return inputs
        known = Sample(self.name, date.min, self.end + _OUTCOMES_TAKE)
        tables = {
            name: known.cut(rows) if rows.schema.get("trade_date") == pl.Date else rows
            for name, rows in inputs.tables.items()
        }
        return replace(inputs, tables=tables)

    def digest(self, inputs: Inputs) -> str:
        """Changes with the rows that the sample can see, but not with the files that they came from."""
        digest = sha256(repr((self, inputs.is_simulated)).encode())
        for name, rows in self.known_to(inputs).tables.items():
            digest.update(f"{name} {rows.schema} {rows.height}".encode())
            # The raw tables are in the order of their files.
            is_loaded = name.startswith(("raw.", "staging."))
            hashes = rows.drop("load_id", strict=False).hash_rows().sort() if is_loaded else rows.hash_rows()
            digest.update(hashes.to_numpy().tobytes())
        return digest.hexdigest()

    def within(self, start: date, end: date) -> "Sample":
        """A sub-period."""
        return Sample(self.name, max(self.start, start), min(self.end, end))


def samples_of(paper_period: tuple[date, date] | None, options: StudyOptions) -> list[Sample]:
    samples = []
    if paper_period:
        start, end = paper_period
        samples += [Sample("paper", start, end), Sample("since", end + timedelta(days=1))]
    samples.append(Sample("all"))
    if options.start or options.end:
        samples.append(Sample("custom", options.start or FIRST_DAY, options.end or LAST_DAY))
    return samples
