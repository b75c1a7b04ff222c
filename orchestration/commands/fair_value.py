"""`vixhouse fair-value`."""

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from pathlib import Path

from orchestration.commands._arguments import iso_date
from orchestration.commands._fair_value import arguments as parse

HELP = "Value one VIX future, with its errors, from the warehouse or from your own inputs."
ONLY_READS = True
_EXAMPLES = """examples:
  vixhouse fair-value                                     the front contract at its latest settlement
  vixhouse fair-value --price 19.9                        your price, against the latest chain or indices
  vixhouse fair-value --expiry 2023-12-20 --date 2023-10-27 --volvol 90%
  vixhouse fair-value --upper-bound 22 --days 61 --kappa 5.03 --sigma 20.5
  vixhouse fair-value --curve 22:18.5,50:19.6 --days 20 --rule smooth --price 19.9
"""


def configure(parser: ArgumentParser) -> None:
    parser.epilog, parser.formatter_class = _EXAMPLES, RawDescriptionHelpFormatter
    _add_contract(parser)
    _add_bound(parser)
    _add_volvol(parser)
    parser.add_argument("--format", choices=("text", "json"), default="text", help="(default: text)")


def _add_contract(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the contract")
    group.add_argument(
        "--expiry",
        type=iso_date,
        metavar="YYYY-MM-DD",
        help="its final settlement day (default: the front month's)",
    )
    group.add_argument(
        "--date",
        type=iso_date,
        metavar="YYYY-MM-DD",
        help="the day to price it on (default: the latest possible)",
    )
    group.add_argument(
        "--days", type=parse.days, help="calendar days to expiry, with your own bound or curve"
    )
    group.add_argument(
        "--price", type=parse.level, metavar="POINTS", help="a market price, in the settlement's place"
    )


def _add_bound(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(
        "the upper bound (default: the warehouse's; your own needs no warehouse)"
    )
    own = group.add_mutually_exclusive_group()
    own.add_argument(
        "--upper-bound", type=parse.level, metavar="POINTS", help="the forward variance swap rate, such as 22"
    )
    own.add_argument(
        "--curve", metavar="DAYS:POINTS,...", help="variance swap rates from today, such as 22:18.5,50:19.6"
    )
    own.add_argument(
        "--curve-file",
        type=Path,
        metavar="CSV",
        help="the same in a file with the columns days, and volatility (points) or variance (decimal)",
    )
    group.add_argument(
        "--rule",
        choices=("interpolation", "smooth", "jump"),
        default="interpolation",
        help="how a curve gives the bound: linear in total variance (default), "
        "or the 4- and 5-week rules with that transition near expiry",
    )


def _add_volvol(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the volatility of the VIX (default: the warehouse's three estimates)")
    own = group.add_mutually_exclusive_group()
    own.add_argument("--volvol", type=parse.volvol, help="lognormal, a year: 0.66 or 66%%")
    own.add_argument(
        "--normal-volvol", type=parse.non_negative, metavar="POINTS", help="normal, in index points a year"
    )
    own.add_argument(
        "--kappa", type=parse.non_negative, help="the VIX's mean reversion, a year; with --sigma"
    )
    group.add_argument(
        "--sigma",
        type=parse.non_negative,
        metavar="POINTS",
        help="the VIX's volatility, in index points a year",
    )
    group.add_argument(
        "--variance-kappa",
        type=parse.non_negative,
        metavar="KAPPA",
        help="mean reversion of the squared VIX, for the lower bound (the paper has 7)",
    )
    group.add_argument(
        "--approximate",
        action="store_true",
        help="turn a normal volvol, or kappa and sigma, into a lognormal one by equation 17, not 7",
    )


def run(args: Namespace) -> int:
    from orchestration.commands._fair_value.contract import contract_from
    from orchestration.commands._fair_value.printing import as_json, as_text
    from orchestration.commands._fair_value.sheet import price_sheet

    sheet = price_sheet(contract_from(args), args.approximate)
    print(as_json(sheet) if args.format == "json" else as_text(sheet))
    return 0
