"""A study's declaration, which the pipeline, the scoreboard and the report all read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from hashlib import sha256
from typing import Any, Literal

import polars as pl

from analytics.calendars import LAST_DAY
from assets.model import Inputs, Model
from assets.studies.framework.results import Results
from assets.studies.framework.samples import Sample, StudyOptions, samples_of
from assets.studies.framework.tables import figures_table, results_table


@dataclass(frozen=True)
class Exhibit:
    """A table of results. `name` is the paper's, such as "Table 3"; `note` gives the units and the method."""

    name: str
    title: str
    note: str = ""


@dataclass(frozen=True)
class Figure:
    """Axis labels carry their units. `needs` names the files that would fill an empty figure."""

    name: str
    title: str
    x_label: str
    y_label: str
    needs: str
    kind: Literal["line", "scatter", "bar"] = "line"


@dataclass(frozen=True)
class Study:
    #: The results go to `studies.<name>`, and the figures, if there are any, to `studies.<name>_figures`.
    name: str
    #: The first author in lower-case ASCII. Several studies may belong to one paper.
    paper: str
    title: str
    #: Two or three sentences for readers of the report: the question and the paper's answer.
    summary: str
    #: The paper's first and last day; None for a study of our own.
    period: tuple[date, date] | None
    #: Empty for a study that needs no market data: it runs once, on the sample `model`.
    inputs: tuple[str, ...]
    run: Callable[[Inputs, Any, Results], None]
    exhibits: tuple[Exhibit, ...]
    figures: tuple[Figure, ...] = ()
    options: type[StudyOptions] = StudyOptions

    @cached_property
    def model(self) -> Model:
        tables = [results_table(self.name, self.title)]
        if self.figures:
            tables.append(figures_table(self.name, self.title))
        return Model(tuple(tables), self.inputs, self._compute, self.options)

    @cached_property
    def models(self) -> tuple[Model, ...]:
        """All that is built of a user's study."""
        return (self.model,)

    def samples(self, options: StudyOptions) -> list[Sample]:
        return samples_of(self.period, options) if self.inputs else [Sample("model")]

    def run_on(
        self, samples: Sequence[Sample], inputs: Inputs, options: StudyOptions
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The cells of its tables and the points of its figures, in the order in which they were written."""
        runs = [Results(sample) for sample in samples]
        for results in runs:
            self.run(results.sample.known_to(inputs), options, results)
        cells_table, points_table = results_table(self.name, self.title), figures_table(self.name, self.title)
        cells = pl.DataFrame([cell for results in runs for cell in results.cells], schema=cells_table.schema)
        points = pl.concat(
            [points_table.empty(), *(p for results in runs for p in results.points)], how="diagonal"
        )
        return cells_table.conform(_numbered(cells, "exhibit")), points_table.conform(
            _numbered(points, "figure")
        )

    def _compute(self, inputs: Inputs, options: StudyOptions) -> dict[str, pl.DataFrame]:
        """A sample that ended long ago keeps its results, unless the rows that it can see have changed."""
        samples = self.samples(options)
        digests = {s.name: _digest(s.known_to(inputs)) for s in samples if s.end < LAST_DAY}
        kept = [
            name for name, digest in digests.items() if inputs.previous and inputs.memo.get(name) == digest
        ]
        inputs.memo.update(digests)
        frames = self.run_on([sample for sample in samples if sample.name not in kept], inputs, options)
        return {
            table.name: pl.concat([frame, inputs.previous[table.name].filter(pl.col("sample").is_in(kept))])
            if kept
            else frame
            for table, frame in zip(self.model.tables, frames, strict=False)
        }


def _digest(inputs: Inputs) -> str:
    digest = sha256(repr(inputs.is_simulated).encode())
    for name, rows in inputs.tables.items():
        digest.update(f"{name} {rows.schema} {rows.height}".encode())
        digest.update(rows.hash_rows().to_numpy().tobytes())
    return digest.hexdigest()


def _numbered(frame: pl.DataFrame, group: str) -> pl.DataFrame:
    return frame.with_columns(position=pl.int_range(pl.len()).over("sample", group))
