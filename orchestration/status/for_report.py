"""Hands the report the findings of `vixhouse status`, which the published file alone does not hold."""

from assets.finding import Finding
from assets.home import Home
from orchestration.status.summary import home_status


def report_findings(home: Home) -> list[Finding] | None:
    """None for a snapshot or a lone database file, which have no ledger to ask."""
    if home.snapshot or not home.ledger.exists():
        return None
    return home_status(home).findings
