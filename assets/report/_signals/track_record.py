"""What followed each signal."""

from typing import Any

from analytics.trading.market import DOLLARS_A_POINT
from analytics.trading.trades import HORIZONS
from assets.report.blocks import Block, Cell, Fold, Grid, Missing, Section, grid, tabs
from assets.report.records import Records
from assets.report.words import counted, fixed, listed, sentence, sentences
from assets.studies.track_record.records import PERIODS
from assets.studies.track_record.signals import SIGNALS
from assets.studies.track_record.table import BOTH, JUDGED
from assets.studies.track_record.verdict import EARNED

_TITLE = "Has trading on these signals paid?"
_SIDES = {"sell": "Sells", "buy": "Buys"}
_RULE = (
    "A record passes if, held 21 days, it made money and beat always selling, each with a p-value under "
    "0.01, and did both in every period. Only then does the Market page call a future rich or cheap."
)

_CAUTION = (
    "That is no promise. Among so many records one may pass by luck, by missing a crisis that its years "
    "leave out, or just by selling high prices, as the control does."
)


def track_record_section(records: Records) -> Section:
    judged = [name for name in SIGNALS if records.is_judged(name)]
    if not judged:
        needs = "A track record needs about three years of the VIX futures files and the VIX history."
        return Section(_TITLE, "", [Missing(needs)])
    views = {
        horizon: [_by_signal(records, judged, horizon)] for horizon in dict.fromkeys([JUDGED, *HORIZONS])
    }
    blocks: list[Block] = [
        *tabs({horizon.capitalize(): view for horizon, view in views.items()}),
        Fold("Sells and buys apart, and the verdicts", [_by_side(records, judged)]),
        Fold("What each signal trades", [_rules(judged)]),
    ]
    if short := [f"“{signal.label}”" for name, signal in SIGNALS.items() if name not in judged]:
        blocks.append(Missing(f"The days loaded hold too few trades for a record of {listed(short)}."))
    return Section(_TITLE, _lead(records, judged), blocks)


def _lead(records: Records, judged: list[str]) -> str:
    def passes(name: str, side: str) -> bool:
        return (records.row(name, side=side) or {}).get("verdict") == EARNED

    whole = [f"“{SIGNALS[name].label}”" for name in judged if passes(name, BOTH)]
    halves = [
        f"the {label.lower()} of “{SIGNALS[name].label}”"
        for name in judged
        for side, label in _SIDES.items()
        if passes(name, side) and not passes(name, BOTH)
    ]
    lead = (
        f"Of {counted(len(judged), 'signal')} with a record, {listed(whole) if whole else 'none'} clearly "
        "beat the plain rule of always selling."
    )
    return sentences(
        lead, f"Taken alone, {listed(halves)} did." if halves else "", _CAUTION if whole or halves else ""
    )


def _rules(names: list[str]) -> Grid:
    columns = {
        "Signal": [SIGNALS[name].label for name in names],
        "Rule": [SIGNALS[name].rule for name in names],
    }
    note = "Each signal but the two bounds also buys in the opposite case."
    return grid(columns, "", [note], ["Rule"])


def _by_signal(records: Records, names: list[str], horizon: str) -> Grid:
    rows = {name: row for name in names if (row := records.row(name, horizon=horizon))}
    # A simulated market's dates are no periods of history.
    periods = {
        f"Lead, {period}": [_lead_cell(records.row(name, horizon=horizon, period=period)) for name in rows]
        for period in (() if records.is_simulated else PERIODS)
    }
    columns = {
        "Signal": [SIGNALS[name].label for name in rows],
        "Years": [f"{row['first_date'].year} to {row['last_date'].year}" for row in rows.values()],
    }
    notes = [
        f"Points for each trade; a point is ${DOLLARS_A_POINT:,} a contract. A trade is entered at the "
        f"settlement of the day after its signal, and charged {fixed(records.rows['cost'][0])}, or half "
        "if held to expiry. It sells when the signal is high and buys when it is low.",
        "The lead is the profit less that of always selling the same maturities. Standard errors, in "
        "brackets, allow for trades that overlap. A mean hides the risk: see the worst trade.",
    ]
    return grid(columns | _figures(list(rows.values())) | periods, "", notes, ["Years"])


def _by_side(records: Records, names: list[str]) -> Grid:
    rows = [row for name in names for side in _SIDES if (row := records.row(name, side=side))]
    columns = {
        "Signal": [SIGNALS[row["signal"]].label for row in rows],
        "Side": [_SIDES[row["side"]] for row in rows],
    }
    verdicts = {"Verdict": [sentence(f"{row['verdict']}: {row['reason']}") for row in rows]}
    return grid(columns | _figures(rows) | verdicts, "Held 21 days", [_RULE], ["Side", "Verdict"])


def _figures(rows: list[dict[str, Any]]) -> dict[str, list[Cell]]:
    return {
        "Profit": [
            Cell(_with_error(row["profit"], row["profit_se"]), hint=counted(row["trades"], "trade"))
            for row in rows
        ],
        "Always selling": [Cell(fixed(row["always_short"], signed=True)) for row in rows],
        "Lead": [Cell(_with_error(row["advantage"], row["advantage_se"]), "strong") for row in rows],
        "Worst trade": [Cell(fixed(row["worst_trade"], 1, signed=True)) for row in rows],
    }


def _lead_cell(row: dict[str, Any] | None) -> Cell:
    if row is None:
        return Cell()
    profit, short = (fixed(row[name], signed=True) for name in ("profit", "always_short"))
    return Cell(_with_error(row["advantage"], row["advantage_se"]), hint=f"{profit} against {short}")


def _with_error(value: float, error: float | None) -> str:
    return fixed(value, signed=True) + (f" ({fixed(error)})" if error else "")
