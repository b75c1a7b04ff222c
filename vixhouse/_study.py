"""A study run on the published tables, and its results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from html import escape
from typing import TYPE_CHECKING, Any

import polars as pl

from assets.connection import SIMULATED_NOTICE, is_simulated
from assets.errors import UsageError, UserError
from assets.home import Home
from vixhouse._current_tables import CurrentTables

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection
    from matplotlib.figure import Figure

    from assets.model import Model
    from assets.report.blocks import Grid
    from assets.studies.framework import Study


@dataclass(frozen=True, repr=False)
class StudyResult:
    """Prints as the journal's tables. `result["Table 3"]` keeps one of them."""

    _study: "Study"
    _cells: pl.DataFrame
    _points: pl.DataFrame
    is_simulated: bool
    _judged: Callable[[], tuple[pl.DataFrame, pl.DataFrame]]
    #: Ours take seconds to judge, and the options do not change their verdicts.
    _prints_claims: bool = False

    @property
    def conclusions(self) -> pl.DataFrame:
        """A row for each claim and sample, with its verdict and support."""
        return self._judged()[0]

    @property
    def specifications(self) -> pl.DataFrame:
        """Every estimate behind the conclusions."""
        return self._judged()[1]

    @property
    def exhibits(self) -> list[str]:
        """The names of its tables."""
        return [exhibit.name for exhibit in self._study.exhibits if exhibit.name in self._cells["exhibit"]]

    @property
    def figures(self) -> list[str]:
        """The names of the figures that have something to draw."""
        return [figure.name for figure in self._study.figures if figure.name in self._points["figure"]]

    def __getitem__(self, exhibit: str) -> "StudyResult":
        if exhibit not in self.exhibits:
            raise UsageError(f"there is no table {exhibit!r}. Choose from {', '.join(self.exhibits)}.")
        return replace(self, _cells=self._cells.filter(exhibit=exhibit), _prints_claims=False)

    def to_frame(self) -> pl.DataFrame:
        """A row for each cell, with the columns of the study's table in the warehouse."""
        return self._cells.with_columns(is_simulated=self.is_simulated)

    def plot(self, figure: str | None = None, sample: str | None = None) -> "Figure":
        """One of `figures`, by default the first, on the widest sample. Without any, the first table."""
        from assets.report.study_figures import estimates_figure, study_figure

        if figure is None and not self.figures:
            return estimates_figure(self._study, _widest(self._cells, sample), self.is_simulated)
        name = figure or self.figures[0]
        if name in self.exhibits and name not in self.figures:
            return estimates_figure(self._study, _widest(self[name]._cells, sample), self.is_simulated)
        if name not in self.figures:
            raise UsageError(
                f"nothing is drawn for {name!r}. Choose from {', '.join(self.figures + self.exhibits)}."
            )
        (declared,) = (figure for figure in self._study.figures if figure.name == name)
        return study_figure(declared, _widest(self._points.filter(figure=name), sample), self.is_simulated)

    def __repr__(self) -> str:
        from assets.report.plain_tables import as_text

        return "\n\n".join([*self._heading(), *map(as_text, self._grids())])

    def _repr_html_(self) -> str:
        from assets.report.plain_tables import as_html

        return "".join(
            [*(f"<p><b>{escape(x)}</b></p>" for x in self._heading()), *map(as_html, self._grids())]
        )

    def _heading(self) -> list[str]:
        verdicts = [
            "{claim} Sample {sample}: {verdict}; support: {support}. {evidence}".format(**row)
            for row in (self.conclusions.iter_rows(named=True) if self._prints_claims else ())
        ]
        return [self._study.title, *([SIMULATED_NOTICE] if self.is_simulated else []), *verdicts]

    def _grids(self) -> list["Grid"]:
        from assets.report.journal import SAMPLES, journal_table

        grids = []
        for exhibit in self._study.exhibits:
            cells = self._cells.filter(exhibit=exhibit.name)
            panels = cells.partition_by("sample", "variant", "panel", as_dict=True)
            for number, ((sample, *labels), panel) in enumerate(panels.items(), start=1):
                scope = ", ".join(filter(None, (SAMPLES[sample].lower(), *labels)))
                grid = journal_table(panel, f"{exhibit.name}. {exhibit.title} ({scope})")
                note = [exhibit.note] if exhibit.note and number == len(panels) else []
                grids.append(replace(grid, notes=[*grid.notes, *note]))
        return grids


def list_studies(home: Home) -> pl.DataFrame:
    rows = [
        (name, study.title, ", ".join(study.options.model_fields))
        for name, (study, _) in _studies(home).items()
    ]
    return pl.DataFrame(rows, ["name", "title", "options"], orient="row")


def run_study(
    home: Home, db: "DuckDBPyConnection", chosen: "str | Study", given: Mapping[str, Any]
) -> StudyResult:
    from assets.model import Inputs
    from assets.studies.claims.judging import judged
    from orchestration.engine.settings import read_section

    study, section = _found(home, chosen) if isinstance(chosen, str) else (chosen, f"custom.{chosen.name}")
    has_dates = bool(given.keys() & {"start", "end"})
    if has_dates and not study.inputs:
        raise UsageError(f"{study.name} needs no market data, so it takes no dates")
    # A date in vixhouse.toml must not close a range that the caller left open.
    options = read_section(home, section, study.options, {"start": None, "end": None, **given}, "study()")
    # A simulated market has neither the paper's years nor those since, whatever its dates.
    wanted = ["custom"] if has_dates else ["all", "model", *([] if is_simulated(db) else ["paper", "since"])]
    samples = [sample for sample in study.samples(options) if sample.name in wanted]
    names = dict.fromkeys([*study.inputs, *(study.claims_read if study.claims else ())])
    tables = CurrentTables(home, db)
    rows = {name: tables.read(name) for name in names}
    inputs = Inputs({name: rows[name] for name in study.inputs}, is_simulated(db))
    judge = partial(judged, study, replace(inputs, tables=rows), samples if has_dates else ())
    cells, points = study.run_on(samples, inputs, options)
    return StudyResult(study, cells, points, inputs.is_simulated, cache(judge), section.startswith("custom."))


def _found(home: Home, name: str) -> tuple["Study", str]:
    """The study, and its section of vixhouse.toml."""
    studies = _studies(home, name)
    if found := studies.get(name) or studies.get(name.removeprefix("custom.")):
        return found[0], found[1].name
    from orchestration.loader.catalog import load_catalog

    if broken := load_catalog(home).custom.broken.get(f"custom.{name.removeprefix('custom.').lower()}"):
        raise UserError(str(broken.fault))
    raise UsageError(f"there is no study {name!r}. Choose from {', '.join(studies)}.")


def _studies(home: Home, wanted: str | None = None) -> dict[str, tuple["Study", "Model"]]:
    """The user's own code is run only if ours has no study of that name."""
    from assets.studies.framework import Study, all_studies

    found = {study.name: (study, study.model) for study in all_studies()}
    if wanted not in found:
        from orchestration.loader.catalog import load_catalog

        for model in load_catalog(home).custom.models.values():
            if isinstance(study := model.origin.owner, Study):
                found[model.name if study.name in found else study.name] = (study, model)
    return found


def _widest(rows: pl.DataFrame, sample: str | None) -> pl.DataFrame:
    there = rows["sample"].unique().sort().to_list()
    chosen = sample or next((name for name in ("custom", "all", *there) if name in there), None)
    if chosen not in there:
        raise UsageError(
            f"there is nothing to draw for the sample {chosen!r}. Choose from {', '.join(there)}."
        )
    return rows.filter(sample=chosen)
