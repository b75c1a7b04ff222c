"""A page for each paper, and one for each study of our own."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from assets.columns import OK
from assets.report._conclusions import conclusions_section
from assets.report._exhibits import exhibit_part, figure_part
from assets.report._printed import verdict_summary, verdict_tiles
from assets.report._since import since_section
from assets.report.blocks import Block, Note, Page, Section, Tiles, grid
from assets.report.source import Source
from assets.report.words import counted, day_name, short_day
from assets.studies.framework import Study, all_studies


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
    cells = {study.name: _shown(source, study.name) for study in paper.studies}
    claims = source.study_table("conclusions").filter(paper=paper.key)
    sections = [conclusions_section(claims, source.is_simulated)] if main.period and claims.height else []
    if printed.height:
        lead = verdict_summary(printed, source.is_simulated)
        guide = Note("The tabs “Beside the paper” below set each printed number over ours.")
        sections.append(Section("Do its numbers come back?", lead, [Tiles(verdict_tiles(printed)), guide]))
    if main.period and not source.is_simulated:
        sections.append(since_section(main, cells[main.name]))
    for study in paper.studies:
        own = printed.filter(pl.col("study").fill_null(main.name) == study.name)
        tables, figures = _tables(study, cells[study.name], own), _figures(source, study)
        if study is main:
            sections += [*_leaders(cells[study.name]), Section("Tables", "", tables)]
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


def _shown(source: Source, table: str) -> pl.DataFrame:
    """A simulated market has neither the paper's years nor those since, whatever its dates."""
    rows = source.study_table(table)
    return rows.filter(~pl.col("sample").is_in(["paper", "since"])) if source.is_simulated else rows


def _tables(study: Study, cells: pl.DataFrame, printed: pl.DataFrame) -> list[Block]:
    parts = [(e, cells.filter(exhibit=e.name), printed.filter(exhibit=e.name)) for e in study.exhibits]
    return [
        exhibit_part(exhibit, own, numbers) for exhibit, own, numbers in parts if own.height or numbers.height
    ]


def _figures(source: Source, study: Study) -> list[Block]:
    if not study.figures:
        return []
    points = _shown(source, f"{study.name}_figures")
    return [figure_part(study, figure, points.filter(figure=figure.name)) for figure in study.figures]


def _leaders(cells: pl.DataFrame) -> list[Section]:
    """For a study that ranks its rows: who leads the first panel of each variant."""
    ranks = cells.filter(sample="all", column_label="rank", status=OK)
    leaders = (
        ranks.filter(pl.col("panel") == pl.col("panel").first().over("variant"))
        .group_by("variant", maintain_order=True)
        .agg(
            pl.col("n_obs", "sample_start", "sample_end").first(),
            best=pl.col("row_label").filter(pl.col("estimate") == 1).str.join("; "),
            methods=pl.len(),
        )
        .sort("n_obs", descending=True, maintain_order=True)
    )
    if leaders.is_empty():
        return []
    widest = leaders.row(0, named=True)
    lead = (
        f"On the largest sample, of {counted(widest['n_obs'], 'contract-day')}, the closest of "
        f"{widest['methods']} methods is “{widest['best']}”. Other methods need more data, and are ranked "
        "on the days that have it."
    )
    columns = {
        "Sample": leaders["variant"].to_list(),
        "Closest": leaders["best"].to_list(),
        "Methods": [str(count) for count in leaders["methods"]],
        "Contract-days": [f"{count:,}" for count in leaders["n_obs"]],
        "Dates": [
            f"{short_day(a)} to {short_day(b)}" for a, b in leaders["sample_start", "sample_end"].rows()
        ],
    }
    note = "A lead on a few days means little: the tests below say which differences are significant."
    return [Section("Which comes closest?", lead, [grid(columns, "", [note], ["Closest", "Dates"])])]
