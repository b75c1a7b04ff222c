"""How fresh and sound the data is."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from analytics.calendars import options_day_on_or_before, options_days
from assets.report._market.day import MarketDay
from assets.report.blocks import Block, Cell, Columns, Missing, Note, Section, grid
from assets.report.source import Source
from assets.report.words import counted, day_name, fixed, listed, sentences, short_day

_SOURCES = {
    "VIX futures": "vixhouse fetch downloads them",
    "VIX": "vixhouse fetch downloads it",
    "SPX option chains": "vixhouse build reads a vendor's files",
    "VIX option chains": "vixhouse build reads a vendor's files",
    "Treasury yields": "vixhouse fetch downloads them",
}
_COVERAGE = """
    select source, min(trade_date) as first_day, max(trade_date) as last_day,
        count(distinct trade_date) as days
    from (
        select 'VIX futures' as source, trade_date from marts.futures_daily where settle is not null
        union all select series, trade_date from staging.series where series = 'VIX' and is_options_day
        union all select underlying || ' option chains', trade_date from staging.option_chains
        union all select 'Treasury yields', trade_date from staging.treasury_curve
    )
    where trade_date <= $until
    group by source
"""
_LATEST_RECOMPUTED = """
    select trade_date, computed, published from marts.vol_indices_daily
    where index_name = 'VIX' and difference is not null and trade_date <= $until
    order by trade_date desc limit 1
"""
_FINDINGS_OF_THE_DAY = """
    select level, subject, file_name from meta.findings
    where level <> 'known' and file_name is not null and $day between first_date and last_date limit 5
"""
_SUSPECT = """
    select count(*) from marts.futures_daily
    where is_suspect and is_monthly and trade_date between $day and $until
"""
# Yields are published a day late, and the bond market has holidays of its own.
_DAYS_ALLOWED = {"Treasury yields": 3}


def soundness_section(source: Source, shown: date) -> Section:
    """`shown` is the day of the page's prices."""
    kinds = pl.DataFrame({"source": list(_SOURCES)})
    coverage = kinds.join(source.rows(_COVERAGE), on="source", how="left", maintain_order="left")
    newest = max(coverage.remove(source="Treasury yields")["last_day"].drop_nulls())
    day = _due_day(source, newest)
    behind = {name: _days_after(last, day) for name, last in coverage["source", "last_day"].rows() if last}
    late = [name for name, days in behind.items() if days > _DAYS_ALLOWED.get(name, 0)]
    states = [
        Cell("none up to this day" if source.until else f"not loaded: {remedy}", "quiet")
        if name not in behind
        else Cell(f"{counted(behind[name], 'trading day')} behind", "bad")
        if name in late
        else Cell("current", "good")
        for name, remedy in _SOURCES.items()
    ]
    columns: Columns = {
        "Data": list(_SOURCES),
        "From": map(short_day, coverage["first_day"]),
        "To": map(short_day, coverage["last_day"]),
        "Days": [fixed(days, 0) for days in coverage["days"]],
        "State": states,
    }
    table: Block = grid(columns, f"Coverage up to {day_name(day)}", text_columns=["From", "To", "State"])
    lagging = f"The data on {listed(late)}" if 0 < len(late) < len(behind) else "All the data"
    freshness = (
        f"{lagging} stops short of {day_name(day)}."
        if late
        else f"All that is loaded is current on {day_name(day)}."
    )
    lead = sentences(
        freshness, _recomputed(source), _suspects(source, shown), _findings(source, shown), _checks(source)
    )
    return Section("How fresh and sound is the data?", lead, [table])


def age_warning(source: Source, market: MarketDay) -> list[Block]:
    """Says so if the page is about an earlier day than the reader has in mind."""
    if source.until:
        prices = "futures prices" if market.priced else "prices"
        text = f"This is the last day with {prices} up to {day_name(source.until)}."
        return [Missing(text)] if source.until > market.day else []
    missed = _days_after(market.day, _due_day(source, market.day))
    text = (
        f"These prices were {counted(missed, 'trading day')} behind when this was written, on "
        f"{day_name(_today())}. To catch up, run vixhouse fetch and vixhouse build."
    )
    return [Missing(text)] if missed and not source.snapshot else []


def cut_off_note(source: Source) -> list[Block]:
    """Without it, a dated page would send the reader for files that are loaded already."""
    if source.until is None:
        return []
    return [Note(f"Data after {day_name(source.until)} is left out, even where a section asks for files.")]


def _today() -> date:
    return datetime.now(ZoneInfo("America/New_York")).date()


def _due_day(source: Source, newest: date) -> date:
    """The last day that the data should have reached. A simulated market has no present."""
    if source.is_simulated:
        return newest
    due = max(newest, min(source.until or date.max, _today() - timedelta(days=1)))
    return options_day_on_or_before(due)


def _days_after(last: date, day: date) -> int:
    return len(options_days(last + timedelta(days=1), day)) if last < day else 0


def _recomputed(source: Source) -> str:
    return "".join(
        f"The chain of {day_name(day)} gives a VIX of {fixed(computed)}, against {fixed(published)} "
        "published."
        for day, computed, published in source.rows(_LATEST_RECOMPUTED).rows()
    )


def _suspects(source: Source, day: date) -> str:
    suspects = source.rows(_SUSPECT, day=day).item()
    return f"The page leaves out {counted(suspects, 'suspect settlement price')}." if suspects else ""


def _findings(source: Source, day: date) -> str:
    return " ".join(
        f"{level.capitalize()}: {subject} in {file}; see Data quality."
        for level, subject, file in source.rows(_FINDINGS_OF_THE_DAY, day=day).rows()
    )


def _checks(source: Source) -> str:
    """Checks cover the whole warehouse, so a page about an earlier day may not know them."""
    if source.until:
        return ""
    passed = source.rows("select passed or severity = 'known' as passed from meta.checks")["passed"]
    refused = source.rows(
        "select count(*) from meta.loads where status in ('refused', 'partly loaded')"
    ).item()
    files = f", and {counted(refused, 'file')} could not be read in full" if refused else ""
    return f"Of {counted(len(passed), 'check')}, {(~passed).sum() or 'none'} gave a warning{files}."
