"""vixhouse risk"""

import argparse

from assets.connection import connect
from assets.errors import UsageError
from assets.home import Home
from orchestration.commands._arguments import iso_date

HELP = "Show what a position earns by waiting, what moves it, and what it can lose."
ONLY_READS = TAKES_SNAPSHOT = True


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "position",
        nargs="*",
        metavar="INSTRUMENT=AMOUNT",
        help="contracts by rank or expiry, such as M1=-1 or 2025-11-19=2; or dollars of an index or of SPX, "
        "such as short_term=-50000 (default: the position of the settings)",
    )
    parser.add_argument(
        "--date",
        "--day",
        type=iso_date,
        metavar="DAY",
        help="as known on this day, YYYY-MM-DD (default: the latest)",
    )
    parser.add_argument("--format", choices=("text", "json"), default="text", help="(default: text)")


def run(args: argparse.Namespace) -> int:
    from assets.risk.assessment import assess

    with connect(args.home) as db:
        risk = assess(db, " ".join(args.position) or _saved(args.home), args.date)
    print(risk.as_json() if args.format == "json" else risk)
    return 0


def _saved(home: Home) -> str:
    from assets.marts.futures.position import TABLE, PositionOptions
    from orchestration.engine.settings import read_section

    if position := read_section(home, TABLE.name, PositionOptions).position:
        return position
    raise UsageError(
        f'give a position, such as M1=-1 M2=1, or save one in {home.settings_file}: position = "M1=-1 M2=1" '
        f"under [{TABLE.name}]."
    )
