"""What is wrong with the data, as `vixhouse status` lists it."""

from assets.finding import Finding
from assets.report.source import Source

REFUSED, HELD_BACK, WARNING, KNOWN = "refused file", "held back", "warning", "known"
_PUBLISHED = f"""
    select '{REFUSED}', file_name, error, status = 'refused' from meta.loads
    where error is not null and status not in ('replaced', 'removed')
    union all
    select level, coalesce(file_name, subject), concat_ws(chr(10), message, remedy), level = '{HELD_BACK}'
    from meta.findings
"""


def all_findings(source: Source) -> list[Finding]:
    """Those of the status, which leaves out known oddities. A snapshot has only what its file holds."""
    published = [Finding(*row) for row in source.db.sql(_PUBLISHED).fetchall()]
    if source.status is None:
        return published
    return [*source.status, *(finding for finding in published if finding.topic == KNOWN)]
