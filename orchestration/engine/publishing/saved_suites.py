"""Keeps HOME/gx in step with the checks, so that Great Expectations' own tools can open them."""

from assets.connection import SIMULATED_NOTICE
from assets.files import digest_of
from expectations.project import forget_table, save_table, suite_path
from expectations.validation import suite_definition
from orchestration.engine.building.artifacts import table_outcomes
from orchestration.engine.publishing.meta_tables import LOADS
from orchestration.engine.session import Session

_RECORD = ("suites", "saved", "")


def save_suites(session: Session) -> None:
    """Only those whose rules or results changed are written again."""
    project, note = session.home.great_expectations, SIMULATED_NOTICE if session.is_simulated else None
    saved = session.ledger.records(*_RECORD[:2]).get("", {})
    digests = {}
    for table in (LOADS, *session.catalog.tables.values()):
        outcomes = table_outcomes(session.ledger, table.name)
        digests[table.name] = digest_of(suite_definition(table), table.key, outcomes, note)
        if saved.get(table.name) != digests[table.name] or not suite_path(project, table.name).exists():
            save_table(project, table, outcomes, note)
    for name in saved.keys() - digests.keys():
        if suite_path(project, name).exists():
            forget_table(project, name)
    session.ledger.save_record(*_RECORD, digests)
