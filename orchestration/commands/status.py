"""vixhouse status"""

import argparse
import json
from dataclasses import asdict

from assets.connection import SIMULATED_NOTICE
from orchestration.status.records import Source, Status

HELP = "Show coverage, gaps, stalled sources, failures and the last run. Exits with 1 if any needs attention."
ONLY_READS = True

_SHOWN_OF_A_TOPIC = 20


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "json"), default="table", help="(default: table)")


def run(args: argparse.Namespace) -> int:
    from orchestration.status.summary import home_status

    status = home_status(args.home)
    if args.format == "json":
        print(json.dumps({"needs_attention": status.needs_attention} | asdict(status), default=str))
    else:
        sections = [_heading(status), _coverage(status), _findings(status, False), _findings(status, True)]
        print("\n\n".join(filter(None, sections)))
    return int(status.needs_attention)


def _heading(status: Status) -> str:
    run = status.last_run
    lines = [
        f"Home:       {status.home}",
        f"Published:  {_time(status.published_at) if status.published_at else 'never'}",
        f"Last run:   {_time(run['started_at']) + ', ' + run['outcome'] if run else 'none'}",
    ]
    fetches = [
        f"{_time(last['finished_at'])}, {group}: {last['summary']}"
        for group, last in status.last_fetch.items()
    ]
    lines.append("Last fetch: " + ("\n            ".join(fetches) or "none"))
    return "\n".join([SIMULATED_NOTICE, *lines] if status.is_simulated else lines)


def _time(stamp: str) -> str:
    return f"{stamp[:16].replace('T', ' ')} UTC"


def _coverage(status: Status) -> str:
    from tabulate import tabulate

    rows = [
        (
            source.name,
            source.first_day,
            source.last_day,
            source.days,
            len(source.missing_days),
            _state(source),
        )
        for source in status.sources
    ]
    return tabulate(rows, ("source", "first", "last", "days", "missing", "state"), intfmt=",") if rows else ""


def _state(source: Source) -> str:
    if source.days_behind is None:
        return "not watched"
    if source.is_stalled:
        return "STALLED"
    return f"{source.days_behind} behind" if source.days_behind else "up to date"


def _findings(status: Status, needs_attention: bool) -> str:
    findings = [finding for finding in status.findings if finding.needs_attention == needs_attention]
    if not findings:
        return "Nothing needs attention." if needs_attention else ""
    lines = ["Needs attention:" if needs_attention else "For the record:"]
    for topic in dict.fromkeys(finding.topic for finding in findings):
        alike = [finding for finding in findings if finding.topic == topic]
        for finding in alike[:_SHOWN_OF_A_TOPIC]:
            lines.append(f"  {topic}: {finding.subject}: {finding.message}".replace("\n", "\n    "))
        if len(alike) > _SHOWN_OF_A_TOPIC:
            lines.append(f"  {topic}: {len(alike) - _SHOWN_OF_A_TOPIC:,} more; --format json lists them all")
    return "\n".join(lines)
