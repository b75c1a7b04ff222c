"""What sellers of volatility are paid: the VIX premium, and the variance risk premium."""

import polars as pl

from assets.marts.pricing.verdict_columns import DOUBT
from assets.report._contracts import FUTURES_FILES
from assets.report._market.cells import contract_columns
from assets.report.blocks import Block, Cell, Missing, Section, Tile, Tiles, grid, numbers, tabs
from assets.report.charts import Line, chart
from assets.report.records import Records
from assets.report.source import Source
from assets.report.words import day_name, fixed, sentence, short_day

_TITLE = "What are sellers of volatility paid?"
_PREMIA = """
    select trade_date, expiry_date, strftime(expiry_date, '%b %Y') as contract, days_to_expiry, contract_rank,
        future, expected_vix, settlement_low, settlement_high, premium, premium_per_month, status
    from marts.premium_daily
    where is_monthly and premium is not null and trade_date <= $until
    order by trade_date, expiry_date
"""
_DAYS = """
    select trade_date, vix, trailing_volatility, variance_risk_premium, slope_factor, status
    from marts.variance_premium_daily
    where trade_date <= $day
    order by trade_date
"""
_CHART_DAYS = 5 * 252


def premium_section(source: Source, records: Records) -> Section:
    premia = source.rows(_PREMIA)
    if premia.is_empty():
        needs = f"There is no VIX premium. It needs {FUTURES_FILES}, with the VIX for two earlier years."
        return Section(_TITLE, "", [Missing(needs)])
    day = premia["trade_date"][-1]
    latest, days = premia.filter(trade_date=day), source.rows(_DAYS, day=day).tail(_CHART_DAYS)
    first = latest.row(0, named=True)
    lead = (
        f"On {day_name(day)}, {first['contract']} stood {fixed(abs(first['premium']))} points "
        f"{'below' if first['premium'] < 0 else 'above'} a forecast of the VIX at its expiry. That gap is "
        f"the VIX premium. {records.sentence('premium')}"
    )
    statuses = dict.fromkeys([*latest["status"], days["status"][-1]])
    doubts = [Missing(sentence(status.partition(";")[0])) for status in statuses if status.startswith(DOUBT)]
    blocks = [*doubts, *_tiles(days), *tabs({"By contract": [_table(latest)]} | _charts(premia, days))]
    return Section(_TITLE, lead, blocks)


def _table(rows: pl.DataFrame) -> Block:
    columns = contract_columns(rows) | {
        "Future": numbers(rows["future"]),
        "Forecast": numbers(rows["expected_vix"]),
        "Settlement's 90% range": [
            Cell("" if low is None else f"{fixed(low, 1)} to {fixed(high, 1)}", "quiet")
            for low, high in rows["settlement_low", "settlement_high"].rows()
        ],
        "Premium": numbers(rows["premium"], tone="strong", signed=True),
        "A month": numbers(rows["premium_per_month"], signed=True),
    }
    note = (
        "The forecast is an ARMA(2,2) of the VIX's past closes, after Cheng (2019). It knows nothing of "
        "coming events and drifts toward the VIX's long-run mean, so part of a premium is the model's error. "
        "The premium is earned against the final settlement, not the VIX's close. Its range comes from the "
        "forecast's past errors at like horizons, and does not know today's fear."
    )
    return grid(columns, f"The VIX premium, {day_name(rows['trade_date'][0])}", [note])


def _tiles(days: pl.DataFrame) -> list[Block]:
    last = days.row(-1, named=True)
    day = short_day(last["trade_date"])
    tiles = [
        Tile("Realized volatility", fixed(last["trailing_volatility"]), f"S&P 500, 21 days to {day}"),
        Tile(
            "Variance risk premium",
            fixed(last["variance_risk_premium"], 4, signed=True),
            "the squared VIX less that, as a variance",
        ),
        Tile("Slope factor", fixed(last["slope_factor"], signed=True), "standard deviations; high is steep"),
    ]
    shown = [tile for tile in tiles if tile.value]
    return [Tiles(shown)] if shown else []


def _charts(premia: pl.DataFrame, days: pl.DataFrame) -> dict[str, list[Block]]:
    second = premia.filter(pl.col("trade_date") >= days["trade_date"][0], contract_rank=2)
    dates = days["trade_date"]
    views = {
        "Premium over time": (
            "The second future's premium, for each month to its expiry",
            [Line("Premium", second["trade_date"], second["premium_per_month"])],
            "Index points",
        ),
        "Realized volatility": (
            "The VIX and the S&P 500's volatility over the 21 days before",
            [Line("VIX", dates, days["vix"]), Line("Realized", dates, days["trailing_volatility"])],
            "Index points",
        ),
        "Slope factor": (
            "The slope factor of the variance curve, after Johnson (2017)",
            [Line("Slope factor", dates, days["slope_factor"])],
            "Standard deviations",
        ),
    }
    return {
        label: [chart(title, lines, "Date", unit)]
        for label, (title, lines, unit) in views.items()
        if lines[-1].y.count()
    }
