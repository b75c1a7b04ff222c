"""vixhouse ui"""

import argparse
import os
import socket
import sys

from assets.errors import UserError
from assets.warehouse.home import HOME_VARIABLE

HELP = "Serve the Dagster UI on 127.0.0.1, with the daemon that runs the schedules and the inbox sensor."

_HOST = "127.0.0.1"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", "-p", type=int, default=3000, help="(default: 3000)")


def run(args: argparse.Namespace) -> int:
    from assets.warehouse.ledger import Ledger
    from assets.warehouse.published import SIMULATED_NOTICE
    from orchestration.instance import open_instance

    _refuse_a_busy_port(args.port)
    home = args.home
    with Ledger.open(home) as ledger, open_instance(home):
        notice = f"\n{SIMULATED_NOTICE}" if ledger.holds_simulated_data() else ""
    home.inbox.mkdir(exist_ok=True)
    print(
        f"Serving {home.path} at http://{_HOST}:{args.port} in a moment. Ctrl-C stops it.{notice}", flush=True
    )
    command = [
        "dagster",
        "dev",
        "--host",
        _HOST,
        "--port",
        str(args.port),
        "--module-name",
        "orchestration.definitions",
    ]
    environment = os.environ | {HOME_VARIABLE: str(home.path), "DAGSTER_HOME": str(home.dagster)}
    # In the home, no folder of the user's that is named assets or analytics can shadow ours.
    os.chdir(home.dagster)
    os.execve(
        sys.executable,
        [sys.executable, "-W", "ignore", "-m", *command, "--log-level", "warning"],
        environment,
    )


def _refuse_a_busy_port(port: int) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except (OSError, OverflowError) as error:
            raise UserError(f"port {port} cannot be used ({error}). Give another with --port.") from None
