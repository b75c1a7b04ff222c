"""vixhouse set-aside"""

import argparse

from orchestration.commands import _decide

HELP = "Keep just the rows that findings show out of the marts. Then rebuild and publish."
configure = _decide.configure


def run(args: argparse.Namespace) -> int:
    return _decide.decide(args, "set aside")
