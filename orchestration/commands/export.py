"""vixhouse export"""

import argparse
import sys
from functools import partial
from pathlib import Path

HELP = "Write the studies' tables as CSV and LaTeX files."
ONLY_READS = True
TAKES_SNAPSHOT = True

_FORMATS = ("csv", "latex")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "studies",
        nargs="*",
        metavar="STUDY",
        help="a study, ours or yours; conclusions; or replication for the scoreboard (default: all)",
    )
    parser.add_argument("--format", choices=_FORMATS, help="write only this format (default: both)")
    parser.add_argument(
        "--output", "-o", type=Path, metavar="DIR", help="write here (default: export/ in the home folder)"
    )


def run(args: argparse.Namespace) -> int:
    from assets.report.export import export_studies

    folder = args.output or args.home.export
    written = export_studies(
        args.home,
        folder,
        args.studies,
        [args.format] if args.format else _FORMATS,
        partial(print, file=sys.stderr),
    )
    print(f"Wrote {written[0] if len(written) == 1 else f'{len(written)} files to {folder}'}")
    return 0
