"""What vixhouse accept and vixhouse set-aside share."""

import argparse

from assets.errors import UserError
from assets.remedies import at_home, command


def configure(parser: argparse.ArgumentParser) -> None:
    where = "as a build, vixhouse status or meta.findings gives it"
    parser.add_argument("findings", nargs="+", metavar="FINDING_ID", help=where)
    parser.add_argument("--undo", action="store_true", help="take that back")


def decide(args: argparse.Namespace, decision: str) -> int:
    from orchestration.building import finish_build
    from orchestration.engine.progress import TerminalProgress
    from orchestration.engine.session import open_session
    from orchestration.engine.store.decisions import shown_rows
    from orchestration.engine.store.ledger import Ledger

    if not args.home.ledger.exists():
        raise UserError(f"nothing is loaded in {args.home.path}")
    named = list(dict.fromkeys(finding_id.strip().lower() for finding_id in args.findings))
    # Before the run is recorded, or a mistyped id would show in vixhouse status as a failed build.
    with Ledger.open(args.home) as ledger:
        shown = shown_rows(ledger, named, decision, undo=args.undo)
    with open_session(args.home, TerminalProgress()) as session:
        with session.ledger.transaction():
            for finding_id, covers in shown.items():
                session.ledger.decide(finding_id, None if args.undo else decision, covers)
        if args.undo:
            print(f"No longer {decision}: {', '.join(named)}")
        else:
            undo = command(args.command, "--undo", *named)
            print(at_home(f"{decision.capitalize()} {', '.join(named)}. To undo it: {undo}", args.home.path))
        return finish_build(session)
