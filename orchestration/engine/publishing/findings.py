"""meta.findings: what the judging found, and the checks that failed without blocking the publish."""

from collections.abc import Collection, Iterable
from hashlib import sha256
from typing import Any

import polars as pl

from assets.raw.quality.findings import FINDINGS as JUDGED
from assets.raw.quality.verdicts import KNOWN, WARNING
from assets.schema import Table
from expectations.validation import Outcome
from orchestration.engine.building.artifacts import table_outcomes
from orchestration.engine.building.pieces import whole_piece
from orchestration.engine.session import Session
from orchestration.engine.store.ledger import PUBLISHED_FINDINGS

FINDINGS = Table("meta.findings", "Something odd in the data.", JUDGED.key, JUDGED.columns)


def all_findings(session: Session, tables: Iterable[str]) -> pl.DataFrame:
    accepted = session.ledger.accepted_findings()
    checks = [
        _failed_check(table, outcome, accepted)
        for table in tables
        for outcome in table_outcomes(session.ledger, table)
        if not outcome.passed
    ]
    failed = pl.DataFrame(checks, FINDINGS.schema | dict.fromkeys(("first_date", "last_date"), pl.String()))
    failed = failed.with_columns(pl.col("first_date", "last_date").str.to_date("%Y-%m-%d"))
    findings = pl.concat([whole_piece(session, JUDGED.name).read(), failed])
    return findings.sort(pl.col("level") == KNOWN, "level", "subject", "first_date", "finding_id")


def remember_findings(session: Session, findings: pl.DataFrame) -> None:
    """Note as new those that the last published file lacked, or had at another level or with fewer rows."""
    before = session.ledger.records(*PUBLISHED_FINDINGS[:2]).get("", {})
    now = {}
    for finding in findings.iter_rows(named=True):
        level, rows = now[finding["finding_id"]] = finding["level"], finding["row_count"]
        old_level, old_rows = before.get(finding["finding_id"], (None, 0))
        if level != KNOWN and (level != old_level or rows > old_rows):
            session.new_findings.append(finding)
    session.ledger.save_record(*PUBLISHED_FINDINGS, now)


def _failed_check(table: str, outcome: Outcome, accepted: Collection[str]) -> dict[str, Any]:
    subject = f"{table} {outcome.name}"
    finding_id = sha256(subject.encode()).hexdigest()[:10]
    first, last = outcome.first_day, outcome.last_day
    when = "" if not first else f", on {first}" if first == last else f", from {first} to {last}"
    evidence = f"{outcome.rows_failed:,} of {outcome.rows_checked:,} rows break this rule{when}"
    if finding_id in accepted:
        remedy = f"You accepted it. To take that back: vixhouse accept --undo {finding_id}"
    elif outcome.severity == "known":
        remedy = "None is needed. meta.checks has examples."
    else:
        remedy = f"meta.checks has examples. If it is as it should be: vixhouse accept {finding_id}"
    return {
        "finding_id": finding_id,
        "level": KNOWN if outcome.severity == "known" or finding_id in accepted else WARNING,
        "subject": subject,
        "first_date": first,
        "last_date": last,
        "row_count": outcome.rows_failed,
        "evidence": evidence,
        "remedy": remedy,
        "message": f'{evidence}: "{outcome.description}"',
        "is_accepted": finding_id in accepted,
    }
