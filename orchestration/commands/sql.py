"""vixhouse sql"""

import argparse
import codecs
import sys
from pathlib import Path

from assets.errors import UsageError, UserError
from assets.sql_files import SQL_FOLDER

HELP = "Query the published database."
ONLY_READS = True
TAKES_SNAPSHOT = True

_FORMATS = ("table", "csv", "json", "parquet")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "query", metavar="QUERY", help="SQL, the path of a .sql file, or - for standard input"
    )
    parser.add_argument(
        "--format",
        choices=_FORMATS,
        help="json is one array of objects (default: by the ending of --output, else table)",
    )
    parser.add_argument(
        "--output", "-o", type=Path, metavar="FILE", help="write here, not to standard output"
    )


def run(args: argparse.Namespace) -> int:
    import duckdb

    from assets.connection import SIMULATED_NOTICE, connect, explained, is_simulated, out_of_date
    from orchestration.commands._query_output import write_result

    query, form = _query(args.query), args.format or _format_of(args.output)
    if form == "parquet" and not args.output and sys.stdout.isatty():
        raise UsageError("Parquet is not for a terminal: give --output FILE")
    if args.output and args.output.resolve() == args.home.database:
        raise UsageError("--output would overwrite the published database")
    if args.output and args.home.snapshot and args.output.resolve().is_relative_to(args.home.path):
        raise UsageError("--output would write into the snapshot")
    with connect(args.home) as db:
        if is_simulated(db):
            print(SIMULATED_NOTICE, file=sys.stderr)
        for warning in out_of_date(db, query):
            print(f"Warning: {warning}", file=sys.stderr)
        try:
            statements = db.extract_statements(query)
            if not statements:
                raise UsageError("the query is empty")
            if any(statement.type == duckdb.StatementType.SELECT for statement in statements[:-1]):
                print("Only the last statement's result is written.", file=sys.stderr)
            write_result(db, query, form, args.output)
        except (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException) as error:
            raise UsageError(explained(error, db)) from None
        except duckdb.Error as error:
            raise UserError(explained(error, db)) from None
    return 0


def _format_of(output: Path | None) -> str:
    """A table is cut short and rounded, so it must not end up in a file that promises data."""
    ending = output.suffix.lstrip(".").lower() if output else ""
    if ending not in (*_FORMATS, "", "txt"):
        raise UsageError(f"cannot write .{ending}: end --output in .csv, .json or .parquet, or give --format")
    return ending if ending in _FORMATS else "table"


def _query(argument: str) -> str:
    if argument == "-":
        return sys.stdin.read()
    if not argument.lower().endswith(".sql"):
        return argument
    file = Path(argument)
    if not file.exists() and file.parent == Path("sql/examples"):
        file = SQL_FOLDER / "examples" / file.name
    if file.is_file():
        content = file.read_bytes()
        try:
            return content.decode("utf-16" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8-sig")
        except UnicodeDecodeError:
            raise UsageError(f"{argument}: save it as UTF-8") from None
    if len(argument.split()) == 1:
        raise UsageError(f"{argument}: no such file")
    return argument
