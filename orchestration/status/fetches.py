"""What each group's last fetch did. It needs neither the ledger nor the database."""

from assets.finding import Finding
from assets.home import Home
from orchestration.downloads.catalog import GROUPS
from orchestration.downloads.journal import GroupReport, read_journal
from orchestration.downloads.settings import FetchSettings


def last_fetches(home: Home) -> dict[str, GroupReport]:
    return {group: report for group in GROUPS if (report := read_journal(home, group).report)}


def failed_downloads(home: Home, settings: FetchSettings) -> list[Finding]:
    return [
        Finding("last fetch", group, line, settings.enabled and group in settings.groups)
        for group, report in last_fetches(home).items()
        for line in report.failure_lines
    ]
