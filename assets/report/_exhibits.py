"""A study's tables and figures, drawn from its declaration alone."""

from collections.abc import Callable

import polars as pl

from assets.report._printed import printed_table
from assets.report.blocks import Block, Chart, Grid, Missing, Note, Part, tabs
from assets.report.charts import Line, chart
from assets.report.journal import SAMPLES, has_results, journal_table, reasons, split
from assets.report.words import sentences
from assets.studies.framework import Exhibit, Figure, Study

_MOST_STACKED_PANELS = 2
_MOST_REASONS = 2


def exhibit_part(exhibit: Exhibit, cells: pl.DataFrame, printed: pl.DataFrame) -> Part:
    """A tab for each sample, those with results first, and one for the paper's own numbers."""
    by_sample = split(cells, "sample")
    filled = {
        s: _views(by_sample[s], _results) for s in SAMPLES if s in by_sample and has_results(by_sample[s])
    }
    views = {
        "Computed" if sample == "model" else SAMPLES[sample]: blocks for sample, blocks in filled.items()
    }
    if not views:
        widest = by_sample.get("all", cells)
        views["Computed"] = [_why_not(widest)]
    if printed.height:
        views["Beside the paper"] = _views(printed, printed_table)
    if filled:
        views |= {SAMPLES[s]: [_why_not(by_sample[s])] for s in SAMPLES if s in by_sample and s not in filled}
    note = [Note(exhibit.note)] if exhibit.note else []
    return Part(exhibit.name, exhibit.title, [*note, *tabs(views)])


def figure_part(study: Study, figure: Figure, points: pl.DataFrame) -> Part:
    if points.is_empty():
        return Part(figure.name, figure.title, [Missing(f"Nothing to draw. It needs {figure.needs}.")])
    by_sample = split(points, "sample")
    # Over time, one chart holds both the paper's sample, shaded, and the years since.
    is_joined = "all" in by_sample and points["x_date"].count() > 0
    samples = [s for s in SAMPLES if s in by_sample and not (is_joined and s in ("paper", "since"))]
    views = {
        SAMPLES[sample]: _panels(
            {
                panel: [_chart(study, figure, panel, part)]
                for panel, part in split(by_sample[sample], "panel").items()
            }
        )
        for sample in samples
    }
    lone = [Note(f"{SAMPLES[samples[0]]}.")] if samples in (["paper"], ["since"], ["custom"]) else []
    return Part(figure.name, figure.title, [*lone, *tabs(views)])


def _why_not(cells: pl.DataFrame) -> Missing:
    cells = cells.unique("needs", keep="last", maintain_order=True)
    return Missing(
        sentences("No result.", *reasons(cells)[:_MOST_REASONS] or ["This sample does not have the table."])
    )


def _results(cells: pl.DataFrame, title: str) -> Grid | Missing:
    if has_results(cells):
        return journal_table(cells, title)
    return Missing(f"{title}: {_why_not(cells).text}" if title else _why_not(cells).text)


def _views(rows: pl.DataFrame, draw: Callable[[pl.DataFrame, str], Block]) -> list[Block]:
    variants = split(rows, "variant")
    views = {}
    for variant, part in variants.items():
        named = variant if len(variants) == 1 else ""
        views[variant or "standard"] = _panels(
            {p: [draw(cells, _caption(named, p))] for p, cells in split(part, "panel").items()}
        )
    return tabs(_filled_first(views))


def _caption(variant: str, panel: str) -> str:
    panel = f"Panel {panel}" if len(panel) == 1 else panel
    return f"{panel} ({variant})" if panel and variant else panel or variant


def _panels(panels: dict[str, list[Block]]) -> list[Block]:
    if len(panels) > _MOST_STACKED_PANELS:
        return tabs(_filled_first({name or "main": blocks for name, blocks in panels.items()}))
    return [block for blocks in panels.values() for block in blocks]


def _filled_first(views: dict[str, list[Block]]) -> dict[str, list[Block]]:
    return dict(sorted(views.items(), key=lambda view: all(isinstance(block, Missing) for block in view[1])))


def _chart(study: Study, figure: Figure, panel: str, points: pl.DataFrame) -> Chart:
    x = "x_date" if points["x_date"].count() else "x"
    lines = [Line(name, part[x], part["y"], figure.kind) for name, part in split(points, "series").items()]
    x_label = "" if x == "x_date" else figure.x_label
    return chart(
        panel,
        lines,
        x_label,
        figure.y_label,
        shaded=None if points["is_simulated"].any() else study.period,
        showlegend=lines[0].name not in panel or len(lines) > 1,
    )
