"""Three pages' tables of results. `python -m tests.assets.studies.signal_pages` refreshes them."""

import os
import re
import sys
import tempfile
from pathlib import Path

import polars as pl

from assets.report.words import fixed
from assets.studies.gap_score_record import AS_CHOSEN, GAP_SCORE
from assets.studies.track_record.signals import SIGNALS
from tests.homes import real_tables

DOCS = Path(__file__).parents[3] / "docs"


def _errors(cells, title, variants):
    cells = cells.filter(exhibit="Ranking", panel="all maturities", column_label="mean absolute error")
    parts = [cells.filter(variant=variant).sort("position") for variant in variants]
    errors = [dict(part["row_label", "estimate"].rows()) for part in parts]
    methods = dict.fromkeys(method for found in errors for method in found)
    return [
        (title, *(f"`{variant}`" for variant in variants)),
        ("years", *(f"{part['sample_start'][0].year} to {part['sample_end'][0].year}" for part in parts)),
        ("contract-days", *(f"{part['n_obs'][0]:,}" for part in parts)),
        *((method, *(fixed(found.get(method)) for found in errors)) for method in methods),
    ]


def _rankings(cells):
    yield _errors(cells, "without past futures", ("no chains", "VIX3M", "VIN and VIF", "VIX only"))
    yield _errors(cells, "with past futures", ("no chains, with past futures",))


def _records(rows):
    rows = rows.filter(source="all", horizon="21 days")
    table = [("signal", "from", "profit", "always selling", "lead", "lead since 2020", "lead of the sells")]
    for name, signal in SIGNALS.items():
        own = {(row["side"], row["period"]): row for row in rows.filter(signal=name).to_dicts()}
        whole = own["both", "all"]
        if whole["verdict"] != "too short to judge":
            means = (fixed(whole[column], signed=True) for column in ("profit", "always_short"))
            leads = map(_lead, (whole, own["both", "since 2020"], own["sell", "all"]))
            table.append((signal.label, whole["first_date"].year, *means, *leads))
    yield table


def _lead(row):
    error = f" ({fixed(row['advantage_se'])})" if row["advantage_se"] else ""
    return fixed(row["advantage"], signed=True) + error


def _gap_score(rows):
    def ratio(row):
        return f"{fixed(row['sharpe'])} ({fixed(row['sharpe_se'])})"

    table = [("Sharpe ratio", "all years", "deflated", "since 2020")]
    shown = rows.filter((pl.col("variant") == AS_CHOSEN) | (pl.col("signal") == GAP_SCORE))
    order = [~pl.col("is_hedged"), pl.col("signal") != GAP_SCORE, pl.col("variant") != AS_CHOSEN, "signal"]
    for (signal, variant, is_hedged), own in shown.sort(*order, "variant").group_by(
        "signal", "variant", "is_hedged", maintain_order=True
    ):
        whole, recent = (own.filter(period=period).row(0, named=True) for period in ("all", "since 2020"))
        name = f"{signal}, {'not ' * (not is_hedged)}hedged" + f", {variant}" * (variant != AS_CHOSEN)
        table.append((name, ratio(whole), fixed(whole["deflated_sharpe"]), ratio(recent)))
    yield table


def _forecasts(cells):
    cells = cells.filter(exhibit="Out of sample", variant="entered a day later", panel="all years")
    r2 = cells.sort("position").pivot("column_label", index="row_label", values="estimate")
    rows = [(name, *(fixed(value, 1) for value in values)) for name, *values in r2.rows()]
    yield [("out-of-sample R², %", *r2.drop("row_label").columns), *rows]


PAGES = {
    "papers/ranking.md": {"studies.ranking": _rankings},
    "track-records.md": {"studies.track_record": _records, "studies.gap_score_record": _gap_score},
    "premia.md": {"studies.premium": _forecasts},
}


def refreshed(page, tables):
    """Each table takes the place of the one whose heading begins alike."""
    text = (DOCS / page).read_text(encoding="utf-8")
    for heading, *rows in (table for name, make in PAGES[page].items() for table in make(tables[name])):
        lines = [heading, ("---", *["---:"] * (len(heading) - 1)), *rows]
        table = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
        text, count = re.subn(
            rf"^\| {re.escape(heading[0])} \|.*\n(\|.*\n)*", table, text, flags=re.MULTILINE
        )
        assert count == 1, f"{page} must have one table headed {heading[0]}"
    return text


if __name__ == "__main__":
    if not os.environ.get("VIXHOUSE_MARKET_DATA"):
        sys.exit("Set VIXHOUSE_MARKET_DATA to the folder that holds history/, chains/ and factors/.")
    with tempfile.TemporaryDirectory() as folder:
        real = real_tables(folder)
        for page in PAGES:
            (DOCS / page).write_text(refreshed(page, real), encoding="utf-8")
