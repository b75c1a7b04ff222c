"""A study run on the published tables, and its results."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any

import polars as pl

from assets.connection import SIMULATED_NOTICE, is_simulated, sql_name
from assets.errors import UsageError
from assets.home import Home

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
        return replace(self, _cells=self._cells.filter(exhibit=exhibit))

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
        return [self._study.title, *([SIMULATED_NOTICE] if self.is_simulated else [])]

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


def run_study(home: Home, db: "DuckDBPyConnection", name: str, given: Mapping[str, Any]) -> StudyResult:
    from assets.model import Inputs
    from orchestration.engine.settings import read_section

    studies = _studies(home, name)
    if name not in studies:
        raise UsageError(f"there is no study {name!r}. Choose from {', '.join(studies)}.")
    study, model = studies[name]
    has_dates = bool(given.keys() & {"start", "end"})
    if has_dates and not study.inputs:
        raise UsageError(f"{name} needs no market data, so it takes no dates")
    # A date in vixhouse.toml must not close a range that the caller left open.
    options = read_section(home, model.name, study.options, {"start": None, "end": None, **given}, "study()")
    # A simulated market has neither the paper's years nor those since, whatever its dates.
    wanted = ["custom"] if has_dates else ["all", "model", *([] if is_simulated(db) else ["paper", "since"])]
    samples = [sample for sample in study.samples(options) if sample.name in wanted]
    tables = {own: _published(db, table) for own, table in zip(study.inputs, model.inputs, strict=True)}
    inputs = Inputs(tables, is_simulated(db))
    return StudyResult(study, *study.run_on(samples, inputs, options), inputs.is_simulated)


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


def _published(db: "DuckDBPyConnection", table: str) -> pl.DataFrame:
    rows = db.sql(f"from {'.'.join(map(sql_name, table.split('.')))}").pl()
    return rows.drop("is_simulated") if table.startswith(("marts.", "studies.")) else rows


def _widest(rows: pl.DataFrame, sample: str | None) -> pl.DataFrame:
    there = rows["sample"].unique().sort().to_list()
    chosen = sample or next((name for name in ("custom", "all", *there) if name in there), None)
    if chosen not in there:
        raise UsageError(
            f"there is nothing to draw for the sample {chosen!r}. Choose from {', '.join(there)}."
        )
    return rows.filter(sample=chosen)
