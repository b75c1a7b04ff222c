"""Who holds the futures, from the CFTC's Traders in Financial Futures, and since when anyone could know."""

import polars as pl

from analytics.cftc_releases import BASES, release_of
from assets.model import Inputs, Model
from assets.schema import Column, Table, count, day, text
from expectations.rules import one_of, ordered

_GROUPS = {
    "dealer": "dealers and intermediaries",
    "asset_manager": "asset managers and institutions",
    "leveraged": "leveraged funds",
    "other": "other large traders",
    "nonreportable": "traders too small to report",
}


def _columns(group: str, holders: str) -> list[Column]:
    sides = {
        "long": f"Held long by {holders}, less their spreads.",
        "short": f"Held short by {holders}, less their spreads.",
        "spread": f"Held by {holders} both long and short, in different expiries.",
        "net": f"Long less short, of {holders}.",
    }
    if group == "nonreportable":
        sides = {side: words.replace(", less their spreads", "") for side, words in sides.items()}
        del sides["spread"]
    return [count(f"{group}_{side}", words, "contracts") for side, words in sides.items()]


_TABLE = Table(
    "marts.positions_weekly",
    "One of the CFTC's weekly reports of who held VIX futures, without options. Join it on known_on.",
    ("report_date",),
    (
        day("report_date", "The day of the positions, usually a Tuesday. They were not public then."),
        day("known_on", "The day on which the report became public, at 15:30 New York time; never earlier."),
        text(
            "known_on_basis",
            "scheduled: the usual day, after federal holidays; announced: the CFTC's day for a late report; "
            "at the latest: a late report, which may have come out before this day.",
        ),
        count("open_interest", "Contracts outstanding, of all expiries.", "contracts"),
        *(column for group, holders in _GROUPS.items() for column in _columns(group, holders)),
    ),
    rules=(
        ordered(
            "known_after_its_date",
            "A report is known after its date.",
            "report_date",
            "known_on",
            strict=True,
        ),
        one_of("basis_is_known", "The basis is one of the three.", pl.col("known_on_basis"), BASES),
    ),
)


def _compute(inputs: Inputs) -> pl.DataFrame:
    reports = inputs["staging.positions"].filter(report="futures_only")
    releases = [release_of(report_date) for report_date in reports["report_date"]]
    known = pl.DataFrame(releases, {"known_on": pl.Date, "known_on_basis": pl.String}, orient="row")
    nets = {f"{group}_net": pl.col(f"{group}_long") - pl.col(f"{group}_short") for group in _GROUPS}
    return reports.with_columns(*known, **nets)


MODEL = Model((_TABLE,), ("staging.positions",), _compute)
