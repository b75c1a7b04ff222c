"""vixhouse report"""

import argparse

from orchestration.commands._arguments import iso_date

HELP = "Write a site about the published data to report/index.html in the home folder. It needs no network."
ONLY_READS = TAKES_SNAPSHOT = True


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--date",
        type=iso_date,
        metavar="DAY",
        help="show the market as it was known on this day, YYYY-MM-DD (default: the latest day)",
    )


def run(args: argparse.Namespace) -> int:
    from assets.report.site import write_site
    from orchestration.status.for_report import report_findings

    print(f"Wrote {write_site(args.home, args.date, report_findings(args.home))}")
    return 0
