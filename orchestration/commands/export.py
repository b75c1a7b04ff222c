"""vixhouse export"""

import argparse
from pathlib import Path

HELP = "Write the studies' tables as CSV and LaTeX files."
ONLY_READS = True

_FORMATS = ("csv", "latex")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "studies",
        nargs="*",
        metavar="STUDY",
        help="a study, such as asensio; conclusions; or replication for the scoreboard (default: all)",
    )
    parser.add_argument("--format", choices=_FORMATS, help="write only this format (default: both)")
    parser.add_argument(
        "--output", "-o", type=Path, metavar="DIR", help="write here (default: export/ in the home folder)"
    )


def run(args: argparse.Namespace) -> int:
    from assets.report.export import export_studies

    folder = args.output or args.home.path / "export"
    written = export_studies(args.home, folder, args.studies, [args.format] if args.format else _FORMATS)
    print(f"Wrote {written[0] if len(written) == 1 else f'{len(written)} files to {folder}'}")
    return 0
