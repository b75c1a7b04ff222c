"""Still pictures, for places that run no script, such as the Dagster UI."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from itertools import cycle
from typing import TYPE_CHECKING

import polars as pl

from analytics.valuation.verdict import ERRORS
from assets.errors import UserError
from assets.home import Home
from assets.marts.pricing.methods import BEST_OF
from assets.report._contracts import Contracts
from assets.report._market.curve import curve_lines
from assets.report._market.day import read_spot
from assets.report.charts import BAND_OPACITY, BLACK, BLUE, ORANGE, VERMILION, Line, broken_at_gaps
from assets.report.source import open_source
from assets.report.words import day_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = {"dash": "--", "dot": ":", "dashdot": "-."}
_MARKERS = {"diamond": "D", "square": "s", "triangle-down": "v", "triangle-up": "^", "x": "X", "cross": "P"}
_MOST_MARKED_POINTS = 40
_DAYS_AHEAD = "Calendar days to expiry"


@dataclass(frozen=True)
class _Picture:
    title: str
    lines: Sequence[Line]
    x_label: str
    y_label: str


def curve_picture(home: Home, day: date | None = None) -> bytes:
    """The report's first chart as a PNG."""
    with open_source(home, day) as source:
        contracts, spot = Contracts.read(source), read_spot(source)
    latest = contracts.latest_day("future")
    if latest is None:
        raise UserError("no futures prices are loaded, so there is no curve to draw")
    lines = curve_lines(contracts.on(latest), spot.get(latest))
    picture = _Picture(f"VIX futures on {day_name(latest)}", lines, _DAYS_AHEAD, "Index points")
    return _png(picture, source.is_simulated, inches=(8, 3.8), dpi=160)


def table_picture(table: str, rows: pl.LazyFrame, is_simulated: bool) -> bytes | None:
    """A small PNG of one of PICTURED_TABLES, or None if it has nothing to draw."""
    picture = _PICTURES[table](rows)
    if not any(line.y.count() for line in picture.lines):
        return None
    return _png(picture, is_simulated, inches=(6.4, 2.9), dpi=90)


def _term_structure(table: pl.LazyFrame) -> _Picture:
    rows = table.select("trade_date", "vix", "cm_30", "cm_180").collect()
    series = (("Spot VIX", "vix", BLACK), ("30 days", "cm_30", BLUE), ("180 days", "cm_180", ORANGE))
    lines = [Line(name, rows["trade_date"], rows[column], colour=colour) for name, column, colour in series]
    return _Picture("The VIX and constant-maturity futures", lines, "", "Index points")


def _convexity(table: pl.LazyFrame) -> _Picture:
    rows = table.filter(contract_rank=1).select("trade_date", "method", "implied_convexity").collect()
    lines = []
    for method, colour in zip(BEST_OF.values(), cycle((VERMILION, ORANGE, BLUE, BLACK))):
        part, name = rows.filter(method=method.name), f"From {method.source.label}"
        lines.append(Line(name, part["trade_date"], part["implied_convexity"], colour=colour))
    return _Picture("Implied convexity of the front future", lines, "", "Decimal variance")


def _fair_value(table: pl.LazyFrame) -> _Picture:
    priced = table.filter("is_monthly", pl.col("mispricing").is_not_null())
    rows = priced.filter(pl.col("trade_date") == pl.col("trade_date").max()).collect()
    rows = rows.filter(pl.col("estimator") == pl.col("estimator").min())
    days = rows["days_to_expiry"]
    lines = [
        Line("Future", days, rows["future"], colour=BLUE),
        Line("Upper bound", days, rows["upper_bound"], colour=VERMILION, dash="dash", symbol="triangle-down"),
        Line(
            "Fair value",
            days,
            rows["fair_value"],
            colour=ORANGE,
            dash="dashdot",
            symbol="x",
            margin=ERRORS * rows["fair_value_se"],
        ),
    ]
    title = f"The curve on {day_name(rows['trade_date'][0])}" if rows.height else ""
    return _Picture(title, lines, _DAYS_AHEAD, "Index points")


_PICTURES: dict[str, Callable[[pl.LazyFrame], _Picture]] = {
    "marts.term_structure_daily": _term_structure,
    "marts.convexity_daily": _convexity,
    "marts.fair_value_daily": _fair_value,
}
PICTURED_TABLES = frozenset(_PICTURES)


def _png(picture: _Picture, is_simulated: bool, inches: tuple[float, float], dpi: int) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, dpi=dpi)
    # Fixed margins: a layout engine would draw everything twice.
    axes = figure.add_axes((0.9 / inches[0], 0.5 / inches[1], 1 - 1.05 / inches[0], 1 - 1.15 / inches[1]))
    for line in picture.lines:
        if line.y.count():
            draw_line(axes, line)
    axes.set_xlabel(picture.x_label, fontsize=9)
    axes.set_ylabel(picture.y_label, fontsize=9)
    axes.tick_params(labelsize=8, color="#8A9099")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.margins(y=0.1)
    axes.grid(axis="y", color="#ECEEF1")
    axes.legend(
        ncols=6, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=8, borderaxespad=0.2
    )
    top = 1 - 0.12 / inches[1]
    figure.text(0.02, top, picture.title, va="top", fontsize=11, weight="bold")
    if is_simulated:
        box = {"facecolor": "#FFD978", "edgecolor": "none"}
        figure.text(0.975, top, "SIMULATED DATA", ha="right", va="top", fontsize=9, weight="bold", bbox=box)
    buffer = BytesIO()
    figure.savefig(buffer, format="png", metadata={"Title": "SIMULATED DATA" if is_simulated else None})
    return buffer.getvalue()


def draw_line(axes: "Axes", line: Line) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    points = pl.DataFrame({"x": line.x, "y": line.y}).drop_nulls()
    is_short = points.height <= _MOST_MARKED_POINTS
    if line.x.dtype == pl.Date:
        points = broken_at_gaps(points)
        locator = AutoDateLocator()
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    if (band := line.band()).height:
        x, low, high = (column.to_numpy() for column in band)
        axes.fill_between(x, low, high, color=line.colour, alpha=BAND_OPACITY, lw=0)
    axes.plot(
        points["x"].to_numpy(),
        points["y"].to_numpy(),
        label=line.name,
        color=line.colour,
        linestyle="none" if line.kind == "scatter" else _DASHES.get(line.dash or "", "-"),
        linewidth=1.6 if is_short else 0.8,
        marker=_MARKERS.get(line.symbol, "o") if is_short else "none",
        markersize=5,
    )
