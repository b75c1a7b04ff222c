"""Draws concepts.png from a made-up model: python docs/images/draw_concepts.py."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assets.report.charts import BLACK, BLUE, VERMILION

GREY, GREEN = "#6B7280", "#007A5A"


def _gap(axes: Axes, x: float, low: float, high: float, label: str) -> None:
    arrow = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0, "color": BLACK}
    axes.annotate("", (x, low), (x, high), arrowprops=arrow)
    axes.annotate(
        label, (x, (low + high) / 2), (6, 0), textcoords="offset points", va="center", weight="bold"
    )


def _two_outcomes(axes: Axes) -> None:
    outcomes, squares = np.array([10, 30]), np.linspace(0, 1000, 400)
    middle, future = (outcomes**2).mean(), outcomes.mean()
    axes.plot(squares, np.sqrt(squares), color=GREY)
    axes.plot(outcomes**2, outcomes, "o:", color=BLACK)
    axes.text(125, 8.6, "calm: the VIX ends at 10")
    axes.text(880, 30.6, "panic: it ends at 30", ha="right")
    axes.plot(middle, middle**0.5, "v", color=VERMILION, markersize=8)
    bound = f"upper bound\n√{middle:.0f} = {middle**0.5:.1f}"
    axes.text(middle - 15, 23.4, bound, ha="right", color=VERMILION)
    axes.plot(middle, future, "o", color=BLUE, markersize=8)
    axes.text(middle + 20, 19.3, f"future\n(10 + 30) / 2 = {future:.0f}", va="top", color=BLUE)
    axes.vlines(middle, 5, future, color=GREY, linewidth=0.6)
    axes.set(xlim=(0, 1000), ylim=(5, 34), xticks=[100, 500, 900], yticks=[10, 20, 30])
    axes.set(xlabel="The squared VIX at expiry", ylabel="The VIX at expiry")
    axes.set_title("Why the future lies below its bound", loc="left", weight="bold")


def _curves(axes: Axes) -> None:
    days = np.arange(181)
    expected, future = (15 + rise * (1 - np.exp(-days / 90)) for rise in (3.5, 7))
    bound = np.sqrt(future**2 + 150 * (1 - np.exp(-days / 120)))
    for values, name, colour, dash in (
        (bound, "upper bound", VERMILION, "--"),
        (future, "future", BLUE, "-"),
        (expected, "expected VIX", GREEN, "-."),
    ):
        axes.plot(days, values, dash, color=colour, linewidth=2)
        axes.text(184, values[-1], name, va="center", color=colour)
    _gap(axes, 120, future[120], bound[120], "convexity")
    _gap(axes, 120, expected[120], future[120], "premium")
    axes.plot(0, 15, "o", color=BLACK, clip_on=False)
    axes.text(5, 14.55, "today's VIX")
    axes.set(xlim=(0, 235), ylim=(14, 24.5), xticks=range(0, 181, 30))
    axes.set(xlabel="Days to expiry", ylabel="Index points")
    axes.set_title("A calm day's curve", loc="left", weight="bold")


if __name__ == "__main__":
    figure = Figure(figsize=(10.5, 4.2), dpi=130, layout="constrained")
    for draw, panel in zip((_two_outcomes, _curves), figure.subplots(1, 2), strict=True):
        draw(panel)
        panel.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("Made-up numbers", x=0.99, ha="right", color=GREY, fontsize=9)
    figure.savefig(Path(__file__).with_name("concepts.png"))
