"""What the rolling futures indices returned, and how lopsided the options say that the future is."""

from datetime import date

import polars as pl

from analytics.trading.performance import DAYS_A_YEAR
from assets.report._contracts import FUTURES_FILES
from assets.report.blocks import Block, Chart, Columns, Grid, Missing, Section, grid, numbers, tabs
from assets.report.charts import BLUE, VERMILION, Line, chart
from assets.report.source import Source
from assets.report.words import day_name, percent, sentences, short_day

_NAMES = {
    "short_term": "Short-term",
    "two_month": "2-month",
    "three_month": "3-month",
    "four_month": "4-month",
    "mid_term": "Mid-term",
    "six_month": "6-month",
}
_MULTIPLES = {
    f"short_term_{suffix}": f"Short-term × {times}"
    for suffix, times in (("minus_1x", "−1"), ("minus_0.5x", "−0.5"), ("1.5x", "1.5"), ("2x", "2"))
}
# Levels of different base dates cannot be compared, so each index keeps only its longest unbroken stretch.
_LEVELS = """
    with levels as (
        select trade_date, index_name, excess_return_index as level, excess_base_date,
            count(*) over (partition by index_name, excess_base_date) as days
        from marts.futures_indices_daily
        where list_contains($names, index_name) and excess_return_index is not null and trade_date <= $until
    )
    select trade_date, index_name, level from levels
    where days > 1
    qualify rank() over (partition by index_name order by days desc, excess_base_date desc) = 1
    order by index_name, trade_date
"""
_SKEW = """
    select trade_date, published, case when snapshot = 'close' then computed end as computed
    from marts.vol_indices_daily where index_name = 'SKEW' and trade_date <= $until order by trade_date
"""
_MOMENTS = """
    select trade_date, horizon_days, volatility, skewness, kurtosis from marts.option_moments_daily
    where underlying = 'SPX' and snapshot = 'close' and skewness is not null and trade_date <= $until
    qualify trade_date = max(trade_date) over ()
    order by horizon_days
"""


def futures_indices_section(source: Source) -> Section:
    title, labels = "The futures indices", _NAMES | _MULTIPLES
    rows = source.rows(_LEVELS, names=list(labels))
    if rows.is_empty():
        return Section(title, "", [Missing(f"They need {FUTURES_FILES}.")])
    levels = {label: part for name, label in labels.items() if (part := rows.filter(index_name=name)).height}
    lead = (
        "Each index holds a few neighbouring futures, and moves a little into a later one every day. "
        "VXX tracks the short-term index. These are excess returns, before interest and fees."
    )
    views = {
        "By maturity": _growth("$100 in each futures index", levels, _NAMES),
        "Daily multiples": _growth("$100 in multiples of the short-term index", levels, _MULTIPLES),
    }
    return Section(title, lead, [*tabs(views), _record(levels)])


def _growth(title: str, levels: dict[str, pl.DataFrame], names: dict[str, str]) -> list[Chart]:
    shown = {label: levels[label] for label in names.values() if label in levels}
    if not shown:
        return []
    start: date = max(rows["trade_date"][0] for rows in shown.values())
    since = {label: rows.filter(pl.col("trade_date") >= start) for label, rows in shown.items()}
    lines = [
        Line(label, rows["trade_date"], 100 * rows["level"] / rows["level"][0])
        for label, rows in since.items()
        if rows.height
    ]
    note = f"From {day_name(start)}."
    return [chart(title, lines, "", "Dollars, log scale", note=note, yaxis={"type": "log"}, showlegend=True)]


def _record(levels: dict[str, pl.DataFrame]) -> Grid:
    day, level = pl.col("trade_date"), pl.col("level")
    change, years = level.pct_change().fill_nan(None), (pl.len() - 1) / DAYS_A_YEAR
    figures = pl.concat(
        rows.select(
            first=day.first(),
            last=day.last(),
            yearly=pl.when(years >= 1).then((level.last() / level.first()) ** (1 / years) - 1),
            volatility=change.std() * DAYS_A_YEAR**0.5,
            worst=change.min(),
            best=change.max(),
        )
        for rows in levels.values()
    )
    shares = {"Return a year": "yearly", "Volatility": "volatility", "Worst day": "worst", "Best day": "best"}
    columns = {
        "Index": list(levels),
        "From": map(short_day, figures["first"]),
        "To": map(short_day, figures["last"]),
        **{label: [percent(share, 1) for share in figures[name]] for label, name in shares.items()},
    }
    note = (
        "Each row covers that index's longest stretch without a missing price. The return is compounded. "
        "Until 2011 some prices are estimates for months that were not yet listed."
    )
    return grid(columns, notes=[note])


def skew_section(source: Source) -> Section:
    title, skew, moments = "Skew", source.rows(_SKEW), source.rows(_MOMENTS)
    if not (skew["published"].count() or moments.height):
        return Section(title, "", [Missing("It needs Cboe's SKEW history, or closing SPX chains.")])
    lines = [
        Line("Published", skew["trade_date"], skew["published"], colour=BLUE),
        Line("From the chains", skew["trade_date"], skew["computed"], "scatter", VERMILION),
    ]
    blocks: list[Block] = [chart("Cboe's SKEW", lines, "", "Index points", showlegend=True)]
    if moments.height:
        columns: Columns = {
            "Days ahead": [str(days) for days in moments["horizon_days"]],
            **{name.capitalize(): numbers(moments[name]) for name in ("volatility", "skewness")},
            "Kurtosis": numbers(moments["kurtosis"], 0),
        }
        note = "Skewness and, still more, kurtosis depend on how far out the puts have bids."
        heading = f"The S&P 500's log return, as priced on {day_name(moments['trade_date'][0])}"
        blocks.append(grid(columns, heading, [note]))
    lead = sentences(
        "SKEW is 100 less ten times the skewness that SPX options imply for the next 30 days.",
        "The further it is above 100, the dearer is protection against a crash, for the same VIX.",
    )
    return Section(title, lead, blocks)
