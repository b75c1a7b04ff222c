"""A study's figures and tables as Matplotlib figures, for a notebook or a paper."""

from io import BytesIO

import polars as pl
from matplotlib.figure import Figure as Canvas

from assets.columns import OK
from assets.errors import UserError
from assets.report.charts import BLUE, Line
from assets.report.journal import split
from assets.report.pictures import draw_line
from assets.studies.framework import Figure, Study

_ERRORS = 2


class _ShownInNotebooks(Canvas):
    """Jupyter draws a bare figure only once pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        buffer = BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def study_figure(figure: Figure, points: pl.DataFrame, is_simulated: bool) -> Canvas:
    panels = split(points, "panel")
    canvas = _canvas(f"{figure.name}. {figure.title}", 0.8 + 3 * len(panels), is_simulated)
    for axes, (panel, rows) in zip(
        canvas.subplots(len(panels), squeeze=False).flat, panels.items(), strict=True
    ):
        x = "x_date" if rows["x_date"].count() else "x"
        for name, part in split(rows, "series").items():
            if figure.kind == "bar":
                axes.bar(part[x].to_numpy(), part["y"].to_numpy(), label=name, alpha=0.7)
            else:
                draw_line(axes, Line(name, part[x], part["y"], figure.kind))
        axes.set(title=panel, xlabel=figure.x_label, ylabel=figure.y_label)
        axes.legend(frameon=False, fontsize=8)
    return canvas


def estimates_figure(study: Study, cells: pl.DataFrame, is_simulated: bool) -> Canvas:
    """The first panel that has results: each estimate, with two standard errors either side."""
    results = cells.filter(pl.col("status") == OK, pl.col("estimate").is_not_null())
    exhibit = next((exhibit for exhibit in study.exhibits if exhibit.name in results["exhibit"]), None)
    if exhibit is None:
        raise UserError("there are no results to draw; printing them says what data is missing")
    panel = results.filter(exhibit=exhibit.name).partition_by("variant", "panel")[0]
    # Test statistics have no error, and on one axis they would dwarf the estimates.
    if panel["std_error"].count():
        panel = panel.drop_nulls("std_error")
    labels = [", ".join(filter(None, pair)) for pair in panel.select("row_label", "column_label").rows()]
    canvas = _canvas(f"{exhibit.name}. {exhibit.title}", 1.5 + 0.22 * len(labels), is_simulated)
    axes = canvas.subplots()
    errors = _ERRORS * panel["std_error"].fill_null(0).to_numpy()
    axes.errorbar(panel["estimate"].to_numpy(), range(len(labels)), xerr=errors, fmt="o", color=BLUE)
    axes.set_yticks(range(len(labels)), labels, fontsize=8)
    axes.set(title=panel["panel"][0], xlabel="Estimate, with two standard errors where it has them")
    axes.invert_yaxis()
    return canvas


def _canvas(title: str, height: float, is_simulated: bool) -> Canvas:
    canvas = _ShownInNotebooks(figsize=(8, height), layout="constrained")
    canvas.suptitle(f"SIMULATED DATA. {title}" if is_simulated else title, weight="bold", fontsize=11)
    return canvas
