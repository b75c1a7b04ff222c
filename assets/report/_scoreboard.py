"""The scoreboard: how many of the papers' numbers come back, and what holds up the rest."""

from collections.abc import Sequence

import polars as pl

from assets.report._papers import Paper, whole_warehouse_note
from assets.report._printed import VERDICT_SIGNS, verdict_counts, verdict_summary, verdict_tiles
from assets.report.blocks import Block, Cell, Columns, Fold, Grid, Note, Page, Section, Tiles, grid
from assets.report.charts import BLUE, GREY, ORANGE, SKY, VERMILION, Line, chart
from assets.report.journal import split
from assets.report.source import Source
from assets.report.words import counted, sentence
from assets.studies.replication import TABLE

_COLOURS = dict(zip(VERDICT_SIGNS, (BLUE, SKY, VERMILION, ORANGE, GREY), strict=True))
_ROWS_IN_VIEW = 8


def scoreboard_page(source: Source, papers: Sequence[Paper], replication: pl.DataFrame) -> Page:
    numbers = split(replication, "paper")
    scored = {paper.key: paper for paper in papers if paper.key in numbers}
    differing, waiting = (replication.filter(verdict=verdict) for verdict in ("differs", "needs data"))

    # The part before "needs" varies from cell to cell, and the remedy does not.
    remedies = waiting.with_columns(pl.col("note").str.replace(r"^.*; needs ", ""))
    sections = [
        Section("Paper by paper", "", _by_paper(scored, numbers)),
        Section(
            "Why do numbers differ?",
            f"Here is what is known about the {counted(differing.height, 'difference')}, the largest group "
            "first."
            if differing.height
            else "No number that can be judged differs.",
            _by_note(differing, scored, "Cause"),
        ),
        Section(
            "What data would settle the rest?",
            f"{counted(waiting.height, 'number')} cannot be judged yet, for want of real data on the "
            "papers' own dates."
            if waiting.height
            else "None is missing.",
            _by_note(remedies, scored, "Needs"),
        ),
    ]
    lead = verdict_summary(replication, source.is_simulated)
    opening = [Tiles(verdict_tiles(replication)), *whole_warehouse_note(source)]
    return Page("scoreboard", "Scoreboard", "Do the papers' numbers come back?", lead, sections, opening)


def _by_paper(papers: dict[str, Paper], numbers: dict[str, pl.DataFrame]) -> list[Block]:
    def counts_table(column: str) -> dict[str, list[Cell]]:
        found = [verdict_counts(numbers[key], column) for key in papers]
        return {
            "Paper": [Cell(paper.citation, link=f"{paper.page}.html") for paper in papers.values()],
            **{v.capitalize(): [Cell(f"{count[v]:,}") for count in found] for v in VERDICT_SIGNS},
            "All": [Cell(f"{numbers[key].height:,}", "strong") for key in papers],
        }

    counts = {key: verdict_counts(numbers[key]) for key in papers}
    names = pl.Series([paper.short_name for paper in papers.values()])
    bars = [
        Line(
            v, names, pl.Series([100 * counts[key][v] / numbers[key].height for key in papers]), "bar", colour
        )
        for v, colour in _COLOURS.items()
    ]
    rule = next(column.description for column in TABLE.columns if column.name == "verdict")
    return [
        chart(
            "Verdicts",
            bars,
            "",
            "Percent of printed numbers",
            barmode="stack",
            bargap=0.5,
            yaxis={"hoverformat": ".0f"},
        ),
        grid(counts_table("verdict"), "With the readings that were found by comparing"),
        grid(counts_table("verdict_as_stated"), "By the methods as the papers state them"),
        Note(f"One rule judges every number. {sentence(rule)}"),
    ]


def _by_note(numbers: pl.DataFrame, papers: dict[str, Paper], heading: str) -> list[Block]:
    groups = (
        numbers.filter(pl.col("paper").is_in(list(papers)))
        .group_by("paper", "note", maintain_order=True)
        .agg(pl.len(), pl.col("exhibit").unique(maintain_order=True).str.join(", "))
        .sort("len", descending=True, maintain_order=True)
    )

    def table(rows: pl.DataFrame) -> Grid:
        columns: Columns = {
            "Paper": [Cell(papers[key].short_name, link=f"{papers[key].page}.html") for key in rows["paper"]],
            "Numbers": [f"{count:,}" for count in rows["len"]],
            "Tables": rows["exhibit"],
            heading: [sentence(note) for note in rows["note"]],
        }
        return grid(columns, text_columns=["Tables", heading])

    first, rest = groups.head(_ROWS_IN_VIEW), groups.slice(_ROWS_IN_VIEW)
    blocks: list[Block] = [table(first)] if first.height else []
    return [*blocks, Fold(f"{rest.height} more", [table(rest)])] if rest.height else blocks
