"""Who holds VIX futures, from the CFTC's Traders in Financial Futures reports."""

import polars as pl

from assets.raw.source_kind import SourceKind
from assets.schema import count, day, text

_VIX_CODE = "1170E1"
#: Each group of traders: the CFTC's name for it, and who they are.
_GROUPS = {
    "dealer": ("Dealer", "dealers and intermediaries"),
    "asset_manager": ("Asset_Mgr", "asset managers and institutions"),
    "leveraged": ("Lev_Money", "leveraged funds"),
    "other": ("Other_Rept", "other traders who must report"),
    "nonreportable": ("NonRept", "traders too small to report"),
}
_SIDES = {"long": "held long", "short": "held short", "spread": "held both long and short"}
_POSITIONS = {
    # The CFTC's API leaves the ending off some names.
    count(f"{group}_{side}", f"Contracts {held} by {who}.", "contracts"): (
        f"{theirs}_Positions_{side}_All, {theirs}_Positions_{side}"
    )
    for group, (theirs, who) in _GROUPS.items()
    for side, held in _SIDES.items()
    if (group, side) != ("nonreportable", "spread")
}
# The combined report rounds each group's options, which it counts by their deltas.
_ROUNDING = len(_GROUPS)
_CODE = pl.col("market_code").str.to_uppercase()


def _misses_open_interest(side: str) -> pl.Expr:
    held = pl.sum_horizontal(column.name for column in _POSITIONS if column.name.endswith((side, "spread")))
    return (held - pl.col("open_interest")).abs() > _ROUNDING


SOURCE = SourceKind(
    name="positions",
    description="The VIX futures that each group of traders held, in one of the CFTC's weekly reports.",
    layout="cftc_financial_futures",
    publisher="the CFTC's Traders in Financial Futures, as text, workbook or from its API",
    fields={
        text("report", "futures_only, or combined if options count too. Never mix the two."): (
            "FutOnly_or_Combined"
        ),
        day("report_date", "The day of the positions, usually a Tuesday. They are published days later."): (
            "Report_Date_as_YYYY-MM-DD, Report_Date_as_MM_DD_YYYY"
        ),
        text("market_code", f"The CFTC's code for VIX futures: {_VIX_CODE}."): "CFTC_Contract_Market_Code",
        count("open_interest", "Contracts outstanding, of all expiries.", "contracts"): "Open_Interest_All",
        **_POSITIONS,
    },
    subject="report",
    day="report_date",
    value="open_interest",
    cleaned={
        "report": pl.col("report")
        .str.to_lowercase()
        .replace_strict({"futonly": "futures_only", "combined": "combined"}, default=None),
        # A spreadsheet takes the code for a number with an exponent.
        "market_code": pl.when(_CODE.str.contains(r"^(11700|1[.,]170*E\+0?4)([.,]0+)?$"))
        .then(pl.lit(_VIX_CODE))
        .otherwise(_CODE),
    },
    faults={
        "not of VIX futures": pl.col("market_code").ne_missing(_VIX_CODE),
        "neither a futures-only nor a combined report": pl.col("report").is_null(),
        "the positions do not add up to the open interest": (
            _misses_open_interest("long") | _misses_open_interest("short")
        ),
    },
)
