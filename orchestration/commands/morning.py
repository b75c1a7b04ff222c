"""vixhouse morning"""

import argparse

from orchestration.commands import report

HELP = "Print the report's morning page: the curve, what is unusual, the next settlement and your position."
ONLY_READS = TAKES_SNAPSHOT = True
configure = report.configure


def run(args: argparse.Namespace) -> int:
    from assets.report.morning import morning_page
    from assets.report.source import open_source
    from assets.report.terminal import page_text
    from orchestration.status.for_report import report_findings

    with open_source(args.home, args.date, report_findings(args.home)) as source:
        print(page_text(morning_page(source), source.is_simulated, source.warnings()))
    return 0
