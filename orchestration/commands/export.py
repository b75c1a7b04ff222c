"""vixhouse export"""

import argparse
from pathlib import Path

HELP = "Write the studies' tables as CSV and LaTeX files."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", "-o", type=Path, metavar="DIR", help="default: export in the home folder")


def run(args: argparse.Namespace) -> int:
    from assets.studies._framework import all_studies
    from assets.warehouse.published import connect

    folder = args.output or args.home.path / "export"
    with connect(args.home) as db:
        folder.mkdir(parents=True, exist_ok=True)
        for study in all_studies():
            db.table(f"studies.{study.name}").pl().write_csv(folder / f"{study.name}.csv")
    return 0
