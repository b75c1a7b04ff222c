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
    from orchestration.building import finish_build
    from orchestration.engine.progress import TerminalProgress
    from orchestration.engine.session import open_session
    from orchestration.engine.store.ledger import Ledger
    from orchestration.engine.store.removal import find_targets, take_out

    if not args.home.ledger.exists():
        raise UserError(f"nothing is loaded in {args.home.path}")
    # Before the run is recorded, or a mistyped name would show in vixhouse status as a failed build.
    with Ledger.open(args.home) as ledger:
        find_targets(args.home, ledger, args.targets)
    with open_session(args.home, TerminalProgress()) as session:
        for load in take_out(session, args.targets):
            print(f"Removed {load.file_name} ({load.load_id})")
        if not session.loads_in_use() and not args.home.database.exists():
            return 0
        return finish_build(session)
