"""Who holds the futures: the CFTC's weekly reports, as far as they were public."""

import polars as pl

from assets.report.blocks import Missing, Page, Section, grid, tabs
from assets.report.charts import Line, chart
from assets.report.source import Source
from assets.report.words import day_name, fixed, percent

_GROUPS = {
    "dealer": "Dealers",
    "asset_manager": "Asset managers",
    "leveraged": "Leveraged funds",
    "other": "Other large traders",
    "nonreportable": "Small traders",
}
_CHARTED = ("dealer", "asset_manager", "leveraged")
_IS_PUBLISHED = (
    "from information_schema.tables where table_schema = 'marts' and table_name = 'positions_weekly'"
)
_NOTES = (
    "In contracts, of all expiries, without options. Long and short leave out spreads between expiries.",
    "The CFTC sorts traders by their main business, not by the purpose of a position.",
)


def positions_page(source: Source) -> Page:
    reports = pl.DataFrame()
    # A snapshot may be older than the table.
    if source.rows(_IS_PUBLISHED).height:
        reports = source.rows("from marts.positions_weekly where known_on <= $until order by report_date")
    needs = "It needs the CFTC's Traders in Financial Futures files, which vixhouse fetch downloads."
    sections = (
        [_latest(reports), _history(reports)]
        if reports.height
        else [Section("The latest report", "", [Missing(needs)])]
    )
    lead = "The CFTC counts each group's positions on Tuesdays, and publishes them three days later or more."
    return Page("holders", "Positions", "Who holds the futures", lead, sections)


def _latest(reports: pl.DataFrame) -> Section:
    now, before = reports.row(-1, named=True), reports.row(max(reports.height - 2, 0), named=True)
    nets = {name: now[f"{group}_net"] for group, name in _GROUPS.items()}
    longest, shortest = (pick(nets, key=nets.__getitem__) for pick in (max, min))
    by = "by" if now["known_on_basis"] == "at the latest" else "on"
    lead = (
        f"On {day_name(now['report_date'])}, of {now['open_interest']:,} open contracts, {longest.lower()} "
        f"were net long {nets[longest]:,} and {shortest.lower()} net short {-nets[shortest]:,}. "
        f"This became public {by} {day_name(now['known_on'])}."
    )
    columns = {
        "Group": list(nets),
        **{side.capitalize(): [f"{now[f'{g}_{side}']:,}" for g in _GROUPS] for side in ("long", "short")},
        "Net": [fixed(net, 0, signed=True) for net in nets.values()],
        "Net, of open interest": [percent(net / (now["open_interest"] or 1), 1) for net in nets.values()],
    }
    if reports.height > 1:
        changes = (now[f"{group}_net"] - before[f"{group}_net"] for group in _GROUPS)
        columns[f"Change since {day_name(before['report_date'])}"] = [
            fixed(c, 0, signed=True) for c in changes
        ]
    return Section("The latest report", lead, [grid(columns, notes=_NOTES)])


def _history(reports: pl.DataFrame) -> Section:
    days, sizes = (
        reports["report_date"],
        {"Contracts": 1, "% of open interest": reports["open_interest"] / 100},
    )
    note = "Long less short, on the day of each report and not on that of its release."
    views = {
        unit: [
            chart(
                f"Net positions ({unit.lower()})",
                [Line(_GROUPS[group], days, reports[f"{group}_net"] / size) for group in _CHARTED],
                "",
                unit,
                note=note,
            )
        ]
        for unit, size in sizes.items()
    }
    return Section("Over time", "", tabs(views))
