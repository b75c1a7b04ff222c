"""Missing contracts and days, and which of them can still be mended."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING

from analytics import calendars
from orchestration.downloads import catalog
from orchestration.downloads.journal import some_of
from orchestration.status.coverage import DAYS_ALLOWED_BEHIND
from orchestration.status.records import Finding, Source

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# Cboe's own files lack these days, by expiry.
_PUBLISHERS_GAPS = {
    date(2007, 6, 20): (date(2006, 11, 21), date(2006, 12, 26)),
    date(2009, 7, 22): (date(2008, 7, 23), date(2008, 9, 18)),
    date(2013, 7, 17): (date(2012, 10, 15), date(2012, 10, 19)),
}
# Before this day the publishers' series have gaps of their own.
_SERIES_ARE_WHOLE_FROM = date(2014, 1, 1)
_WHOLE_ONLY_FROM = {"VIN": date(2021, 1, 1), "VIF": date(2021, 1, 1)}
# A publisher that has not filled a gap after this long will not.
_TIME_TO_FILL_A_GAP = timedelta(days=14)
_LISTED_AHEAD_FROM = date(2008, 1, 1)
_REMEDY = "vixhouse fetch, then vixhouse build"
_CONTRACTS = (
    "SELECT expiry_date, bool_or(is_monthly), list(trade_date) FROM staging.futures GROUP BY 1 ORDER BY 1"
)
_DOWNLOADED = """
    WITH fetched AS (SELECT load_id FROM meta.loads WHERE starts_with(path, 'downloads/'))
    SELECT DISTINCT series FROM raw.series SEMI JOIN fetched USING (load_id)
    UNION SELECT DISTINCT expiry_date::VARCHAR FROM raw.futures SEMI JOIN fetched USING (load_id)
"""


def gap_findings(
    connection: "DuckDBPyConnection", sources: Sequence[Source], today: date
) -> Iterator[Finding]:
    downloaded = {subject for (subject,) in connection.execute(_DOWNLOADED).fetchall()}

    def can_be_mended(subject: str, days: Sequence[date]) -> bool:
        return bool(days) and (subject not in downloaded or today - days[-1] <= _TIME_TO_FILL_A_GAP)

    for source in sources:
        if source.kind == "futures":
            contracts = connection.execute(_CONTRACTS).fetchall()
            yield from _missing_contracts({row[0] for row in contracts if row[1]}, source.last_day)
            for expiry, is_monthly, days in contracts:
                missing = _days_missing_in_contract(expiry, set(days), source.last_day)
                start, end = _PUBLISHERS_GAPS.get(expiry, (date.max, date.max))
                unknown = [day for day in missing if not start <= day <= end]
                if missing:
                    yield _missing_days(
                        f"future {expiry}", missing, is_monthly and can_be_mended(str(expiry), unknown)
                    )
        elif source.missing_days:
            # A day's free chain is gone once the next session opens.
            is_offered = source.kind != "chains" and source.days_behind is not None
            whole_from = _WHOLE_ONLY_FROM.get(source.name, _SERIES_ARE_WHOLE_FROM)
            recent = [day for day in source.missing_days if day >= whole_from]
            yield _missing_days(
                source.name, source.missing_days, is_offered and can_be_mended(source.name, recent)
            )


def _missing_contracts(held: set[date], last_day: date) -> Iterator[Finding]:
    if not held:
        return
    horizon = max(*held, last_day + catalog.LISTED_AHEAD if last_day >= _LISTED_AHEAD_FROM else last_day)
    absent = [expiry for expiry in calendars.vix_monthly_expiries(min(held), horizon) if expiry not in held]
    never_listed = [f"{day:%Y-%m}" for day in absent if (day.year, day.month) in catalog.NEVER_LISTED]
    missing = [str(day) for day in absent if (day.year, day.month) not in catalog.NEVER_LISTED]
    if missing:
        yield Finding(
            "missing contract", "futures", f"no rows for {some_of(missing, 12)}; run {_REMEDY}", True
        )
    if never_listed:
        yield Finding("missing contract", "futures", f"never listed: {', '.join(never_listed)}", False)


def _days_missing_in_contract(expiry: date, days: set[date], last_day: date) -> list[date]:
    """Up to its expiry. The newest days are spared, since the contracts' files do not all grow at once."""
    newest = calendars.futures_days(last_day - timedelta(days=14), last_day)
    due = max(*days, min(expiry, newest[-1 - DAYS_ALLOWED_BEHIND["futures"]]))
    return [day for day in calendars.futures_days(min(days), due) if day not in days]


def _missing_days(subject: str, days: Sequence[date], needs_attention: bool) -> Finding:
    which = (
        ", ".join(map(str, days)) if len(days) <= 3 else f"{len(days):,} days from {days[0]} to {days[-1]}"
    )
    remedy = f"; run {_REMEDY}" if needs_attention else ""
    return Finding("missing days", subject, f"no rows on {which}{remedy}", needs_attention)
