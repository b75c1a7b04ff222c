"""The morning page. `vixhouse morning` prints the same."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from analytics.calendars import options_days
from analytics.valuation.verdict import FRONT_DRIFT, SCORE_MEANS
from assets.columns import OK
from assets.errors import UserError
from assets.report._market.day import FIGURES, MarketDay, missing_months, shown
from assets.report._market.gaps import SCORE_RECIPE
from assets.report._market.soundness import age_warning, cut_off_note
from assets.report.backtests import SCALING
from assets.report.blocks import (
    Block,
    Columns,
    Fold,
    Link,
    Missing,
    Note,
    Page,
    Section,
    Tile,
    Tiles,
    grid,
    numbers,
)
from assets.report.charts import BLACK, BLUE, GREY, ORANGE, Line, chart
from assets.report.findings import all_findings
from assets.report.risk import risk_page, risk_tiles, worst_day
from assets.report.rules_page import next_holdings
from assets.report.source import Source
from assets.report.words import counted, day_name, dollars, fixed, listed, percent, share_of, short_day
from assets.risk.assessment import assess

_UNUSUAL_SCORE, _UNUSUAL_SHARE, _YEAR, _FEWEST_DAYS = 2, 0.05, 365, 100
_CONTRACTS = """
    select carry.*, strftime(expiry_date, '%b %Y') as contract, gap_score, gap_in_words,
        expected_vix, settlement_low, settlement_high
    from marts.carry_daily as carry
    left join marts.verdicts_daily using (trade_date, expiry_date)
    left join marts.premium_daily using (trade_date, expiry_date)
    where carry.is_monthly and trade_date between $first and $until
    order by trade_date, expiry_date
"""
_RANGE_RECORD = """
    select realized_settlement between settlement_low and settlement_high as is_inside
    from marts.premium_daily
    where is_monthly and contract_rank = 1 and expiry_date <= $day and is_inside is not null
"""


def morning_page(source: Source) -> Page:
    market = MarketDay.read(source)
    if market is None:
        lead = "No futures, VIX or chains are loaded yet. Run vixhouse fetch, then vixhouse build."
        return Page("index", "Morning", "VIX futures", lead, [], _attention(source))
    rows = source.rows(_CONTRACTS, first=market.day - timedelta(days=_YEAR))
    today = rows.filter(pl.col("settle").is_not_null(), pl.col("days_to_expiry") > 0, trade_date=market.day)
    sections = [
        *_next_day(market, rows),
        *(
            [_curve(market, today, rows), _unusual(market, today), _settlement(source, market, today, rows)]
            if today.height
            else []
        ),
        _position(source, market.day),
        *_rules(source),
    ]
    late = age_warning(source, market)
    is_live = not (late or source.until or source.is_simulated or source.snapshot)
    fresh = [Note("The data is fresh: no later day's prices were due when this was written.")] * is_live
    opening = [*late, *fresh, *_attention(source), Tiles(market.tiles()), *cut_off_note(source)]
    next_day = options_days(market.day, market.day + timedelta(days=10))[1]
    until = next_day if is_live else None
    return Page("index", "Morning", market.title, market.headline(), sections, opening, fresh_until=until)


def _attention(source: Source) -> list[Block]:
    """Findings are about the whole warehouse, so a page about an earlier day may not know them."""
    topics = Counter(found.topic for found in all_findings(source) if found.needs_attention)
    if not topics or source.until:
        return []
    kinds = ", ".join(f"{topic} ({count:,})" for topic, count in topics.items())
    text = f"The data needs attention: {kinds}."
    return [Link(text, "quality.html", "See Data quality", "vixhouse status")]


def _next_day(market: MarketDay, rows: pl.DataFrame) -> list[Section]:
    """The day whose indices are in and whose futures are not."""
    later = rows.filter(pl.col("trade_date") > market.day, pl.col("settle").is_null())
    if later.is_empty():
        return []
    day = later["trade_date"][0]
    estimates = later.filter(trade_date=day)
    misses = dict(
        rows.group_by("contract_rank").agg((pl.col("change") - pl.col("expected_change")).abs().mean()).rows()
    )
    columns: Columns = {
        "Contract": estimates["contract"],
        "Estimate": map(fixed, estimates["expected_settle"]),
        "Estimated change": numbers(estimates["expected_change"], signed=True),
        "Usual miss": [fixed(misses.get(rank)) for rank in estimates["contract_rank"]],
    }
    close = f", when the VIX closed at {fixed(market.spot[day])}" if day in market.spot else ""
    lead = (
        f"The indices are in for {day_name(day)}{close}, and the futures are not. "
        "These are estimates, not prices."
    )
    note = "The usual miss is the last year's mean at the same rank. A wild day's is several times that."
    return [Section(f"Estimates for {day:%A} {day_name(day)}", lead, [grid(columns, notes=[note])])]


def _curve(market: MarketDay, today: pl.DataFrame, rows: pl.DataFrame) -> Section:
    before = today["settle"] - today["change"]
    days, spot = today["days_to_expiry"], pl.Series([market.spot.get(market.day)], dtype=pl.Float64)
    lines = [
        Line("Spot VIX", pl.Series([0]), spot, "scatter", BLACK, symbol="diamond"),
        Line(short_day(market.day), days, today["settle"], colour=BLUE),
        Line("The trading day before", days, before, colour=GREY, dash="dot"),
    ]
    estimates = rows.filter(pl.col("trade_date") > market.day, pl.col("settle").is_null())
    if estimates.height:
        own = today.join(estimates, on="expiry_date", suffix="_next", maintain_order="left")
        name = f"Estimate for {short_day(estimates['trade_date'][0])}"
        lines.append(
            Line(name, own["days_to_expiry"], own["expected_settle_next"], colour=ORANGE, dash="dash")
        )
    columns: Columns = {
        "Contract": today["contract"],
        "Price": numbers(today["settle"], tone="strong"),
        "Change": numbers(today["change"], signed=True),
        "Expected": numbers(today["expected_change"], signed=True),
        "Roll-down": numbers(today["roll_down"], 3, signed=True),
        "Gap score": numbers(today["gap_score"], 1, signed=True),
    }
    note = (
        "Expected is the change that the day's indices suggested. Roll-down is the change in a trading day "
        "if the curve keeps its shape. A point is $1,000."
    )
    doubted = today.filter(pl.col("status").str.starts_with("doubtful"))
    warnings = [
        missing_months(market.day, market.priced),
        *(
            f"{listed(part['contract'])}: {status}."
            for (status,), part in doubted.group_by("status", maintain_order=True)
        ),
    ]
    picture = chart(
        "Settlement prices", lines, "Calendar days to expiry", "Index points", yaxis={"hoverformat": ".2f"}
    )
    blocks: list[Block] = [*map(Missing, filter(None, warnings)), picture, grid(columns, notes=[note])]
    return Section("The curve and its change", "", blocks)


def _unusual(market: MarketDay, today: pl.DataFrame) -> Section:
    scored, extremes = today.drop_nulls("gap_score"), _extremes(market)
    found = [*_far_from_the_bound(scored), *filter(None, extremes)]
    tails = f"the top or bottom {percent(_UNUSUAL_SHARE)}"
    ranked = "the curve is" if market.figures()["vix"] is None else "the VIX and the curve are"
    checked = [
        *([f"no gap score is beyond ±{_UNUSUAL_SCORE}"] if scored.height else []),
        *([f"{ranked} not in {tails} of the last year"] if extremes else []),
    ]
    usual = f"Nothing: {', and '.join(checked)}." if checked else "Too few earlier days are loaded to say."
    note = (
        f"{SCORE_RECIPE} {SCORE_MEANS} {FRONT_DRIFT}"
        if scored.height
        else "No contract has a gap score. That needs the VIX and VIX3M, or SPX chains, "
        "on this day and for months before."
    )
    return Section("What is unusual?", " ".join(found) or usual, [Note(note)])


def _far_from_the_bound(scored: pl.DataFrame) -> Iterator[str]:
    for side in (1, -1):
        beyond = scored.filter(side * pl.col("gap_score") > _UNUSUAL_SCORE).sort(-side * pl.col("gap_score"))
        if beyond.height:
            first, *others = beyond.rows(named=True)
            also = (
                f" The same limit is passed by {listed(row['contract'] for row in others)}." if others else ""
            )
            yield (
                f"Against its bound, {first['contract']} is "
                f"{first['gap_in_words']} "
                f"(gap score {fixed(first['gap_score'], 1, signed=True)}, beyond ±{_UNUSUAL_SCORE}).{also}"
            )


def _extremes(market: MarketDay) -> list[str]:
    """For each figure that the last year can rank: a sentence, or none if it is in neither tail."""
    year = market.curves.filter(
        pl.col("trade_date").is_between(market.day - timedelta(days=_YEAR), market.day, closed="left")
    )
    found = []
    for label, column in FIGURES.items():
        value, earlier = market.figures()[column], year[column].drop_nulls()
        if value is not None and len(earlier) >= _FEWEST_DAYS:
            beaten, word = max(((earlier < value).sum(), "higher"), ((earlier > value).sum(), "lower"))
            text = (
                f"{label} is {shown(column, value)}, {word} than on {beaten} of the last {len(earlier)} days."
            )
            found.append(text if beaten >= (1 - _UNUSUAL_SHARE) * len(earlier) else "")
    return found


def _settlement(source: Source, market: MarketDay, today: pl.DataFrame, rows: pl.DataFrame) -> Section:
    title, front = "The next settlement", today.filter(contract_rank=1)
    if front.is_empty():
        return Section(title, "", [Missing("The front contract has no price on this day.")])
    row = front.row(0, named=True)
    expiry = row["expiry_date"]
    lead = (
        f"{row['contract']} settles at the open of {expiry:%A} {day_name(expiry)}, "
        f"{counted(row['days_to_expiry'], 'day')} later. It is priced at {fixed(row['settle'])}."
    )
    settled = rows.filter(pl.col("trade_date") >= row["trade_date"], days_to_expiry=0).drop_nulls("settle")
    finals = [
        Note(f"The final settlement of {name}, on {day_name(day)}, was {fixed(price)}.")
        for name, day, price in settled["contract", "trade_date", "settle"].rows()
    ]
    if row["settlement_low"] is None:
        needs = "more earlier settlements" if market.day in market.spot else "the day's VIX close"
        return Section(title, lead, [Note(f"A range needs {needs}."), *finals])
    inside = source.rows(_RANGE_RECORD, day=row["trade_date"])["is_inside"]
    record = ""
    if len(inside):
        record = f" For the front contract it held on {share_of(inside)} of {counted(len(inside), 'day')}."
    estimate = (
        f"The estimated 90% range is {fixed(row['settlement_low'])} to {fixed(row['settlement_high'])}, "
        f"around a forecast of {fixed(row['expected_vix'])}."
    )
    note = f"It comes from the VIX's past alone, and knows of no coming event.{record}"
    return Section(title, f"{lead} {estimate}", [Note(note), *finals])


def _position(source: Source, day: date) -> Section:
    title = "Your position"
    rows = source.rows("from marts.position_daily where trade_date <= $day order by 1", day=day)
    if rows.is_empty():
        hint = (
            'None is held on this day. To follow one, put position = "M1=-1 M2=1" under '
            "[marts.position_daily] in vixhouse.toml, and build."
        )
        return Section(title, "", [Note(hint)])
    last = rows.row(-1, named=True)
    tiles = [Tile("The day's profit", dollars(last["pnl"]) or "unknown", "before costs")]
    if (totals := rows.drop_nulls("total_pnl")).height:
        first, latest = totals["trade_date"][0], totals["trade_date"][-1]
        span = (
            f"since {short_day(first)}"
            if latest == day
            else f"from {short_day(first)} to {short_day(latest)}"
        )
        tiles.append(Tile("Total profit", dollars(totals["total_pnl"][-1]), span))
    try:
        risk = assess(source.db, last["position"], day)
    except UserError as error:
        return Section(title, last["position"], [Tiles(tiles), Missing(f"No risk can be given: {error}")])
    details = [
        block for section in risk_page(risk).sections for block in (Note(section.lead), *section.blocks)
    ]
    blocks: list[Block] = [
        Tiles([*tiles, *risk_tiles(risk)]),
        *map(Missing, risk.notes),
        Missing(worst_day(risk)),
        Fold("Hedges, the record, replays and scenarios", details),
    ]
    return Section(title, last["position"], blocks)


def _rules(source: Source) -> list[Section]:
    """What a rule holds next is known only for the latest day."""
    rows = next_holdings(source)
    if rows.is_empty() or source.until:
        return []
    is_flat = rows["instrument"].is_null() & rows["trade_date"].is_not_null()
    columns: Columns = {
        "Rule": rows["rule"],
        "On": map(short_day, rows["trade_date"]),
        "Instrument": rows["instrument"].set(is_flat, "nothing").fill_null(""),
        "Contracts": numbers(rows["contracts"], signed=True),
        "Trade": numbers(rows["change"], signed=True),
        "Equity": [dollars(equity, signed=False) for equity in rows["equity"]],
        "Note": ["" if status == OK else status or "" for status in rows["status"]],
    }
    note = (
        "Each rule trades at that day's settlement. Equity is what its backtest has come to. "
        f"{SCALING} The page Rules has the records."
    )
    table = grid(columns, notes=[note], text_columns=["On", "Instrument", "Note"])
    return [Section("What saved rules hold next", "", [table])]
