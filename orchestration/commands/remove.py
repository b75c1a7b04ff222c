"""vixhouse remove"""

import argparse
from typing import TYPE_CHECKING

from assets.errors import UserError
from assets.remedies import at_home, command

if TYPE_CHECKING:
    from orchestration.engine.store.ledger import Load

HELP = "Take loaded files out again, rebuild, and publish."

_MOST_LINES = 20


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "targets",
        nargs="+",
        metavar="FILE",
        help="one version, by its load_id in meta.loads; a file's newest version, by its bare name; "
        "or every version, by a path or a folder",
    )
    parser.add_argument("--undo", action="store_true", help="bring back files that were removed")


def run(args: argparse.Namespace) -> int:
    from orchestration.building import finish_build
    from orchestration.engine.progress import TerminalProgress
    from orchestration.engine.publishing.receipt import reasons_to_build
    from orchestration.engine.session import open_session
    from orchestration.engine.store.ledger import Ledger
    from orchestration.engine.store.removal import REMOVED_COPIES_KEPT, find_targets, put_back, take_out
    from orchestration.status.losses import holdings, losses

    home = args.home
    if not home.ledger.exists():
        raise UserError(f"nothing is loaded in {home.path}")
    # Before the run is recorded, or a mistyped name would show in vixhouse status as a failed build.
    with Ledger.open(home) as ledger:
        find_targets(home, ledger, args.targets, removed=args.undo)
    with open_session(home, TerminalProgress()) as session:
        if args.undo:
            _tell([f"Brought back {_named(load)}" for load in put_back(session, args.targets)])
            return finish_build(session)
        before, pending = holdings(home), reasons_to_build(home, session.ledger)
        replaced = {key for key, load in session.ledger.loads().items() if load.replaced_by}
        removed = take_out(session, args.targets)
        _tell([f"Removed {_named(load)}, of {load.total('rows_loaded'):,} rows" for load in removed])
        if removed:
            undo = command("remove", "--undo", *(load.load_id for load in removed))
            print(at_home(f"To undo this, within {REMOVED_COPIES_KEPT.days} days: {undo}", home.path))
        if not home.database.exists() and all(x.state == "removed" for x in session.ledger.loads().values()):
            return 0
        exit_status = finish_build(session)
        _tell(
            [
                f"Back in use: the earlier version of {_named(load)}, from {load.loaded_at[:10]}"
                for load in session.loads_in_use()
                if load.load_id in replaced and not load.replaced_by
            ]
        )
        if before and (after := holdings(home)):
            lost = losses(before, after)
            _tell(lost or ["No day's data is gone."])
            if lost and (causes := pending + ["new files were loaded"] * bool(session.offered)):
                print(f"Not all of that need be the removal's doing: {'; '.join(causes)}.")
        return exit_status


def _named(load: "Load") -> str:
    return f"{load.file_name} ({load.load_id})"


def _tell(lines: list[str]) -> None:
    for line in lines[:_MOST_LINES]:
        print(line)
    if len(lines) > _MOST_LINES:
        print(f"And {len(lines) - _MOST_LINES:,} more.")
