"""A page for each paper, and one for each study of our own."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from assets.columns import OK
from assets.report._blocks import Block, Cell, Missing, Note, Page, Section, Tiles, grid
from assets.report._exhibits import exhibit_part, figure_part
from assets.report._journal import split
from assets.report._printed import verdict_summary, verdict_tiles
from assets.report._source import Source
from assets.report._words import counted, day_name, sentences, slug
from assets.studies._framework import Study, all_studies
from assets.studies._framework.tables import CELL_KEY

_LEVEL = 0.05
_FATES = ("Same sign, significant", "Not significant", "Opposite sign, significant")


@dataclass(frozen=True)
class Paper:
    #: The study on market data comes first.
    studies: Sequence[Study]

    @property
    def key(self) -> str:
        return self.studies[0].paper

    @property
    def page(self) -> str:
        return self.key if self.studies[0].period else self.studies[0].name

    @property
    def citation(self) -> str:
        return self.studies[0].title.partition(":")[0]

    @property
    def short_name(self) -> str:
        return self.citation.split()[0].rstrip(",") if self.studies[0].period else self.page.capitalize()


def all_papers() -> list[Paper]:
    studies = sorted(all_studies(), key=lambda study: (study.period is None, not study.inputs))
    keys = dict.fromkeys(study.paper for study in studies)
    return [Paper([study for study in studies if study.paper == key]) for key in keys]


def paper_page(source: Source, paper: Paper, replication: pl.DataFrame) -> Page:
    main, printed = paper.studies[0], replication.filter(paper=paper.key)
    cells = {study.name: source.study_table(study.name) for study in paper.studies}
    sections = []
    if printed.height:
        lead = verdict_summary(printed, source.is_simulated)
        guide = Note("Each table below has the printed numbers over ours, on its tab “Beside the paper”.")
        sections.append(Section("Do its numbers come back?", lead, [Tiles(verdict_tiles(printed)), guide]))
    if main.period and not source.is_simulated:
        sections.append(_years_since(main, cells[main.name]))
    for study in paper.studies:
        own = printed.filter(pl.col("study").fill_null(main.name) == study.name)
        tables, figures = _tables(study, cells[study.name], own), _figures(source, study)
        if study is main:
            sections += [Section("Tables", _winners(cells[study.name]), tables)]
            sections += [Section("Figures", "", figures)] if figures else []
        else:
            title = study.title.rpartition(": ")[2]
            sections.append(Section(title[:1].upper() + title[1:], study.summary, [*tables, *figures]))
    return Page(
        paper.page, paper.short_name, main.title, main.summary, sections, whole_warehouse_note(source)
    )


def whole_warehouse_note(source: Source) -> list[Block]:
    if source.until is None:
        return []
    return [Note(f"This page covers all that is loaded, also what came after {day_name(source.until)}.")]


def _tables(study: Study, cells: pl.DataFrame, printed: pl.DataFrame) -> list[Block]:
    parts = [(e, cells.filter(exhibit=e.name), printed.filter(exhibit=e.name)) for e in study.exhibits]
    return [
        exhibit_part(exhibit, own, numbers) for exhibit, own, numbers in parts if own.height or numbers.height
    ]


def _figures(source: Source, study: Study) -> list[Block]:
    if not study.figures:
        return []
    points = source.study_table(f"{study.name}_figures")
    return [figure_part(study, figure, points.filter(figure=figure.name)) for figure in study.figures]


def _winners(cells: pl.DataFrame) -> str:
    """Names the leaders of a study that ranks its rows, by the first panel of each variant."""
    ranks = cells.filter(sample="all", column_label="rank", status=OK)
    leads = []
    for variant, rows in split(ranks, "variant").items():
        best = rows.filter(panel=rows["panel"][0], estimate=1)
        size = counted(best["n_obs"][0], "contract-day")
        leads.append(f"On the sample “{variant}” ({size}), {' and '.join(best['row_label'])} comes first.")
    return sentences(*leads)


def _years_since(study: Study, cells: pl.DataFrame) -> Section:
    title, labels = "Does it hold in the years since?", list(CELL_KEY[1:])
    tested = cells.filter(status=OK).drop_nulls(["estimate", "std_error", "p_value"])
    pairs = tested.filter(pl.col("p_value") < _LEVEL, sample="paper").join(
        tested.filter(sample="since"), on=labels, suffix="_since", maintain_order="left"
    )
    if pairs.is_empty():
        return Section(title, "", [_nothing_to_compare(cells)])
    fates = pairs.with_columns(
        fate=pl.when(pl.col("p_value_since") >= _LEVEL)
        .then(1)
        .when(pl.col("estimate") * pl.col("estimate_since") > 0)
        .then(0)
        .otherwise(2)
    )
    kept, faded, turned = ((fates["fate"] == index).sum() for index in range(len(_FATES)))
    lead = (
        f"Of {counted(pairs.height, 'estimate')} that we find significant on the paper's sample, {kept:,} keep their "
        f"sign and significance since, {faded:,} fade and {turned:,} change sign."
    )
    by_exhibit = split(fates, "exhibit")
    shown = [exhibit for exhibit in study.exhibits if exhibit.name in by_exhibit]
    columns = {"Table": [Cell(e.name, link=f"#{slug(e.name + ' ' + e.title)}") for e in shown]}
    columns["Subject"] = [Cell(exhibit.title) for exhibit in shown]
    for index, fate in enumerate(_FATES):
        columns[fate] = [Cell(str((by_exhibit[e.name]["fate"] == index).sum())) for e in shown]
    note = (
        f"Estimates with a standard error, tested against zero at {_LEVEL:.0%}, in every variant. They share their "
        "data, so the counts are a guide to the tables and not a test."
    )
    return Section(title, lead, [grid(columns, notes=[note], text_columns=["Subject"])])


def _nothing_to_compare(cells: pl.DataFrame) -> Block:
    since = cells.filter(sample="since")
    if (since["status"] == OK).any():
        return Note(
            "No tested estimate has a significant result on the paper's sample and a result since. The tab "
            "“The years since” of each table shows what the later data gives."
        )
    needs = since["needs"].drop_nulls()
    return Missing(
        sentences("There are no results since the paper's sample.", *(f"They need {n}." for n in needs[:1]))
    )
