"""A user's study as a table, so that the report and the export need not run the user's code."""

from typing import Any

import polars as pl

from assets.model import Model
from assets.schema import Table, count, day, text
from assets.studies.framework.study import Exhibit, Figure, Study

SUFFIX = "_outline"
COLUMNS = (
    text("part", "study, exhibit or figure."),
    text("name", "The part's name."),
    text("title", "Its title."),
    text("note", "A study's summary, an exhibit's note, or the data that a figure needs."),
    text("x_label", "A figure's horizontal axis."),
    text("y_label", "A figure's vertical axis."),
    text("kind", "A figure's kind: line, scatter or bar."),
    day("period_start", "The first day of the study's own period, if it has one."),
    day("period_end", "Its last day."),
    count("position", "The order in which the parts were declared."),
)


def outline_model(study: Study) -> Model:
    description = f"The study {study.name}, or one of its tables or figures, as the report heads it."
    table = Table(f"studies.{study.name}{SUFFIX}", description, ("position",), COLUMNS)
    start, end = study.period or (None, None)
    own = {"name": study.name, "title": study.title, "note": study.summary}
    rows: list[dict[str, Any]] = [own | {"part": "study", "period_start": start, "period_end": end}]
    rows += [vars(exhibit) | {"part": "exhibit"} for exhibit in study.exhibits]
    rows += [vars(figure) | {"part": "figure", "note": figure.needs} for figure in study.figures]
    numbered = [row | {"position": place} for place, row in enumerate(rows)]
    return Model((table,), (), lambda _: pl.DataFrame(numbered, schema=table.schema))


def study_of(outline: pl.DataFrame) -> Study:
    """The declaration, without its code."""
    own = outline.row(0, named=True)
    figures = outline.filter(part="figure")["name", "title", "x_label", "y_label", "note", "kind"]
    return Study(
        name=own["name"].lower(),
        title=own["title"],
        summary=own["note"],
        period=(own["period_start"], own["period_end"]) if own["period_start"] else None,
        exhibits=tuple(
            Exhibit(*row) for row in outline.filter(part="exhibit")["name", "title", "note"].rows()
        ),
        figures=tuple(Figure(*row) for row in figures.rows()),
    )
