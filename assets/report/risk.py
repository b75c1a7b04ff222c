"""A position's risk in words and tables, for the report and for `vixhouse risk`."""

from analytics.inference.tail_risk import FEWEST_DAYS, TAIL, WINDOW
from analytics.trading.market import SPIKES, SPX
from assets.report.blocks import Block, Columns, Missing, Note, Page, Section, Tile, Tiles, grid
from assets.report.words import counted, day_name, dollars, fixed, percent, sentences, short_day
from assets.risk.assessment import STRESSED_VVIX, Risk
from assets.risk.position import as_text, is_in_dollars
from assets.risk.stress import MOVES

_LEVEL = 0.05
_SPIKE = SPIKES["February 2018"]


def risk_page(risk: Risk) -> Page:
    title = f"{as_text(risk.position)} on {risk.day:%A} {day_name(risk.day)}"
    opening: list[Block] = [*map(Missing, risk.notes), Tiles(risk_tiles(risk))]
    sections = [_legs(risk), _record(risk), _replays(risk), _scenarios(risk)]
    return Page("risk", "Risk", title, worst_day(risk), sections, opening)


def risk_tiles(risk: Risk) -> list[Tile]:
    gains = {
        "Carry": (risk.carry, "a trading day, if the curve keeps its shape"),
        "VIX up 1 point": (risk.exposure_vix, "by the betas of recent months"),
        "S&P 500 up 1%": (risk.exposure_spx, "the same risk seen another way"),
    }
    losses = {
        "Value at risk": (risk.value_at_risk, "lost or worse on one day in 100"),
        "Expected shortfall": (risk.expected_shortfall, "the mean loss on such days"),
    }
    return [
        Tile(label, "unknown")
        if value is None
        else Tile(label, dollars(value, signed=group is gains), detail)
        for group in (gains, losses)
        for label, (value, detail) in group.items()
    ]


def worst_day(risk: Risk) -> str:
    """Why the value at risk is no limit."""
    record, days = risk.coverage, risk.replays.filter(episode="worst day")
    parts = ["Value at risk is not the most that you can lose."]
    if record and record.worst_multiple > 1:
        parts.append(
            f"On {day_name(record.worst_date)} this position lost {_size(record.worst_loss)}, "
            f"{fixed(record.worst_multiple, 1)} times its value at risk."
        )
    if days.height and risk.value_at_risk and risk.value_at_risk > 0:
        day, pnl = days["last_date", "pnl"].row(0)
        parts.append(
            f"A repeat of {day_name(day)} would now lose {_size(pnl)}, "
            f"{fixed(-pnl / risk.value_at_risk, 1)} times today's figure."
        )
    if risk.is_simulated or (_SPIKE not in risk.replays["last_date"].to_list() and risk.day > _SPIKE):
        parts.append(
            "These figures lack the real market's 5 February 2018, when the front future more than doubled, "
            "and a short position lost many times its value at risk."
        )
    return sentences(*parts)


def _size(value: float) -> str:
    return dollars(abs(value), signed=False)


def _legs(risk: Risk) -> Section:
    legs = risk.legs
    columns: Columns = {
        "Instrument": legs["instrument"],
        "Amount": [
            dollars(amount) if is_in_dollars(name) else f"{amount:+g}".replace("-", "−")
            for name, amount in risk.position.items()
        ],
        "Expires": map(short_day, legs["expiry_date"]),
        "Price": [fixed(price) if day else "" for price, day in legs["price", "expiry_date"].rows()],
        "Carry": map(dollars, legs["carry"]),
        "VIX +1": map(dollars, legs["exposure_vix"]),
        "S&P +1%": map(dollars, legs["exposure_spx"]),
    }
    hedges = [_hedge(*row) for row in risk.hedges.rows()]
    either = "Take one hedge or the other, not both." if len(hedges) > 1 else ""
    return Section("What does it hold, and what hedges it?", sentences(*hedges, either), [grid(columns)])


def _hedge(index: str, instrument: str, contracts: float, value: float, removed: float | None) -> str:
    side, size = "buy" if contracts > 0 else "sell", fixed(abs(contracts))
    trade = (
        f"Against the S&P 500, {side} {_size(value)} of it, or {size} E-mini contracts"
        if index == SPX
        else f"Against the VIX, {side} {size} contracts of {instrument}"
    )
    if removed is None:
        return f"{trade}."
    effect = "cut" if removed >= 0 else "raised"
    return f"{trade}; over the last year that {effect} the variance by {percent(abs(removed))}."


def _record(risk: Risk) -> Section:
    title, record = "Has the value at risk held?", risk.coverage
    if record is None:
        text = f"A value at risk needs {FEWEST_DAYS} earlier days with prices, and its record more."
        return Section(title, "", [Missing(text)])
    fault = f"too {'often' if record.share > TAIL else 'seldom'} for"
    verdict = fault if record.p_value < _LEVEL else "consistent with"
    runs = f"Such days came in runs (Christoffersen's test, {_p(record.independence_p_value)})."
    lead = sentences(
        f"Since {day_name(record.first_date)}, with the same ranks held throughout, the loss exceeded it on "
        f"{record.exceeded:,} of {counted(record.days, 'day')}, or {percent(record.share, 2)}: "
        f"{verdict} 1% (Kupiec's test, {_p(record.p_value)}).",
        _in_stress(record.stressed_exceeded, record.stressed_days),
        runs if record.independence_p_value < _LEVEL else "",
    )
    method = (
        f"The figure comes from the returns of up to {WINDOW:,} earlier days, each scaled by VVIX now over "
        "VVIX then; the S&P 500's, by the VIX."
    )
    return Section(title, lead, [Note(method)])


def _in_stress(exceeded: int, days: int) -> str:
    if not days:
        return ""
    return (
        f"With VVIX over {STRESSED_VVIX}, it was {exceeded:,} of {days:,}, or {percent(exceeded / days, 1)}."
    )


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {fixed(value, 3)}"


def _replays(risk: Risk) -> Section:
    title, rows = "What would the worst days and weeks do?", risk.replays
    if rows.is_empty():
        return Section(title, "", [Missing("No earlier day with a loss is loaded.")])
    columns: Columns = {
        "Days": [
            short_day(last) if first == last else f"{first.day} {first:%b} to {short_day(last)}"
            for first, last in rows["first_date", "last_date"].rows()
        ],
        "Episode": rows["episode"],
        "VIX": [
            f"{fixed(before, 1)} to {fixed(after, 1)}" if before and after else ""
            for before, after in rows["vix_before", "vix_after"].rows()
        ],
        "At today's prices": map(dollars, rows["pnl"]),
        "As it was then": map(dollars, rows["pnl_then"]),
    }
    note = (
        "Today's prices move by the same percentages as then. That overstates a repeat when they are already "
        "high, and on a curve of another shape it can turn a spread's loss into a gain, so read both "
        "columns. Contracts are rolled, and dollars are not rebalanced. All are from settlement to "
        "settlement; within a day a loss can go further."
    )
    return Section(title, "", [grid(columns, notes=[note], text_columns=["Episode", "VIX"])])


def _scenarios(risk: Risk) -> Section:
    title, rows = "What if the VIX goes to 30, 50 or 80?", risk.scenarios
    if rows.is_empty():
        return Section(title, "", [Missing("This needs the day's VIX close, and some months of history.")])
    columns = {
        "VIX within a week": [f"{fixed(risk.vix)} to {level:g}" for level in rows["vix"]],
        "Typical": map(dollars, rows["pnl"]),
        "Worst": map(dollars, rows["worst_pnl"]),
    }
    largest = fixed(rows["largest_move"].abs().to_numpy().max(), 0)
    note = (
        f"Estimates. Each price follows the VIX in the proportion that it did in up to {MOVES} of the VIX's "
        f"largest weekly moves that way, of {largest} points at most. Typical is the median of those, and "
        "Worst the lowest. A larger move than those may behave otherwise."
    )
    return Section(title, "", [grid(columns, notes=[note])])
