"""A study's declaration, which the pipeline, the scoreboard and the report all read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from analytics.calendars import LAST_DAY
from assets.model import Inputs, Model
from assets.studies.framework.results import Results
from assets.studies.framework.samples import Sample, StudyOptions, samples_of
from assets.studies.framework.tables import figures_table, results_table

if TYPE_CHECKING:
    from assets.studies.claims import Claim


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
    needs: str = "more data"
    kind: Literal["line", "scatter", "bar"] = "line"


@dataclass(frozen=True)
class Study:
    """Tables and figures that are computed on each sample, and claims that are judged."""

    #: The results go to `studies.<name>`, and the figures, if there are any, to `studies.<name>_figures`.
    name: str
    #: The first author in lower-case ASCII; by default the name. Several studies may belong to one paper.
    paper: str = ""
    title: str = ""
    #: Two or three sentences for readers of the report: the question and the paper's answer.
    summary: str = ""
    #: The paper's first and last day; None for a study of one's own.
    period: tuple[date, date] | None = None
    #: Empty for a study that needs no market data: it runs once, on the sample `model`.
    inputs: tuple[str, ...] = ()
    #: Is called once for each sample, as `run(inputs, options, results)`.
    run: Callable[[Inputs, Any, Results], None] | None = None
    exhibits: tuple[Exhibit, ...] = ()
    figures: tuple[Figure, ...] = ()
    options: type[StudyOptions] = StudyOptions
    claims: Sequence["Claim"] = ()
    #: Turns the inputs into what the claims' specifications get. Without it they get the inputs.
    prepare: Callable[[Inputs], Any] | None = None
    #: The tables that the claims read, if they are not `inputs`.
    claim_inputs: tuple[str, ...] = ()
    #: If no input has a row before this day, `since` has the results of `all`, and is not run apart.
    since_is_all_from: date | None = None

    def __post_init__(self) -> None:
        vars(self).update(paper=self.paper or self.name, title=self.title or self.name)
        if isinstance(self.inputs, str) or isinstance(self.claim_inputs, str):
            raise ValueError(f'inputs are a tuple of tables, such as ("{self.inputs}",)')
        for parts in (self.exhibits, self.figures, self.claims):
            names = [part.name for part in parts]
            for name in (name for name in names if names.count(name) > 1):
                raise ValueError(f"the study {self.name} declares {name!r} twice")

    @property
    def claims_read(self) -> tuple[str, ...]:
        return self.claim_inputs or self.inputs

    @cached_property
    def model(self) -> Model:
        tables = [results_table(self.name, self.title)]
        if self.figures:
            tables.append(figures_table(self.name, self.title))
        return Model(tuple(tables), self.inputs, self._compute, self.options)

    @cached_property
    def models(self) -> tuple[Model, ...]:
        """All that is built of a user's study."""
        from assets.studies.claims.judging import claims_model
        from assets.studies.framework.outline import outline_model

        judging = [claims_model([self], f"{self.name}_")] if self.claims else []
        return (self.model, outline_model(self), *judging)

    def samples(self, options: StudyOptions) -> list[Sample]:
        return samples_of(self.period, options) if self.inputs else [Sample("model")]

    def run_on(
        self, samples: Sequence[Sample], inputs: Inputs, options: StudyOptions
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The cells of its tables and the points of its figures, in the order in which they were written."""
        runs = [Results(sample) for sample in samples]
        for results in runs:
            if self.run:
                self.run(results.sample.known_to(inputs), options, results)
        cells_table, points_table = results_table(self.name, self.title), figures_table(self.name, self.title)
        cells = pl.DataFrame([cell for results in runs for cell in results.cells], schema=cells_table.schema)
        points = pl.concat(
            [points_table.empty(), *(p for results in runs for p in results.points)],
            how="diagonal",
            rechunk=True,
        )
        for column, written, declared in (
            ("exhibit", cells, self.exhibits),
            ("figure", points, self.figures),
        ):
            # It would be on no page and in no export.
            for name in set(written[column].unique()) - {part.name for part in declared}:
                raise ValueError(f"the study writes {name!r}, which is not among its {column}s")
        return cells_table.conform(_numbered(cells, "exhibit")), points_table.conform(
            _numbered(points, "figure")
        )

    def _compute(self, inputs: Inputs, options: StudyOptions) -> dict[str, pl.DataFrame]:
        """A sample that ended long ago keeps its results, unless the rows that it can see have changed."""
        samples = self.samples(options)
        digests = {s.name: s.digest(inputs) for s in samples if s.end < LAST_DAY}
        kept = [
            name for name, digest in digests.items() if inputs.previous and inputs.memo.get(name) == digest
        ]
        inputs.memo.update(digests)
        copied = ["since"] if self._is_since_all(inputs) else []
        frames = self.run_on([s for s in samples if s.name not in kept + copied], inputs, options)
        results = {}
        for table, frame in zip(self.model.tables, frames, strict=False):
            copies = [frame.filter(sample="all").with_columns(sample=pl.lit(name)) for name in copied]
            earlier = [inputs.previous[table.name].filter(sample=name) for name in kept]
            results[table.name] = pl.concat([frame, *copies, *earlier])
        return results

    def _is_since_all(self, inputs: Inputs) -> bool:
        first = self.since_is_all_from
        return bool(self.period and first) and not any(
            (inputs[name]["trade_date"] < first).any() for name in self.inputs
        )


def _numbered(frame: pl.DataFrame, group: str) -> pl.DataFrame:
    return frame.with_columns(position=pl.int_range(pl.len()).over("sample", group))
