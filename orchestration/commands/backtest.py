"""vixhouse backtest"""

import argparse
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from assets.errors import UsageError, UserError
from orchestration.commands._arguments import iso_date

HELP = "Show what a trading rule would have made."
ONLY_READS = TAKES_SNAPSHOT = True

_SWITCHES = {
    "whole_contracts": "round each future's position to whole contracts",
    "interest": "let equity earn the yield of Treasury bills",
    "hedge": "hedge with the S&P 500, at a trailing beta",
    "allow_peeking": "run a rule that uses later data; the result says so",
}
_VALUES: dict[str, tuple[Any, str, str]] = {
    "lag": (int, "DAYS", "trading days from a row to its trade (default: 1)"),
    "cost": (float, "POINTS", "for each contract bought or sold (default: 0.025, half a tick)"),
    "spx_cost": (float, "POINTS", "the same for the S&P 500 (default: 0)"),
    "capital": (float, "DOLLARS", "equity at the start (default: 100000)"),
    "start": (iso_date, "DATE", "the record's first day"),
    "end": (iso_date, "DATE", "its last"),
    "rival": (str, "NAME", "the rank or index that the rival always sells (default: short_term)"),
    "tries": (int, "N", "how many rules you tried, to deflate the Sharpe ratio for"),
}
_MOST_VALUES = 100_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "rule",
        metavar="RULE",
        help="a .sql, .csv or .parquet file; SQL; - for standard input; or the name of a saved rule, or of "
        "an example: contango, basis, calendar",
    )
    for name, (kind, metavar, text) in _VALUES.items():
        parser.add_argument(_flag(name), type=kind, metavar=metavar, help=text)
    for name, text in _SWITCHES.items():
        parser.add_argument(_flag(name), action="store_true", default=None, help=text)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="a value for the rule's $NAME. Several, as 1,2,5 or FIRST:LAST:STEP, make a grid",
    )
    parser.add_argument("--page", type=Path, metavar="FILE", help="write an HTML page; of a grid, its best")
    parser.add_argument(
        "--output",
        "-o",
        type=Path,
        metavar="FILE",
        help="write the daily rows, or a grid's, as .csv or .parquet",
    )
    parser.add_argument("--save", action="store_true", help="copy the rule's file into HOME/rules")


def run(args: argparse.Namespace) -> int:
    from orchestration import backtesting

    rule = sys.stdin.read() if args.rule == "-" else args.rule
    options = {name: value for name in (*_VALUES, *_SWITCHES) if (value := getattr(args, name)) is not None}
    values, file = dict(map(_parameter, args.set)), backtesting.file_of(args.home, rule)
    if args.output and args.output.suffix.lower() not in (".csv", ".parquet"):
        raise UsageError("end --output in .csv or .parquet")
    if args.save and (options or values or args.snapshot or not file or file.suffix.lower() != ".sql"):
        raise UsageError("--save takes a .sql file alone. Put its settings in it: {{ config(cost=0.05) }}")
    try:
        if any(len(own) > 1 for own in values.values()):
            grid = backtesting.grid(args.home, rule, values, options)
            shown, result, rows = repr(grid), grid.best, grid.results
        else:
            options["parameters"] = {name: own[0] for name, own in values.items()}
            result = backtesting.backtest(args.home, rule, options)
            shown, rows = repr(result), result.daily
    except UserError as error:
        if file is None or str(error).startswith((str(file), "nothing is published")):
            raise
        raise type(error)(f"{file}: {error.args[0]}") from None
    print(shown)
    if args.output:
        rows = rows.with_columns(is_simulated=result.is_simulated)
        (rows.write_csv if args.output.suffix.lower() == ".csv" else rows.write_parquet)(args.output)
    if args.page:
        print(f"\nWrote {result.write_page(args.page)}")
    if args.save and file:
        print(f"\nSaved as {_save(file, args.home.rules)}. Each build will extend its record.")
    return 0


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _parameter(argument: str) -> tuple[str, list[Any]]:
    name, _, written = argument.partition("=")
    if not name or not written:
        raise UsageError(f"--set {argument}: write it as threshold=0.05, or threshold=0:0.1:0.01 for a grid")
    texts = written.split(",")
    if written.count(":") == 2:
        try:
            first, last, step = map(Decimal, written.split(":"))
            steps = int((last - first) // step)
        except (ArithmeticError, ValueError):
            steps = -1
        if not 0 <= steps < _MOST_VALUES:
            raise UsageError(
                f"--set {argument}: FIRST:LAST:STEP must give from 1 to {_MOST_VALUES:,} numbers"
            )
        texts = [str(first + n * step) for n in range(steps + 1)]
    return name.strip().lstrip("$"), [_value(text.strip()) for text in texts]


def _value(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _save(file: Path, folder: Path) -> Path:
    target, content = folder / file.name, file.read_bytes()
    if target.exists() and target.read_bytes() != content:
        raise UsageError(f"{target} holds another rule. Rename yours, or delete that one.")
    folder.mkdir(exist_ok=True)
    target.write_bytes(content)
    return target
