"""vixhouse sql"""

import argparse
import sys
from pathlib import Path

from assets.errors import UsageError, UserError

HELP = "Query the published database."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "query", metavar="QUERY", help="SQL, the path of a .sql file, or - for standard input"
    )
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json", "parquet"),
        help="json is one array of objects (default: by the ending of --output, else table)",
    )
    parser.add_argument(
        "--output", "-o", type=Path, metavar="FILE", help="write here, not to standard output"
    )


def run(args: argparse.Namespace) -> int:
    import duckdb

    from assets.warehouse.published import SIMULATED_NOTICE, connect, is_simulated
    from orchestration.commands._query_output import WRITERS, write_result

    ending = args.output.suffix.lstrip(".").lower() if args.output else ""
    form = args.format or (ending if ending in WRITERS else "table")
    if form == "parquet" and not args.output and sys.stdout.isatty():
        raise UsageError("Parquet is not for a terminal: give --output FILE")
    if args.output and args.output.resolve() == args.home.database:
        raise UsageError("--output would overwrite the published database")
    with connect(args.home) as db:
        if is_simulated(db):
            print(SIMULATED_NOTICE, file=sys.stderr)
        try:
            write_result(db, _query(args.query), form, args.output)
        except (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException) as error:
            raise UsageError(str(error)) from None
        except duckdb.Error as error:
            raise UserError(str(error)) from None
    return 0


def _query(argument: str) -> str:
    if argument == "-":
        text = sys.stdin.read()
    elif argument.endswith(".sql") and Path(argument).is_file():
        text = Path(argument).read_text(encoding="utf-8-sig")
    else:
        text = argument
    if not text.strip():
        raise UsageError("the query is empty")
    return text
