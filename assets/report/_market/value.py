"""How far each future lies from its value, and whether that is more than the value's error."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from analytics.trading.market import DOLLARS_A_POINT
from analytics.valuation.verdict import ABOVE, BELOW, ERRORS, IN_LINE, NO_ADVICE, may_be_above_for_holidays
from assets.marts.pricing.chains import CHAINS
from assets.marts.pricing.methods import BEST_OF, SOURCES
from assets.report._contracts import ESTIMATORS, FUTURES_FILES, PERCENTILE_METHOD, Contracts
from assets.report._market.cells import (
    bound_note,
    contract_columns,
    doubts,
    margins,
    percentiles,
    subject,
    track_record,
)
from assets.report._market.gaps import parts_blocks, score_blocks, score_lead
from assets.report.blocks import Block, Cell, Grid, Missing, Section, grid, numbers
from assets.report.records import Records
from assets.report.words import day_name, dollars, fixed, listed, sentences


@dataclass(frozen=True)
class _Yardstick:
    name: str
    price: str
    #: The future less the price.
    gap: str
    verdict: str
    #: The column that says which kind of data gave the price.
    kind: str
    needs: str


_MODEL_FREE = _Yardstick(
    "model-free price",
    "model_free_future",
    "model_free_gap",
    "verdict",
    "method",
    f"{FUTURES_FILES}, with VVIX and VIX3M over three months or more; or closing SPX and VIX option chains",
)
_FAIR_VALUE = _Yardstick(
    "fair value",
    "fair_value",
    "mispricing",
    "fair_value_verdict",
    "upper_bound_source",
    f"{FUTURES_FILES}, with VIX3M and VIX6M or a closing SPX chain, over a month or more",
)
_IN_LINE_MEANS = (
    "The margin is two standard errors of the price. A future inside it is in line: the gap may be the "
    f"price's own error. A point is ${DOLLARS_A_POINT:,} a contract."
)
_USUAL_MEANS = (
    "The usual gap is the median for contracts of like maturity, valued in the same way, over the two years "
    "before. Usually off by is the median size of those gaps, of either sign."
)
_NO_USUAL = "Too few earlier days are loaded to say how far off this method's price usually is."


def value_section(contracts: Contracts, records: Records) -> Section:
    # The latest day may have only the indices, and an earlier one the options that price it best.
    by_options = Contracts(contracts.rows.filter(method=BEST_OF[CHAINS.name].name), contracts.estimator)
    priced_days = {contracts.latest_day("model_free_gap"), by_options.latest_day("model_free_gap")}
    valued_day = contracts.latest_day("mispricing")
    leads, blocks = [], list[Block]()
    if scored_day := contracts.latest_day("gap_score"):
        scored = contracts.on(scored_day).drop_nulls("gap_score")
        leads, blocks = [score_lead(scored)], score_blocks(scored)
    for day in sorted(filter(None, {*priced_days, valued_day}), reverse=True):
        if day in priced_days:
            rows = contracts.on(day).drop_nulls("model_free_gap")
            leads.append(_summary(rows, _MODEL_FREE))
            leads += [say(rows) for say in (_size, _against_usual, _holidays, _no_advice, doubts)]
            blocks += [*_model_free_blocks(rows, records), *parts_blocks(rows)]
        if day == valued_day:
            rows = contracts.on(day).drop_nulls("mispricing")
            leads.append(_summary(rows, _FAIR_VALUE))
            blocks += _fair_value_blocks(contracts, rows, records)
    blocks += [_missing(y) for y in (_MODEL_FREE, _FAIR_VALUE) if not contracts.latest_day(y.gap)]
    return Section("Are the futures in line with their value?", sentences(*leads), blocks)


def _missing(yardstick: _Yardstick) -> Missing:
    return Missing(f"There is no comparison with a {yardstick.name}. It needs {yardstick.needs}.")


def _summary(rows: pl.DataFrame, yardstick: _Yardstick) -> str:
    rows = rows.drop_nulls(yardstick.verdict)
    if rows.is_empty():
        return ""
    opening = f"Against the {yardstick.name} of {day_name(rows['trade_date'][0])},"
    outside = rows.filter(pl.col(yardstick.verdict) != IN_LINE)
    if outside.is_empty():
        return f"{opening} {subject(rows['contract'], 'all {} contracts valued')} in line."
    rest = rows.height - outside.height
    others = "" if not rest else "; the other is in line" if rest == 1 else f"; the other {rest} are in line"
    return f"{opening} {_sides(rows, yardstick.verdict)} it{others}."


def _sides(rows: pl.DataFrame, verdict: str) -> str:
    names = {side: rows.filter(pl.col(verdict) == side)["contract"] for side in (ABOVE, BELOW)}
    return " and ".join(f"{subject(found)} {side}" for side, found in names.items() if len(found))


def _against_usual(rows: pl.DataFrame) -> str:
    """A gap that is always there says little about the day."""
    if sides := _sides(rows, "verdict_against_usual"):
        return f"Allowing for the usual gap, {sides}."
    if not _sides(rows, "verdict"):
        return ""
    if rows.filter(pl.col("verdict") != IN_LINE)["usual_gap"].null_count():
        return "Such a gap may be the usual one: too few earlier days are loaded to tell."
    return "That is no more than usual."


def _holidays(rows: pl.DataFrame) -> str:
    above = rows.filter(verdict=ABOVE).select("contract", "expiry_date", "upper_bound_source").iter_rows()
    names = [
        name
        for name, expiry, source in above
        if may_be_above_for_holidays(expiry) and not SOURCES[source].is_estimate
    ]
    if not names:
        return ""
    return (
        f"The gap of {listed(names)} may come in part from the calendar: two or more holidays fall in the "
        "30 days after expiry, and options allow for holidays more than futures do."
    )


def _no_advice(rows: pl.DataFrame) -> str:
    return NO_ADVICE if ABOVE in rows["verdict"] else ""


def _size(rows: pl.DataFrame) -> str:
    """A gap that the options' spreads would swallow is worth no dollars."""
    outside = rows.filter(pl.col("verdict") != IN_LINE)
    if outside.is_empty():
        return ""
    is_beyond = ~pl.col("future").is_between("bound_bid", "bound_ask")
    left = outside.filter(pl.coalesce("is_tradable", is_beyond, True))
    if left.is_empty():
        return "No clear gap is left after the options' spreads."
    row = left.sort(pl.col("model_free_gap").abs() / pl.col("model_free_future_se")).row(-1, named=True)
    gap, margin = row["model_free_gap"], ERRORS * row["model_free_future_se"]
    return (
        f"The gap of {row['contract']} is {fixed(gap, signed=True)} ± {fixed(margin)} points, or "
        f"{dollars(gap * DOLLARS_A_POINT)} ± ${margin * DOLLARS_A_POINT:,.0f} before costs."
    )


def _model_free_blocks(rows: pl.DataFrame, records: Records) -> list[Block]:
    columns = _columns(rows, _MODEL_FREE, records, "verdict") | {
        "Usual gap": numbers(rows["usual_gap"], signed=True),
        "Against usual": [
            _reading(row, "verdict_against_usual", records, "verdict_against_usual", row["method"])
            for row in rows.iter_rows(named=True)
        ],
        "Method": [Cell(method, "quiet") for method in rows["method"]],
        "Usually off by": numbers(rows["usual_miss"]),
    }
    has_usual = rows["usual_gap"].count() > 0
    note = sentences(_origin(rows), _USUAL_MEANS if has_usual else _NO_USUAL)
    usual_record = track_record(records, "verdict_against_usual", rows["method"], "the gap against usual")
    return [
        _table(columns, rows, _MODEL_FREE, [_IN_LINE_MEANS, note]),
        *track_record(records, "verdict", rows["method"], "the gap"),
        *(usual_record if has_usual else []),
    ]


def _origin(rows: pl.DataFrame) -> str:
    by_options = (rows["upper_bound_source"] == CHAINS.name) & (rows["method"] == rows["upper_bound_method"])
    origin = "VIX options, or from VVIX where the method says so" if by_options.any() else "VVIX and a model"
    correction = f"a convexity correction from {'VIX options' if by_options.all() else origin}"
    return sentences(f"The price is the upper bound less {correction}.", bound_note(rows))


def _fair_value_blocks(contracts: Contracts, rows: pl.DataFrame, records: Records) -> list[Block]:
    signal = f"fair_value_{contracts.estimator}"
    ranks = percentiles(contracts, rows, "mispricing", "upper_bound_source")
    notes = [
        f"Verma's fair value is the upper bound less a correction from {ESTIMATORS[contracts.estimator]}.",
        bound_note(rows),
        PERCENTILE_METHOD if any(cell.text for cell in ranks) else "Too few earlier days for percentiles.",
    ]
    columns = _columns(rows, _FAIR_VALUE, records, signal) | {"Percentile": ranks}
    return [
        _table(columns, rows, _FAIR_VALUE, notes),
        *track_record(records, signal, rows["upper_bound_source"], "the gap"),
    ]


def _columns(
    rows: pl.DataFrame, yardstick: _Yardstick, records: Records, signal: str
) -> dict[str, list[Cell]]:
    return contract_columns(rows) | {
        "Future": numbers(rows["future"]),
        "Price" if yardstick is _MODEL_FREE else "Fair value": numbers(rows[yardstick.price]),
        "Gap": numbers(rows[yardstick.gap], tone="strong", signed=True),
        "Margin": margins(rows[f"{yardstick.price}_se"]),
        "Reading": [
            _reading(row, yardstick.verdict, records, signal, row[yardstick.kind])
            for row in rows.iter_rows(named=True)
        ],
    }


def _reading(row: dict[str, Any], column: str, records: Records, signal: str, kind: str) -> Cell:
    side = row[column]
    if side not in (ABOVE, BELOW):
        return Cell(side or ("in doubt" if row["doubt"] else ""), "quiet")
    earned = records.word(signal, 1 if side == ABOVE else -1, kind)
    return Cell(f"{side}: {earned}" if earned else side, side)


def _table(
    columns: dict[str, list[Cell]], rows: pl.DataFrame, yardstick: _Yardstick, notes: list[str]
) -> Grid:
    title = f"Against the {yardstick.name}, {day_name(rows['trade_date'][0])}, in index points"
    return grid(columns, title, notes, ["Reading", "Against usual", "Method"])
