"""Which days each source covers in the published file, and whether it has stalled."""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING

from analytics import calendars
from assets.connection import is_simulated
from orchestration.downloads import catalog
from orchestration.downloads.market_clock import last_closed_day
from orchestration.status.records import Source

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

#: Trading days that a source may be behind. FRED publishes a day late, and bonds have more holidays.
DAYS_ALLOWED_BEHIND = {"futures": 2, "index": 2, "rate": 4, "chains": 1}
_KINDS = {
    "futures": "futures",
    **dict.fromkeys(catalog.INDICES, "index"),
    **dict.fromkeys((*catalog.TREASURY_SERIES, *catalog.DISCONTINUED), "rate"),
    **dict.fromkeys((f"{name} chains" for name in catalog.UNDERLYINGS), "chains"),
}
_DAYS_OF_EACH_SOURCE = """
    SELECT 'futures', list(DISTINCT trade_date) FROM staging.futures WHERE settle IS NOT NULL GROUP BY 1
    UNION ALL SELECT series, list(trade_date) FROM staging.series WHERE value IS NOT NULL GROUP BY series
    UNION ALL SELECT underlying || ' chains', list(trade_date) FROM staging.option_chains GROUP BY underlying
"""
_LONGEST_BOND_HOLIDAY = 2


def source_coverage(
    connection: "DuckDBPyConnection", now: datetime, unwatched: Collection[str] = ()
) -> list[Source]:
    """`now` is New York's time. A simulated market is never behind."""
    expected = None if is_simulated(connection) else last_closed_day(now)
    at_rest = {name.upper() for name in (*unwatched, *catalog.DISCONTINUED)}
    sources = [
        _source(name, set(days), None if name.upper() in at_rest else expected)
        for name, days in connection.execute(_DAYS_OF_EACH_SOURCE).fetchall()
    ]
    order = {name: place for place, name in enumerate(_KINDS)}
    return sorted(sources, key=lambda source: (order.get(source.name, len(order)), source.name))


def _source(name: str, days: set[date], expected: date | None) -> Source:
    kind, first, last = _KINDS.get(name, "other"), min(days), max(days)
    behind = None
    if expected and kind in DAYS_ALLOWED_BEHIND:
        behind = len(calendars.options_days(last + timedelta(days=1), expected))
    is_stalled = behind is not None and behind > DAYS_ALLOWED_BEHIND[kind]
    return Source(name, kind, first, last, len(days), _missing_days(kind, days), behind, is_stalled)


def _missing_days(kind: str, days: set[date]) -> tuple[date, ...]:
    if kind == "other":
        return ()
    trading_days = calendars.futures_days if kind == "futures" else calendars.options_days
    gaps: list[list[date]] = [[]]
    for day in trading_days(max(min(days), calendars.FIRST_DAY), max(days)):
        if day not in days:
            gaps[-1].append(day)
        elif gaps[-1]:
            gaps.append([])
    shortest = _LONGEST_BOND_HOLIDAY + 1 if kind == "rate" else 1
    return tuple(day for gap in gaps if len(gap) >= shortest for day in gap)
