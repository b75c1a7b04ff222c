"""Plotly figures, as plain dictionaries: its Python classes take seconds to check long series."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from html import escape
from typing import Any, Literal

import polars as pl

from assets.report.blocks import Chart

#: Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY = _COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#E69F00"),
    *("#CC79A7", "#56B4E9", "#1B1F24", "#8A9099"),
)
BAND_OPACITY = 0.14
_MOST_MARKED_POINTS = 40
_DIGITS = 5
_NARROWEST_SHADE = 0.02
_SHORTEST_GAP_DAYS = 10
_GAP_IN_USUAL_STEPS = 5


@dataclass(frozen=True)
class Line:
    name: str
    x: pl.Series
    y: pl.Series
    kind: Literal["line", "scatter", "bar"] = "line"
    colour: str | None = None
    dash: str | None = None
    symbol: str = "circle"
    #: Drawn as a band that reaches this far to either side.
    margin: pl.Series | None = None

    def band(self) -> pl.DataFrame:
        """`x`, `low` and `high`, where there is a margin."""
        if self.margin is None:
            return pl.DataFrame()
        return pl.DataFrame(
            {"x": self.x, "low": self.y - self.margin, "high": self.y + self.margin}
        ).drop_nulls()


def chart(
    title: str,
    lines: Sequence[Line],
    x_label: str,
    y_label: str,
    *,
    note: str = "",
    shaded: tuple[date, date] | None = None,
    **layout: Any,
) -> Chart:
    """`shaded` marks a paper's sample on a chart over time. Other keywords go into Plotly's layout."""
    shown = [line for line in lines if line.y.count()]
    is_dated = any(line.x.dtype == pl.Date for line in shown)
    is_cloud = any(line.kind == "scatter" and len(line.x) > _MOST_MARKED_POINTS for line in shown)
    x_axis = (
        {"type": "date", "hoverformat": "%-d %b %Y"} | _few_days(shown) if is_dated else _few_whole(shown)
    )
    layout = {
        "xaxis": x_axis | {"title": {"text": _plain(x_label)}} | layout.pop("xaxis", {}),
        "yaxis": {"title": {"text": _plain(y_label)}} | layout.pop("yaxis", {}),
        "showlegend": len(shown) > 1,
        "hovermode": "closest" if is_cloud else "x unified",
        "shapes": _shading(shown, *shaded) if shaded and is_dated else [],
    } | layout
    traces = [
        trace for draw in (_band, _traces) for index, line in enumerate(shown) for trace in draw(line, index)
    ]
    return Chart(title, {"data": traces, "layout": layout}, note)


def _few_days(lines: Sequence[Line]) -> dict[str, Any]:
    """Plotly would label an axis of a day or two in hours, or in microseconds."""
    days = pl.concat([line.x.filter(line.y.is_not_null()) for line in lines]).sort()
    first, last, margin = days[0], days[-1], timedelta(days=_SHORTEST_GAP_DAYS)
    return {"range": [str(first - margin), str(last + margin)]} if last - first < margin else {}


def _few_whole(lines: Sequence[Line]) -> dict[str, Any]:
    """Plotly would label a short axis of whole numbers in fractions."""
    is_short = all(line.x.dtype.is_integer() and line.x.is_between(0, 5).all() for line in lines)
    return {"dtick": 1} if is_short else {}


def _plain(text: str) -> str:
    """Plotly reads tags in its labels, links among them."""
    return escape(text, quote=False)


def _colour(line: Line, index: int) -> str:
    return line.colour or _COLOURS[index % len(_COLOURS)]


def _band(line: Line, index: int) -> list[dict[str, Any]]:
    if (band := line.band()).is_empty():
        return []
    outline = pl.concat([band.select("x", y="high"), band.select("x", y="low").reverse()])
    colour = _colour(line, index)
    # The outline is all there is to see of a single point's band.
    look = {"fill": "toself", "fillcolor": colour, "opacity": BAND_OPACITY, "line": {"color": colour}}
    quiet = {"legendgroup": str(index), "showlegend": False, "hoverinfo": "skip"}
    return [{"type": "scatter", "mode": "lines"} | look | quiet | _coordinates(outline)]


def _traces(line: Line, index: int) -> list[dict[str, Any]]:
    colour = _colour(line, index)
    points = pl.DataFrame({"x": line.x, "y": line.y.cast(pl.Float64)}).drop_nulls()
    common = {"name": _plain(line.name), "legendgroup": str(index)}
    if line.kind == "bar":
        return [common | {"type": "bar", "marker": {"color": colour}} | _coordinates(points)]
    is_short = points.height <= _MOST_MARKED_POINTS
    marker = {"color": colour, "symbol": line.symbol, "size": 7 if is_short else 4}
    dots: dict[str, Any] = common | {"type": "scatter", "mode": "markers", "marker": marker}
    if line.kind == "scatter":
        return [dots | {"opacity": 1 if is_short else 0.55} | _coordinates(points)]
    style = {
        "color": colour,
        "width": 2 if is_short else 1.2,
        "dash": line.dash or ("solid" if index < len(_COLOURS) else "dot"),
    }
    points = broken_at_gaps(points) if line.x.dtype == pl.Date else points
    traces = [dots | {"mode": "lines+markers" if is_short else "lines", "line": style} | _coordinates(points)]
    y = pl.col("y")
    lonely = points.filter(y.is_not_null(), y.shift().is_null(), y.shift(-1).is_null())
    if lonely.height and not is_short:
        traces.append(dots | {"showlegend": False, "hoverinfo": "skip"} | _coordinates(lonely))
    return traces


def broken_at_gaps(points: pl.DataFrame) -> pl.DataFrame:
    """A line drawn across months without data would invent them."""
    points = points.sort("x", maintain_order=True)
    step = pl.col("x").diff().dt.total_days()
    # A series that is sampled less often than monthly is a set of lone days.
    longest = (_GAP_IN_USUAL_STEPS * step.median()).clip(_SHORTEST_GAP_DAYS, 45)
    breaks = points.filter(step > longest).select(pl.col("x") - pl.duration(days=1))
    return pl.concat([points, breaks], how="diagonal").sort("x", maintain_order=True)


def _coordinates(points: pl.DataFrame) -> dict[str, list[Any]]:
    """Dates travel as the days from one to the next, which halves a page. site.js adds them up."""
    x, y = points["x"], points["y"].round_sig_figs(_DIGITS).to_list()
    if x.dtype == pl.Date:
        days = x.cast(pl.Int32)
        return {"day_steps": (days - days.shift(fill_value=0)).to_list(), "y": y}
    return {"x": (x.round_sig_figs(_DIGITS) if x.dtype.is_float() else x).to_list(), "y": y}


def _shading(lines: Sequence[Line], start: date, end: date) -> list[dict[str, Any]]:
    days = pl.concat([line.x for line in lines]).sort()
    start, end = max(start, days[0]), min(end, days[-1])
    label = {"text": "paper's sample", "textposition": "top left", "font": {"size": 11, "color": "#5B6470"}}
    area = {"type": "rect", "x0": str(start), "x1": str(end), "yref": "paper", "y0": 0, "y1": 1}
    look = {"fillcolor": "#F1EDE2", "line": {"width": 0}, "layer": "below", "label": label}
    return [area | look] if end - start > _NARROWEST_SHADE * (days[-1] - days[0]) else []
