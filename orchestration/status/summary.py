"""Gathers a home's status. It waits for no lock, so it works while a build runs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

from filelock import Timeout

from assets.connection import connect
from assets.errors import UserError
from assets.home import Home
from assets.remedies import at_home
from assets.revisions import recent_revisions
from orchestration.downloads import market_clock
from orchestration.downloads.settings import FetchSettings, fetch_settings
from orchestration.engine.building.artifacts import stored_table_names, table_outcomes
from orchestration.engine.building.failures import all_failures
from orchestration.engine.session import build_lock
from orchestration.engine.store.ledger import Ledger
from orchestration.status.backlog import backlog_findings
from orchestration.status.coverage import source_coverage
from orchestration.status.fetches import failed_downloads, last_fetches
from orchestration.status.findings import has_findings, open_findings
from orchestration.status.gaps import gap_findings
from orchestration.status.overruled import overruled_files
from orchestration.status.records import Finding, Source, Status
from orchestration.status.refusals import refused_files


def home_status(home: Home, now: datetime | None = None) -> Status:
    """`now` is New York's time. Coverage is the published file's; failures come from the ledger."""
    settings = fetch_settings(home)
    published_at, sources, findings = _published(home, now or market_clock.new_york_now(), settings)
    is_simulated, last_run = False, None
    if home.ledger.exists():
        with Ledger.open(home) as ledger:
            is_simulated, last_run = ledger.holds_simulated_data(), _last_run(home, ledger)
            if is_simulated:
                findings = [replace(found, needs_attention=found.topic == "database") for found in findings]
            findings += [*refused_files(ledger), *_failed_checks(ledger), *_failed_run(last_run)]
            if published_at:
                is_building = bool(last_run and last_run["outcome"] == "running")
                findings += [
                    *backlog_findings(home, ledger, is_building=is_building),
                    *_about_the_data(home, ledger),
                ]
            # The file cannot say when it was published while another program holds it.
            published_at = published_at or ledger.last_published_at()
    if strays := len(list(home.strays.glob("*"))):
        message = f"{strays:,} stored files were in no ledger. Load what you miss, and delete the rest."
        findings.append(Finding("stray files", str(home.strays), message, False))
    last_fetch = {
        group: {"finished_at": f"{report.finished_at:%Y-%m-%dT%H:%M:%S}", "summary": report.summary}
        for group, report in last_fetches(home).items()
    }
    findings += failed_downloads(home, settings)
    findings = [replace(found, message=at_home(found.message, home.path)) for found in findings]
    findings.sort(key=lambda finding: not finding.needs_attention)
    return Status(str(home.path), is_simulated, published_at, sources, findings, last_run, last_fetch)


def _published(
    home: Home, now: datetime, settings: FetchSettings
) -> tuple[str | None, list[Source], list[Finding]]:
    try:
        connection = connect(home)
    except UserError as error:
        return None, [], [Finding("database", home.database.name, str(error), True)]
    with connection:
        published_at = connection.execute("SELECT published_at FROM meta.warehouse").fetchall()[0][0]
        sources = source_coverage(connection, now, settings.never_stalled)
        findings = [
            Finding(
                "stalled",
                source.name,
                f"ends on {source.last_day}, {source.days_behind:,} trading days ago",
                True,
            )
            for source in sources
            if source.is_stalled
        ]
        findings += gap_findings(connection, sources, now.date())
    if not sources:
        findings.append(Finding("database", home.database.name, "it holds no daily data", True))
    return published_at.isoformat(), sources, findings


def _last_run(home: Home, ledger: Ledger) -> dict[str, Any] | None:
    run = ledger.last_run()
    if run and run["outcome"] == "running":
        # A run that is open while the lock is free was killed.
        with suppress(Timeout, PermissionError), build_lock(home).acquire(blocking=False):
            run = ledger.last_run()
            if run and run["outcome"] == "running":
                run["outcome"] = "interrupted"
    return run


def _failed_run(run: dict[str, Any] | None) -> Iterator[Finding]:
    if run and run["outcome"] in ("failed", "interrupted"):
        yield Finding("last run", run["outcome"], run["message"] or "run vixhouse build to finish it", True)


def _about_the_data(home: Home, ledger: Ledger) -> Iterator[Finding]:
    with connect(home) as connection:
        if not has_findings(connection):
            return
        yield from open_findings(connection)
        yield from (Finding("revised", x.file_name, x.sentence, False) for x in recent_revisions(connection))
        for file in overruled_files(connection, ledger):
            yield Finding("overruled file", file.loser.file_name, file.message, file.needs_a_choice)


def _failed_checks(ledger: Ledger) -> Iterator[Finding]:
    failures = all_failures(ledger)
    yield from (Finding("out of date", table, failure.reason, True) for table, failure in failures.items())
    for table in sorted(set(stored_table_names(ledger)) - failures.keys()):
        for outcome in table_outcomes(ledger, table):
            if not outcome.passed and outcome.severity == "block":
                rows = f"{outcome.rows_failed:,} of {outcome.rows_checked:,} rows differ."
                message = f"{outcome.description} {rows} This blocks the publish."
                yield Finding("failed check", f"{table} {outcome.name}", message, True)
