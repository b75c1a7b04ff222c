"""vixhouse remove"""

import argparse

from assets.errors import UserError

HELP = "Take loaded files out again, rebuild, and publish."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "targets",
        nargs="+",
        metavar="FILE",
        help="a file's path or name, a folder, or a load_id from meta.loads",
    )


def run(args: argparse.Namespace) -> int:
    from assets.warehouse.intake import find_loads, take_out
    from assets.warehouse.ledger import Ledger
    from assets.warehouse.progress import TerminalProgress
    from assets.warehouse.session import open_session
    from orchestration.commands._building import finish_build

    if not args.home.ledger.exists():
        raise UserError(f"nothing is loaded in {args.home.path}")
    # Before the run is recorded, or a mistyped name would show in vixhouse status as a failed build.
    with Ledger.open(args.home) as ledger:
        find_loads(args.home, ledger, args.targets)
    with open_session(args.home, TerminalProgress()) as session:
        removed = take_out(session, args.targets)
        for load in removed:
            print(f"Removed {load.file_name} ({load.load_id})")
        hashes = {load.sha256 for load in removed}
        session.notices += [
            f"{twin.file_name} has the same bytes, and stays. To drop it too: vixhouse remove {twin.load_id}"
            for twin in session.loads_in_use()
            if twin.sha256 in hashes
        ]
        if not session.loads_in_use() and not args.home.database.exists():
            return 0
        return finish_build(session)
