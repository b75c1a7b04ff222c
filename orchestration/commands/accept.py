"""vixhouse accept"""

import argparse

from orchestration.commands import _decide

HELP = "Overrule findings: use the rows that they show, unmarked. Then rebuild and publish."
configure = _decide.configure


def run(args: argparse.Namespace) -> int:
    return _decide.decide(args, "accepted")
