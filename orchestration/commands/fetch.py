"""vixhouse fetch"""

import argparse
import sys

from assets.errors import UserError

HELP = "Download the free futures, indices, yields and positions that are new. vixhouse build loads them."

_ADDRESSES = {
    "cboe_files_url": "Cboe's futures, indices and chains",
    "cboe_site_url": "Cboe's list of contracts and daily settlements",
    "treasury_url": "the Treasury's yields",
    "cftc_url": "the CFTC's positions",
    "fred_url": "FRED's rates",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only",
        nargs="+",
        action="extend",
        choices=("chains", "futures", "indices", "rates", "positions"),
        help="these groups alone (default: all but chains, which Cboe prohibits without its permission)",
    )
    parser.add_argument("--recheck", action="store_true", help="also ask for the files that no longer change")
    addresses = parser.add_argument_group(
        "base addresses (default: VIXHOUSE_FETCH_*, else [fetch] in vixhouse.toml)"
    )
    for name, what in _ADDRESSES.items():
        addresses.add_argument(f"--{name.replace('_', '-')}", metavar="URL", help=f"of {what}")


def run(args: argparse.Namespace) -> int:
    from orchestration.downloads.catalog import CBOE_TERMS, CHAINS_NOTICE
    from orchestration.downloads.fetch import fetch, why_not_fetch
    from orchestration.downloads.journal import some_of
    from orchestration.downloads.settings import fetch_settings
    from orchestration.engine.progress import TerminalProgress

    settings = fetch_settings(args.home, {name: getattr(args, name) for name in _ADDRESSES})
    if reason := why_not_fetch(args.home, settings):
        raise UserError(f"nothing was downloaded: {reason}.")
    groups, reports = args.only or settings.groups, {}
    if not args.home.downloads.exists():
        print(CBOE_TERMS, file=sys.stderr)
    if "chains" in groups:
        print(CHAINS_NOTICE, file=sys.stderr)
    for group, report in fetch(
        args.home, settings, groups, recheck=args.recheck, progress=TerminalProgress()
    ):
        absent = f" (no such file: {some_of(report.absent)})" if report.absent else ""
        print(f"{group}: {report.summary}{absent}", flush=True)
        for line in filter(None, (report.note, *report.failure_lines, *report.cost_lines)):
            print(f"  {line}", file=sys.stderr)
        reports[group] = report
    if any(report.counts.keys() & {"new", "updated"} for report in reports.values()):
        print(f"Saved in {args.home.downloads}. vixhouse build loads them.")
    if not any(report.failures for report in reports.values()):
        return 0
    # "vixhouse fetch && vixhouse build" must reach a first build, if there is anything to build it from.
    basis = [reports["futures"]] if "futures" in reports else reports.values()
    can_build = any(report.has_files for report in basis)
    if can_build:
        print("vixhouse build works without the failed files. The next fetch asks again.", file=sys.stderr)
    return 0 if can_build and not args.home.database.exists() else 1
