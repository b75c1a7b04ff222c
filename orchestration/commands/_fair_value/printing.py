"""A priced contract as JSON, or as text."""

import json
import textwrap
from datetime import date
from typing import Any

from tabulate import tabulate

from analytics.valuation.verdict import (
    ABOVE,
    BELOW,
    FRONT_DRIFT,
    NO_ADVICE,
    SCORE_MEANS,
    may_be_above_for_holidays,
)
from assets.connection import SIMULATED_NOTICE
from assets.marts.pricing.gap_parts import PARTS
from assets.marts.pricing.gap_score import FEWEST_DAYS
from assets.marts.pricing.methods import BY_NAME, SOURCES
from orchestration.commands._fair_value.sheet import OWN

_SOURCES = {"curve": "from your curve", OWN: "as given"} | {
    name: f"from {source.label}" + ": only an estimate" * source.is_estimate
    for name, source in SOURCES.items()
}
_COLUMNS = {
    "estimator": ("estimator", ""),
    "fair_value": ("fair value", ".4f"),
    "fair_value_se": ("error", ".2f"),
    "lower_bound": ("lower bound", ".4f"),
    "mispricing": ("mispricing", "+.4f"),
    "verdict": ("verdict", ""),
    "volvol": ("volvol", ".2%"),
    "normal_volvol": ("normal volvol", ".2f"),
    "kappa": ("kappa", ".2f"),
    "sigma": ("sigma", ".2f"),
    "status": ("status", ""),
}
_SIGNALS = {
    "verdict": "gap to the model-free price",
    "verdict_against_usual": "gap against its usual level",
    "upper_bound": "above the upper bound",
}
_EARNED_WORDS = {ABOVE: "rich", BELOW: "cheap"}
_HOLIDAYS = "two or more in its 30 days; options allow for them more than futures do, which may widen the gap"
_RULE = "An error is one standard error. A future is above or below a price only beyond two of them."
_WIDTH = 110


def as_json(sheet: dict[str, Any]) -> str:
    return json.dumps(sheet, indent=2, default=date.isoformat, allow_nan=False)


def as_text(sheet: dict[str, Any]) -> str:
    facts = [*_contract(sheet), *_bound(sheet), *_model_free(sheet), *_gap_parts(sheet)]
    parts = [
        SIMULATED_NOTICE if sheet["is_simulated"] else "",
        textwrap.fill(_score(sheet), _WIDTH),
        tabulate(facts, tablefmt="plain", disable_numparse=True),
        _estimates(sheet),
        textwrap.fill(_rule(sheet), _WIDTH),
        _track_records(sheet),
    ]
    return "\n\n".join(part for part in parts if part)


def _score(sheet: dict[str, Any]) -> str:
    if not sheet["model_free"] or sheet["future"] is None:
        return ""
    if not (score := sheet["score"]):
        needs = (
            f"a monthly contract, and {FEWEST_DAYS} days of its rank's futures and bounds in the past year"
        )
        return (
            f"There is no gap score. It needs {'inputs that are not in doubt' if sheet['doubt'] else needs}."
        )
    return (
        f"Against its upper bound from {BY_NAME[score['gap_score_method']].source.label}, this future is "
        f"{score['gap_in_words']} (gap score {score['gap_score']:+.2f}). "
        f"{SCORE_MEANS} {FRONT_DRIFT * (sheet['contract_rank'] == 1)}"
    )


def _rule(sheet: dict[str, Any]) -> str:
    if not sheet["upper_bound_se"]:
        return ""
    sentences, coverage = [_RULE], sheet["upper_bound_coverage"]
    if coverage is not None:
        sentences.append(
            f"In the past year, {coverage:.0%} of the daily changes in bound less future were within two."
        )
    if sheet["model_free"]["verdict"] == ABOVE:
        sentences.append(NO_ADVICE)
    return " ".join(sentences)


def _contract(sheet: dict[str, Any]) -> list[tuple[str, str]]:
    facts = [(n.replace("_", " "), str(sheet[n])) for n in ("trade_date", "expiry_date") if sheet[n]]
    facts.append(("days to expiry", f"{sheet['days_to_expiry']:g}"))
    if sheet["snapshot"] not in (None, "close"):
        facts.append(("options quoted", f"{sheet['snapshot']}: compare only with a price of that moment"))
    if sheet["future"] is not None:
        facts.append(("future", f"{sheet['future']:.4f}"))
    elif sheet["model_free"]:
        facts.append(("future", f"{sheet['why_no_future'] or 'no settlement'}; give a price with --price"))
    return [*facts, ("no verdicts", sheet["doubt"])] if sheet["doubt"] else facts


def _bound(sheet: dict[str, Any]) -> list[tuple[str, str]]:
    source = _SOURCES[sheet["upper_bound_source"]]
    if sheet["rule_regime"]:
        source += f", by the {sheet['rule_regime'].replace('_', ' ')} rule, {sheet['rule']} transition"
    bound = _with_error(sheet["upper_bound"], sheet["upper_bound_se"], sheet["upper_bound_method"])
    facts = [("upper bound", f"{bound} {source}")]
    if sheet["future"] is None:
        return facts
    implied = "none at expiry"
    if sheet["implied_volvol"] is not None:
        implied = f"{sheet['implied_volvol']:.2%}"
    elif sheet["violates_upper_bound"]:
        implied = "none: the future is above the bound"
    elif sheet["future"] > sheet["upper_bound"]:
        implied = (
            "none"
            if sheet["violates_upper_bound"] is None
            else "none: the future is in line with the bound itself"
        )
    return [*facts, ("implied volvol", implied)]


def _model_free(sheet: dict[str, Any]) -> list[tuple[str, str]]:
    if not (priced := sheet["model_free"]):
        return []
    if priced["model_free_future"] is None:
        return [("model-free price", f"none: {priced['status']}")]
    price = _with_error(priced["model_free_future"], priced["model_free_future_se"], priced["method"])
    usual_miss = (
        "" if priced["usual_miss"] is None else f" usually {priced['usual_miss']:.2f} from the future"
    )
    facts = [("model-free price", (price + usual_miss).rstrip(","))]
    if priced["gap"] is not None:
        facts.append(("gap", f"{priced['gap']:+.4f} {_reading(sheet, 'verdict', priced['verdict'])}"))
    usual = "unknown: too few earlier days by this method"
    if priced["usual_gap"] is not None:
        reading = _reading(sheet, "verdict_against_usual", priced["verdict_against_usual"])
        usual = f"{priced['usual_gap']:+.4f}" + (f"; against that the future is {reading}" if reading else "")
    facts.append(("usual gap", usual))
    is_quoted = not SOURCES[sheet["upper_bound_source"]].is_estimate
    if priced["verdict"] == ABOVE and is_quoted and may_be_above_for_holidays(sheet["expiry_date"]):
        facts.append(("holidays", _HOLIDAYS))
    return facts


def _gap_parts(sheet: dict[str, Any]) -> list[tuple[str, str]]:
    if not (parts := sheet["gap_parts"]):
        return []
    left = f"{parts['gap_after_spreads']:+.2f} is left, " + (
        "before fees" if parts["is_tradable"] else "too uncertain to trade on"
    )
    quoted = f"the price is {parts['price_bid']:.2f} to {parts['price_ask']:.2f}"
    return [
        ("parts of the gap", ", ".join(f"{name.replace('_', ' ')} {parts[name]:+.2f}" for name in PARTS)),
        (
            "at bids and asks",
            f"{quoted}; {left if parts['gap_after_spreads'] else 'nothing is left to trade'}",
        ),
    ]


def _with_error(value: float, error: float | None, method: str | None) -> str:
    return (
        f"{value:.4f}" + (f", error {error:.2f}" if error else "") + (f", method {method}," if method else "")
    )


def _reading(sheet: dict[str, Any], signal: str, side: str | None) -> str:
    word = _EARNED_WORDS.get(side or "")
    is_earned = word in sheet["track_records"].get(signal, {}).get("earned_words", ())
    return f"{side} ({word})" if is_earned else side or ""


def _estimates(sheet: dict[str, Any]) -> str:
    rows = [
        row | {"verdict": _reading(sheet, f"fair_value_{row['estimator']}", row["verdict"]) or None}
        for row in sheet["estimates"]
    ]
    shown = {name: look for name, look in _COLUMNS.items() if any(row[name] is not None for row in rows)}
    cells = [
        ["" if row[name] is None else format(row[name], form) for name, (_, form) in shown.items()]
        for row in rows
    ]
    return tabulate(cells, [label for label, _ in shown.values()], disable_numparse=True)


def _track_records(sheet: dict[str, Any]) -> str:
    """Of the signals on the sheet."""
    labels = _SIGNALS | {
        f"fair_value_{e['estimator']}": f"any gap to Verma, {e['estimator']}" for e in sheet["estimates"]
    }
    records = {labels[name]: record for name, record in sheet["track_records"].items() if name in labels}
    rows = [[label, *_record_cells(record)] for label, record in records.items()]
    if not any(record["periods"] for record in records.values()):
        return "Too few earlier signals are loaded to say whether trading on them has paid." * bool(rows)
    first = next(iter(records.values()))
    title = (
        "What trading on each signal has made so far, with this kind of data: points a trade, entered a day "
        f"later, held up to 21 trading days, after costs of {first['cost']:.2f}."
    )
    header = ["signal", "trades", "profit", "error", "always selling", "evidence that it is better"]
    return f"{textwrap.fill(title, _WIDTH)}\n{tabulate(rows, header, disable_numparse=True)}"


def _record_cells(record: dict[str, Any]) -> list[str]:
    whole = record["periods"].get("all")
    if not whole or whole["profit_se"] is None:
        return ["", "", "", "", "too few trades to judge"]
    earned = " and ".join(record["earned_words"])
    return [
        f"{whole['trades']:,}",
        f"{whole['profit']:+.2f}",
        f"{whole['profit_se']:.2f}",
        f"{whole['always_short']:+.2f}",
        f"yes, when it says {earned}" if earned else "none",
    ]
