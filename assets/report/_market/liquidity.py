"""How liquid the futures, and the option strips that replicate them, are."""

from datetime import date

import polars as pl

from analytics.trading.market import DOLLARS_A_POINT
from assets.report._contracts import Contracts
from assets.report._market.cells import contract_columns, percentiles
from assets.report.blocks import Block, Grid, Missing, Section, grid, numbers, tabs
from assets.report.words import day_name, fixed, percent, sentences, short_day

SPREAD_METHOD = (
    "A spread is the strip's ask less its bid, turned from variance into points of the future: "
    "the spread in squared points over twice the upper bound."
)
_STRIPS = {"spx_spread": "SPX", "vix_spread": "VIX"}


def liquidity_section(contracts: Contracts) -> Section:
    leads, absent = [], list[Block]()
    days = {column: contracts.latest_day(column) for column in (*_STRIPS, "volume")}
    for column, underlying in _STRIPS.items():
        if day := days[column]:
            leads.append(_cost(contracts.on(day).drop_nulls(column), column))
        else:
            absent.append(
                Missing(f"The {underlying} strips' spreads and strikes need {underlying} option chains.")
            )
    if day := days["volume"]:
        leads.append(_turnover(contracts.on(day).drop_nulls("volume")))
    shown = dict.fromkeys(day for day in days.values() if day)
    tables = tabs({short_day(day): [_table(contracts, day)] for day in shown})
    return Section("How liquid are the strips?", sentences(*leads), [*tables, *absent])


def _cost(rows: pl.DataFrame, column: str) -> str:
    front = rows.row(0, named=True)
    return (
        f"On {day_name(front['trade_date'])} the {_STRIPS[column]} strip of {front['contract']} was "
        f"{fixed(front[column])} points wide (${front[column] * DOLLARS_A_POINT:,.0f})."
    )


def _turnover(rows: pl.DataFrame) -> str:
    busiest, total = rows.sort("volume").row(-1, named=True), rows["volume"].sum()
    share = f", {percent(busiest['volume'] / total)} of them in {busiest['contract']}" if total else ""
    shown = f"The {rows.height} monthly futures shown" if rows.height > 1 else "The monthly future shown"
    return f"{shown} traded {total:,} contracts on {day_name(busiest['trade_date'])}{share}."


def _table(contracts: Contracts, day: date) -> Grid:
    rows = contracts.on(day).filter(pl.any_horizontal(pl.col(*_STRIPS, "volume").is_not_null()))
    columns = contract_columns(rows) | {
        "Futures volume": numbers(rows["volume"], 0),
        "Open interest": numbers(rows["open_interest"], 0),
    }
    for column, underlying in _STRIPS.items():
        columns |= {
            f"{underlying} spread, points": numbers(rows[column]),
            f"{underlying} percentile": percentiles(contracts, rows, column, "snapshot"),
            f"{underlying} strikes": numbers(rows[f"{underlying.lower()}_strikes_used"], 0),
        }
    hours = [hour for hour in rows["snapshot"].drop_nulls().unique().sort() if hour != "close"]
    note = sentences(
        SPREAD_METHOD, *(f"These options were quoted {hour}, not at the close." for hour in hours)
    )
    has_strips = any(rows[column].count() for column in _STRIPS)
    return grid(columns, f"Liquidity on {day_name(day)}", [note] if has_strips else [])
