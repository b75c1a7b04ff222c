"""The history of the term structure, convexity and liquidity."""

import polars as pl

from analytics.valuation.verdict import ERRORS
from assets.marts.pricing.chains import CHAINS
from assets.marts.pricing.methods import BEST_OF
from assets.report._contracts import BOTH_CHAINS, FUTURES_FILES, Contracts
from assets.report._indices import futures_indices_section, skew_section
from assets.report._market.day import read_curves
from assets.report._market.liquidity import SPREAD_METHOD
from assets.report._market.soundness import cut_off_note
from assets.report.blocks import Block, Missing, Page, Section, tabs
from assets.report.charts import BLACK, BLUE, ORANGE, Line, chart
from assets.report.source import Source
from assets.report.words import counted, day_name, fixed, percent, sentences, share_of

_METHODS = dict(sorted((method.name, method.source.label) for method in BEST_OF.values()))
_NEAREST_DAYS = 7
_NEARBY = f"The nearest monthly future with at least {_NEAREST_DAYS} days left."
_SMOOTHING_DAYS = 21
_CONVEXITY = f"""
    select trade_date, method, implied_convexity,
        future > upper_bound + {ERRORS} * upper_bound_se as is_broken,
        case when method = '{BEST_OF[CHAINS.name].name}' then convexity_correction end as convexity_correction
    from marts.convexity_daily
    where is_monthly and method in {tuple(_METHODS)} and implied_convexity is not null
        and days_to_expiry between {_NEAREST_DAYS} and {_NEAREST_DAYS + 35} and trade_date <= $until
    qualify row_number() over (partition by trade_date, method order by expiry_date) = 1
    order by trade_date
"""
_GAPS = f"""
    select trade_date, gap, usual_gap from marts.verdicts_daily
    where is_monthly and gap is not null and days_to_expiry >= {_NEAREST_DAYS} and trade_date <= $until
    qualify row_number() over (partition by trade_date order by expiry_date) = 1
    order by trade_date
"""


def history_page(source: Source, contracts: Contracts) -> Page:
    curves = read_curves(source)
    days = curves["trade_date"]
    lead = (
        f"{counted(len(days), 'day')} of futures prices, from {day_name(days[0])} to {day_name(days[-1])}. "
        "Drag across a chart to zoom in, and double-click to zoom out."
        if len(days)
        else ""
    )
    sections = [
        _term_structure(curves),
        futures_indices_section(source),
        _convexity(source.rows(_CONVEXITY), source.rows(_GAPS)),
        skew_section(source),
        _liquidity(curves, contracts),
    ]
    return Page("history", "History", "How the market got here", lead, sections, cut_off_note(source))


def _term_structure(curves: pl.DataFrame) -> Section:
    title, days, sloped = "The term structure", curves["trade_date"], curves.drop_nulls("contango")
    if sloped.is_empty():
        return Section(title, "", [Missing(f"It needs {FUTURES_FILES}.")])
    lowest = sloped.sort("contango").row(0, named=True)
    lead = (
        "The second future was above the first on "
        f"{share_of(sloped['contango'] > 0)} of days. The slope was lowest on "
        f"{day_name(lowest['trade_date'])}, at {percent(lowest['contango'], 1)}."
    )
    levels = [
        Line("Spot VIX", days, curves["vix"], colour=BLACK),
        Line("30-day future", days, curves["cm_30"], colour=BLUE),
        Line("180-day future", days, curves["cm_180"], colour=ORANGE),
    ]
    blocks: list[Block] = [
        chart("The VIX and constant-maturity futures", levels, "", "Index points"),
        chart(
            "Contango: a later future over an earlier one",
            [
                Line("Second over first", days, 100 * curves["contango"]),
                Line("Seventh over fourth", days, 100 * curves["contango_7_4"]),
            ],
            "",
            "Percent",
        ),
    ]
    return Section(title, lead, blocks)


def _convexity(rows: pl.DataFrame, gaps: pl.DataFrame) -> Section:
    if rows.is_empty():
        needs = "It needs futures prices, with closing SPX chains or with the VIX and VIX3M."
        return Section("Convexity", "", [Missing(needs)])
    by_method = {name: part for key, name in _METHODS.items() if (part := rows.filter(method=key)).height}
    shares = [
        f"By {name} it was negative on {share_of(part['implied_convexity'] < 0)} of "
        f"{counted(part.height, 'day')}, and beyond two errors on "
        f"{share_of(part['is_broken'].fill_null(False))}."
        for name, part in by_method.items()
    ]
    lines = [Line(f"From {name}", p["trade_date"], p["implied_convexity"]) for name, p in by_method.items()]
    lines.append(Line("Correction from VIX options", rows["trade_date"], rows["convexity_correction"]))
    blocks: list[Block] = [
        chart("Implied convexity", lines, "", "Decimal variance", note=_NEARBY, showlegend=True)
    ]
    if gaps.height:
        gap = [
            Line("Gap", gaps["trade_date"], gaps["gap"], colour=BLUE),
            Line("Usual gap", gaps["trade_date"], gaps["usual_gap"], colour=ORANGE),
        ]
        blocks.append(chart("The future less its model-free price", gap, "", "Index points", note=_NEARBY))
    else:
        blocks.append(Missing(f"The model-free price needs VVIX, or {BOTH_CHAINS}."))
    opening = (
        "Implied convexity is the forward variance less the squared future; below zero, the future is "
        "above its upper bound. These figures are for the nearby future."
    )
    return Section("Convexity", sentences(opening, *shares), blocks)


def _liquidity(curves: pl.DataFrame, contracts: Contracts) -> Section:
    nearby = contracts.rows.filter(
        pl.col("days_to_expiry").is_between(_NEAREST_DAYS, _NEAREST_DAYS + 35)
    ).unique("trade_date", keep="first", maintain_order=True)
    closes = nearby.filter(snapshot="close")
    volume, days = curves["total_volume"].rolling_mean(_SMOOTHING_DAYS), curves["trade_date"]
    leads, blocks = [], list[Block]()
    if curves["total_volume"].count():
        recent = curves.drop_nulls("total_volume").tail(_SMOOTHING_DAYS)
        leads.append(
            f"Over the {counted(recent.height, 'trading day')} to {day_name(recent['trade_date'][-1])}, "
            f"{recent['total_volume'].sum() / recent.height:,.0f} of the loaded futures traded a day."
        )
        lines = [
            Line("Open interest", days, curves["total_open_interest"]),
            Line(f"Volume, {_SMOOTHING_DAYS}-day mean", days, volume),
        ]
        blocks.append(chart("Volume and open interest of all loaded futures", lines, "", "Contracts"))
    else:
        blocks.append(Missing(f"Volume and open interest need {FUTURES_FILES}."))
    if spread_days := closes["spx_spread"].count():
        median = closes.select(pl.col("spx_spread").median()).item()
        leads.append(
            f"The nearby SPX strip's median spread is {fixed(median)} points, over "
            f"{counted(spread_days, 'day')}."
        )
    return Section("Liquidity", sentences(*leads), [*blocks, *_strips(closes)])


def _strips(closes: pl.DataFrame) -> list[Block]:
    def lines(column: str) -> list[Line]:
        return [
            Line(f"{name} options", closes["trade_date"], closes[f"{name.lower()}_{column}"])
            for name in ("SPX", "VIX")
        ]

    if not any(line.y.count() for line in lines("spread")):
        return [Missing("The strips' spreads and strikes need closing SPX and VIX option chains.")]
    note = f"{_NEARBY} {SPREAD_METHOD}"
    spreads = chart("Spreads of the strips", lines("spread"), "", "Index points", note=note, showlegend=True)
    strikes = chart("Usable strikes", lines("strikes_used"), "", "Strikes", note=_NEARBY, showlegend=True)
    return tabs({"Spreads": [spreads], "Strikes": [strikes]})
