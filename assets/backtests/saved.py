"""The tables of a rule that is saved in the home."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from assets import columns as c
from assets.backtests.market import MARKET_TABLES, SERIES, last_closes, market_from
from assets.backtests.queries import Query, Step, empty_database
from assets.backtests.result import EVENTS, About
from assets.backtests.rows import NoRows
from assets.backtests.running import backtest
from assets.backtests.settings import Settings
from assets.connection import sql_name
from assets.model import CUSTOM_SCHEMA, Inputs
from assets.report.words import sentence
from assets.schema import Table, count, number, text

PREFIX, NEXT, NOTES = f"{CUSTOM_SCHEMA}.rule_", "_next", "_notes"
RIVAL_RETURN = "realized_rival_return"


def tables_of(name: str) -> tuple[Table, Table, Table]:
    daily = Table(
        PREFIX + name,
        f"A trading day of the saved rule {name}.",
        ("trade_date",),
        (
            c.TRADE_DATE,
            number("pnl", "The day's profit, after costs and with any interest.", "dollars"),
            number("equity", "The capital and all profits so far.", "dollars"),
            number(
                "total_return", "The profit over the equity of the day before. NULL after ruin.", "decimal"
            ),
            number("excess_return", "The same without interest.", "decimal"),
            number("cost", "What the day's trades cost.", "dollars"),
            number("interest", "What the equity earned in Treasury bills.", "dollars"),
            number("exposure", "The net value of the futures held after the settlement.", "dollars"),
            number("traded", "The value of the futures bought and sold.", "dollars"),
            number(
                RIVAL_RETURN,
                "The excess return of always selling, at the weight that gives the rule's whole volatility.",
                "decimal",
            ),
            c.STATUS.described(f"ok, ruined, or any of: {', '.join(EVENTS)}."),
        ),
    )
    ahead = Table(
        daily.name + NEXT,
        f"A contract that the saved rule {name} holds, or closes, at the next settlement.",
        (),
        (
            c.TRADE_DATE.described("The day of that settlement."),
            text("instrument", "The contract's expiry date, or SPX. NULL if the rule holds nothing."),
            number("contracts", "How many to hold, at the last prices. Negative is short."),
            number("change", "How many to buy for that. Negative is to sell."),
            c.STATUS.described(
                "ok; no price, on the last day; not listed, so that it cannot be held; "
                "or the closes for want of which the signal may be missing."
            ),
        ),
    )
    notes = Table(
        daily.name + NOTES,
        f"Something that the figures of the saved rule {name} do not say.",
        ("position",),
        (count("position", "Its place. The first says how the rule is traded."), text("note", "The text.")),
    )
    return daily, ahead, notes


def record_of(
    name: str,
    sql: str,
    settings: Settings,
    steps: Sequence[Step],
    about: About,
    read: Sequence[str],
    inputs: Inputs,
) -> Mapping[str, pl.DataFrame]:
    """From the rule's first row to the last prices, so that it grows on days that the rule sits out."""
    daily, ahead, notes = tables_of(name)
    frames, said = {daily.name: daily.empty(), ahead.name: ahead.empty()}, ["No futures prices are loaded."]
    if market := market_from(*(inputs[table] for table in MARKET_TABLES)):
        with empty_database(may_read_files=False) as db:
            sources = {table: f"{table} given" for table in read}
            for table, source in sources.items():
                db.register(source, inputs.scan(table) if table in inputs.large else inputs[table].to_arrow())
            query = Query(db, sql, {table: sql_name(source) for table, source in sources.items()}, steps)
            try:
                until_now = replace(settings, end=settings.end or date.max)
                about = replace(about, last_closes=last_closes(inputs[SERIES], sql))
                result = backtest(query, market, until_now, about)
            except NoRows as error:
                said = [sentence(f"so far {error}")]
            else:
                days = result.daily.with_columns(pl.Series(RIVAL_RETURN, result.rival_returns))
                frames, said = {daily.name: days, ahead.name: result.next}, result.notes
    return frames | {
        notes.name: pl.DataFrame({"note": [settings.in_words, *said]}).with_row_index("position", 1)
    }
