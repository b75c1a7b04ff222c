"""vixhouse verify"""

import argparse
import sys

from assets.errors import UserError
from assets.remedies import at_home

HELP = "Check every stored file, snapshot and table against its hash. Exits with 1 if any is damaged."
ONLY_READS = True


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--repair",
        action="store_true",
        help="copy a damaged source again if its original is unchanged, and build damaged tables again",
    )


def run(args: argparse.Namespace) -> int:
    from orchestration.engine.store.holding import holding_store
    from orchestration.status.damage import Inspection

    home = args.home
    if not home.store.exists():
        raise UserError(f"nothing is loaded in {home.path}")
    with holding_store(home) as ledger:
        found = Inspection(home, ledger, repairs=args.repair)
        found.inspect()
    for line in found.mended:
        print(line)
    for fault in found.faults:
        print(at_home(f"Fault: {fault}", home.path), file=sys.stderr)
    if found.faults:
        print(f"Verified {found.files_read:,} files. Faults: {len(found.faults):,}.")
        return 1
    if found.mended:
        from orchestration.building import build_and_tell

        return build_and_tell(home)
    print(f"Verified {found.files_read:,} files. None is damaged.")
    return 0
