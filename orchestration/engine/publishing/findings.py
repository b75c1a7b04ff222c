"""meta.findings: what the judging found, and the checks that failed without blocking the publish."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

import polars as pl

from assets.raw.quality import findings as judged
from assets.raw.quality.findings import ACCEPTED, DOUBTED, KNOWN, SETTLED, WARNING, id_of
from assets.remedies import at_home, command
from assets.schema import Table
from expectations.validation import Outcome
from orchestration.engine.building.artifacts import table_outcomes
from orchestration.engine.building.pieces import whole_piece
from orchestration.engine.session import Session
from orchestration.engine.store.decisions import PUBLISHED_COVERS
from orchestration.engine.store.ledger import PUBLISHED_FINDINGS

FINDINGS = Table("meta.findings", "Something odd in the data.", ("finding_id",), judged.FINDING_COLUMNS)


def all_findings(session: Session, tables: Iterable[str]) -> pl.DataFrame:
    findings = pl.DataFrame(list(_findings(session, tables)), FINDINGS.schema)
    return findings.sort(pl.col("level") == KNOWN, "level", "subject", "first_date", "finding_id")


def remember_findings(session: Session, findings: pl.DataFrame) -> None:
    """Keep the rows behind each finding, for `vixhouse accept`.

    Note as new those that the last published file lacked, or had at another level or with fewer rows.
    """
    before = session.ledger.records(*PUBLISHED_FINDINGS[:2]).get("", {})
    checked = {subject.split()[0] for subject in findings.filter(pl.col("file_name").is_null())["subject"]}
    found = {finding["finding_id"]: finding for finding in _findings(session, checked)}
    now = {}
    for finding in (found[key] for key in findings.filter(pl.col("level") != KNOWN)["finding_id"]):
        level, rows = now[finding["first_id"]] = finding["level"], finding["row_count"]
        old_level, old_rows = before.get(finding["first_id"], (None, 0))
        if level != old_level or rows > old_rows:
            session.new_findings.append(finding | {"remedy": at_home(finding["remedy"], session.home.path)})
    session.ledger.save_record(*PUBLISHED_FINDINGS, now)
    session.ledger.save_record(*PUBLISHED_COVERS, {key: finding["covers"] for key, finding in found.items()})


def _findings(session: Session, tables: Iterable[str]) -> Iterator[dict[str, Any]]:
    """Rows of raw.findings, and the like for failed checks, each with what a decision on it `covers`."""
    loads, decisions = session.ledger.loads(), session.ledger.decisions()
    rows = whole_piece(session, DOUBTED.name).read()
    names = pl.col("load_id").replace_strict(
        {k: x.file_name for k, x in loads.items()}, return_dtype=pl.String
    )
    # A corrected file shares rows with one that was wrong throughout, so there only that version is meant.
    rows = rows.with_columns(
        pl.col("trade_date").cast(pl.String), file=pl.when("is_whole_file").then("load_id").otherwise(names)
    )
    for finding in whole_piece(session, judged.FINDINGS.name).read().iter_rows(named=True):
        own = rows.filter(finding_id=finding["finding_id"])
        covers = own.select("subject", "kind", "trade_date", "value", "fingerprint", "file", "is_whole_file")
        finding["covers"] = covers.to_dicts()
        for row in finding["covers"][:1]:
            row["says"] = finding["evidence"]
        if finding["flags"]:
            finding["remedy"] = _rereading(session, own["load_id"][0], finding["flags"]) + finding["remedy"]
        yield finding
    for table in tables:
        for outcome in table_outcomes(session.ledger, table):
            # Rows that a blocking check kept out cannot be accepted. Their table is told as out of date.
            if not outcome.passed and not outcome.blocks:
                yield from _failed_check(f"{table} {outcome.name}", outcome, decisions)


def _rereading(session: Session, load_id: str, flags: str) -> str:
    """Not for a file that has flags already, which these would displace."""
    load = session.ledger.loads()[load_id]
    paths = [
        session.home.path / path for path, key, stamp in session.ledger.paths() if key == load_id and stamp
    ]
    if load.read_options or not paths:
        return ""
    return f"To read the whole file again as that: {command('build', paths[0], *flags.split())}\n"


def _failed_check(subject: str, outcome: Outcome, decisions: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """A finding for the days that each acceptance covers, and one for the rest."""
    failures = outcome.failures or [("", outcome.rows_failed, "")]
    days = [{"check": subject, "day": day, "rows": rows, "digest": x} for day, rows, x in sorted(failures)]
    if outcome.severity == "known":
        finding = _check_finding(
            subject, outcome, id_of(subject), days, "None is needed. meta.checks has examples."
        )
        yield finding | {"is_accepted": id_of(subject) in decisions}
        return
    for finding_id, (_, covers) in decisions.items():
        if covered := _covered(days, covers, is_of_format_2=finding_id == id_of(subject)):
            days = [day for day in days if day not in covered]
            remedy = SETTLED[ACCEPTED].format(finding_id)
            yield _check_finding(subject, outcome, finding_id, covered, remedy) | {"is_accepted": True}
    if days:
        finding_id = id_of(repr(days))
        remedy = (
            f"meta.checks has examples. If these rows are as they should be: vixhouse accept {finding_id}"
        )
        yield _check_finding(subject, outcome, finding_id, days, remedy) | {"level": WARNING}


def _covered(days: list[dict[str, Any]], covers: list[Any] | None, *, is_of_format_2: bool) -> list[Any]:
    if not is_of_format_2:
        seen = {(row.get("check"), row.get("day"), row.get("digest")) for row in covers or ()}
        return [day for day in days if (day["check"], day["day"], day["digest"]) in seen]
    # Format 2 kept no rows, so its acceptance covers as many as it showed, between the same days.
    for shown in covers or ():
        days = [day for day in days if shown["since"] <= day["day"] <= shown["through"]]
        return days if sum(day["rows"] for day in days) <= shown["rows"] else []
    return days


def _check_finding(
    subject: str, outcome: Outcome, finding_id: str, days: list[dict[str, Any]], remedy: str
) -> dict[str, Any]:
    first, last = days[0]["day"] or outcome.first_day, days[-1]["day"] or outcome.last_day
    count = sum(day["rows"] for day in days)
    when = "" if not first else f", on {first}" if first == last else f", from {first} to {last}"
    evidence = f"{count:,} of {outcome.rows_checked:,} rows break this rule{when}"
    return {
        "finding_id": finding_id,
        "first_id": id_of(subject),
        "level": KNOWN,
        "file_name": None,
        "subject": subject,
        "first_date": date.fromisoformat(first) if first else None,
        "last_date": date.fromisoformat(last) if last else None,
        "row_count": count,
        "evidence": evidence,
        "remedy": remedy,
        "message": f'{evidence}: "{outcome.description}"',
        "is_accepted": False,
        "covers": [] if outcome.severity == "known" else days,
    }
