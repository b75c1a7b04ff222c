"""Where the curve stands, against the spot and its theoretical prices."""

from datetime import date
from typing import Any

import polars as pl

from analytics.valuation.verdict import ERRORS
from assets.report._contracts import BOTH_CHAINS, FUTURES_FILES, Contracts
from assets.report._market.cells import bound_note, folded_record
from assets.report._market.day import missing_months, read_spot
from assets.report.blocks import Block, Chart, Missing, Section, tabs
from assets.report.charts import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, Line, chart
from assets.report.records import Records
from assets.report.source import Source
from assets.report.words import day_name, fixed, sentences, short_day

_TITLE = "Where does the curve stand?"
_BANDS = "A band reaches two standard errors to either side."


def curve_section(source: Source, contracts: Contracts, records: Records) -> Section:
    spot = read_spot(source)
    latest = {
        "latest futures": contracts.latest_day("future"),
        "latest SPX chain": contracts.latest_day("chain_bound"),
        "latest SPX and VIX chains": contracts.latest_day("chain_price"),
    }
    days: dict[date, str] = {}
    for label, day in latest.items():
        if day:
            days.setdefault(day, label)
    if not days:
        return Section(_TITLE, "", [Missing(f"There is no curve yet. It needs {FUTURES_FILES}.")])
    blocks: list[Block] = tabs(
        {f"{short_day(d)}: {label}": _view(contracts.on(d), spot.get(d)) for d, label in days.items()}
    )
    blocks.append(folded_record("the gap between the future and the VIX", records.sentence("basis")))
    first, model_free_day = next(iter(days)), latest["latest SPX and VIX chains"]
    if model_free_day is None:
        blocks.append(Missing(f"No price comes from options alone. That needs {BOTH_CHAINS}."))
    other_day = (
        f"The latest prices from options alone are of {day_name(model_free_day)}, on a tab of their own."
        if model_free_day and model_free_day != first
        else ""
    )
    chain_day = latest["latest SPX chain"]
    later_chain = (
        f"The SPX chain of {day_name(chain_day)} is newer than the futures; its tab shows what it implies."
        if chain_day and chain_day > first
        else ""
    )
    shape = _shape(contracts.on(first), spot.get(first))
    return Section(_TITLE, sentences(shape, later_chain, other_day), blocks)


def curve_lines(rows: pl.DataFrame, vix: float | None) -> list[Line]:
    days = rows["days_to_expiry"]

    def banded(name: str, column: str, **look: Any) -> Line:
        return Line(name, days, rows[column], margin=ERRORS * rows[f"{column}_se"], **look)

    lines = [
        Line(
            "Spot VIX", pl.Series([0]), pl.Series([vix], dtype=pl.Float64), "scatter", BLACK, symbol="diamond"
        ),
        Line("Future", days, rows["future"], colour=BLUE),
        banded("Upper bound", "upper_bound", colour=VERMILION, dash="dash", symbol="triangle-down"),
        banded("Model-free price", "model_free_future", colour=GREEN, dash="dot", symbol="square"),
        Line("Fair value", days, rows["fair_value"], colour=ORANGE, dash="dashdot", symbol="x"),
    ]
    if "chains" not in rows["upper_bound_source"]:
        lines.append(
            Line("Chain's upper bound", days, rows["chain_bound"], colour=PURPLE, symbol="triangle-up")
        )
    if not rows["future"].count() or _other_hour(rows):
        lines.append(
            Line("Future by put-call parity", days, rows["parity_future"], colour=GREY, symbol="cross")
        )
    return [line for line in lines if line.y.count()]


def _other_hour(rows: pl.DataFrame) -> str | None:
    return next((snapshot for snapshot in rows["snapshot"].drop_nulls() if snapshot != "close"), None)


def _view(rows: pl.DataFrame, vix: float | None) -> list[Block]:
    missing = missing_months(rows["trade_date"][0], rows.drop_nulls("future")["expiry_date"].to_list())
    return [*([Missing(missing)] if missing else []), _chart(rows, vix)]


def _chart(rows: pl.DataFrame, vix: float | None) -> Chart:
    hour = _other_hour(rows)
    caveat = f"The options were quoted {hour}, at another time than the futures settled." if hour else ""
    return chart(
        f"Monthly VIX futures on {day_name(rows['trade_date'][0])}",
        curve_lines(rows, vix),
        "Calendar days to expiry",
        "Index points",
        note=sentences(_BANDS if rows["upper_bound_se"].count() else "", bound_note(rows), caveat),
        yaxis={"hoverformat": ".2f"},
        showlegend=True,
    )


def _shape(rows: pl.DataFrame, vix: float | None) -> str:
    priced = rows.drop_nulls("future").rows(named=True)
    if not priced:
        return f"No futures prices are loaded, so the curve is what the options imply. Add {FUTURES_FILES}."
    front, back = priced[0], priced[-1]
    day = day_name(front["trade_date"])
    text = f"On {day} the {front['contract']} future settled at {fixed(front['future'])}"
    if vix is not None:
        basis = round(front["future"] - vix, 2)
        place = f"{fixed(abs(basis))} {'above' if basis > 0 else 'below'}" if basis else "level with"
        text += f", {place} the VIX"
    if back is front:
        return f"{text}."
    change = back["future"] - front["future"]
    end = "higher" if change > 0 else "lower" if change < 0 else "level"
    return f"{text}. The last with a price, {back['contract']}, is {end} at {fixed(back['future'])}."
