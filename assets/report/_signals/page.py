"""Puts the Signals page together."""

from assets.report._signals.forecasts import forecast_sections
from assets.report._signals.gap_score import gap_score_section
from assets.report._signals.premium import premium_section
from assets.report._signals.track_record import track_record_section
from assets.report.blocks import Page
from assets.report.records import Records
from assets.report.source import Source

_LEAD = (
    "A gap between a future and a model is worth acting on only if acting on it has paid. VIX futures fall "
    "more often than they rise, so each signal is set against the plain rule of always selling them."
)


def signals_page(source: Source) -> Page:
    records = Records.read(source)
    sections = [
        gap_score_section(source),
        track_record_section(records),
        premium_section(source, records),
        *forecast_sections(source),
    ]
    return Page("signals", "Signals", "What followed each signal", _LEAD, sections)
