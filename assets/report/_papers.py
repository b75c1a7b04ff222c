"""A page for each paper, and one for each study of our own or of the user's."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from assets.columns import OK
from assets.report._conclusions import conclusions_section
from assets.report._exhibits import exhibit_part, figure_part
from assets.report._printed import verdict_summary, verdict_tiles
from assets.report._since import since_section
from assets.report._studies import Published, users_studies
from assets.report.blocks import Block, Columns, Missing, Note, Page, Section, Tiles, grid
from assets.report.source import Source
from assets.report.words import counted, day_name, short_day
from assets.studies.framework import Study, all_studies
from assets.studies.replication import TABLE as REPLICATION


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
    main = paper.studies[0]
    sections = _sections(
        [Published(source, study) for study in paper.studies], replication.filter(paper=paper.key)
    )
    return Page(
        paper.page, paper.short_name, main.title, main.summary, sections, whole_warehouse_note(source)
    )


def users_pages(source: Source, ours: Sequence[Page]) -> list[Page]:
    """A page for each study of the user's, named for it unless one of ours has that name."""
    taken, pages = {page.name for page in ours}, []
    for published in users_studies(source):
        study = published.study
        name = f"custom-{study.name}" if study.name in taken else study.name
        opening = [*map(Missing, published.warnings()), *whole_warehouse_note(source)]
        sections = _sections([published], REPLICATION.empty())
        pages.append(Page(name, study.name, study.title, study.summary, sections, opening))
    return pages


def _sections(studies: Sequence[Published], printed: pl.DataFrame) -> list[Section]:
    main, is_simulated = studies[0].study, studies[0].source.is_simulated
    claims = studies[0].conclusions
    sections = [conclusions_section(claims, is_simulated)] if claims.height else []
    if printed.height:
        guide = Note("The tabs “Beside the paper” below set each printed number over ours.")
        lead = verdict_summary(printed, is_simulated)
        sections.append(Section("Do its numbers come back?", lead, [Tiles(verdict_tiles(printed)), guide]))
    for published in studies:
        study, cells = published.study, _shown(published.cells)
        own = printed.filter(pl.col("study").fill_null(main.name) == study.name)
        tables, figures = _tables(study, cells, own), _figures(published)
        if study is not main:
            title = study.title.rpartition(": ")[2]
            sections.append(Section(title[:1].upper() + title[1:], study.summary, [*tables, *figures]))
            continue
        sections += [since_section(main, cells)] if main.period and not is_simulated else []
        sections += [] if published.users_tables else _leaders(cells)
        sections += [
            Section(title, "", parts) for title, parts in (("Tables", tables), ("Figures", figures)) if parts
        ]
    return sections


def whole_warehouse_note(source: Source) -> list[Block]:
    if source.until is None:
        return []
    return [Note(f"This page covers all that is loaded, also what came after {day_name(source.until)}.")]


def _shown(rows: pl.DataFrame) -> pl.DataFrame:
    """A simulated market has neither the paper's years nor those since, whatever its dates."""
    return rows.filter(~(pl.col("is_simulated") & pl.col("sample").is_in(["paper", "since"])))


def _tables(study: Study, cells: pl.DataFrame, printed: pl.DataFrame) -> list[Block]:
    parts = [(e, cells.filter(exhibit=e.name), printed.filter(exhibit=e.name)) for e in study.exhibits]
    return [
        exhibit_part(exhibit, own, numbers) for exhibit, own, numbers in parts if own.height or numbers.height
    ]


def _figures(published: Published) -> list[Block]:
    study = published.study
    if not study.figures:
        return []
    points = _shown(published.points)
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
    columns: Columns = {
        "Sample": leaders["variant"],
        "Closest": leaders["best"],
        "Methods": [str(count) for count in leaders["methods"]],
        "Contract-days": [f"{count:,}" for count in leaders["n_obs"]],
        "Dates": [
            f"{short_day(a)} to {short_day(b)}" for a, b in leaders["sample_start", "sample_end"].rows()
        ],
    }
    note = "A lead on a few days means little: the tests below say which differences are significant."
    return [Section("Which comes closest?", lead, [grid(columns, "", [note], ["Closest", "Dates"])])]
