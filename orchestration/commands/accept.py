"""vixhouse accept"""

import argparse

from assets.errors import UsageError, UserError

HELP = "Overrule findings: release what they held back, or end their warning. Then rebuild and publish."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "findings",
        nargs="+",
        metavar="FINDING_ID",
        help="as a build, vixhouse status or meta.findings gives it",
    )
    parser.add_argument("--undo", action="store_true", help="take back an earlier vixhouse accept")


def run(args: argparse.Namespace) -> int:
    from orchestration.building import finish_build
    from orchestration.engine.progress import TerminalProgress
    from orchestration.engine.session import open_session
    from orchestration.engine.store.ledger import PUBLISHED_FINDINGS, Ledger

    if not args.home.ledger.exists():
        raise UserError(f"nothing is loaded in {args.home.path}")
    named = list(dict.fromkeys(finding_id.strip().lower() for finding_id in args.findings))
    # Before the run is recorded, or a mistyped id would show in vixhouse status as a failed build.
    with Ledger.open(args.home) as ledger:
        allowed = set(ledger.accepted_findings())
        if not args.undo:
            allowed.update(ledger.records(*PUBLISHED_FINDINGS[:2]).get("", ()))
    if unknown := [finding_id for finding_id in named if finding_id not in allowed]:
        raise UsageError(
            f"no {'accepted ' * args.undo}finding has the id {', '.join(map(repr, unknown))}. "
            'To list them: vixhouse sql "select finding_id, level, message from meta.findings"'
        )
    with open_session(args.home, TerminalProgress()) as session:
        session.ledger.set_accepted(named, is_accepted=not args.undo)
        print(f"{'No longer accepted:' if args.undo else 'Accepted'} {', '.join(named)}")
        return finish_build(session)
