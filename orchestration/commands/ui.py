"""vixhouse ui"""

import argparse
import os
import socket
import sys

from assets.errors import UserError
from assets.home import HOME_VARIABLE, Home

HELP = "Serve the Dagster UI on 127.0.0.1, with the daemon that runs the schedules and the inbox sensor."
ONLY_READS = True

_HOST = "127.0.0.1"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", "-p", type=int, default=3000, help="(default: 3000)")


def run(args: argparse.Namespace) -> int:
    from filelock import FileLock, Timeout

    from orchestration.graph.instance import open_instance
    from orchestration.graph.plain_path import plainly_named
    from orchestration.graph.process_group import run_until_stopped
    from orchestration.graph.run_history import close_killed_runs, note_ui_start

    home = args.home
    _refuse_a_busy_port(args.port)
    greeting = _greeting(home, args.port)
    home.inbox.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "dagster", "dev", "--host", _HOST, "--port", str(args.port)]
    command += ["--module-name", "orchestration.definitions", "--log-level", "warning"]
    variables = {
        HOME_VARIABLE: str(home.path),
        "DAGSTER_HOME": str(plainly_named(home).dagster),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "PYTHONWARNINGS": "ignore",
    }
    try:
        with open_instance(home) as instance, FileLock(home.dagster / "ui.lock", blocking=False):
            note_ui_start(instance)
            print(greeting, flush=True)
            # In the home, no folder of the user's that is named assets or analytics can shadow ours.
            # Beside its settings, but given a link to them, Dagster would warn that it does not use them.
            folder = home.dagster if plainly_named(home) == home else home.dagster / "history"
            was_asked_to_stop = run_until_stopped(command, folder, os.environ | variables)
            close_killed_runs(instance)
    except Timeout:
        raise UserError(
            f"another vixhouse ui serves {home.path}; two would run every schedule twice."
        ) from None
    if not was_asked_to_stop:
        raise UserError("Dagster stopped by itself; its messages are above.")
    return 0


def _greeting(home: Home, port: int) -> str:
    """Mistakes in the settings surface here, before Dagster would bury them in a traceback."""
    from assets.connection import SIMULATED_NOTICE
    from orchestration.downloads.catalog import CHAINS_NOTICE
    from orchestration.downloads.fetch import why_not_fetch
    from orchestration.downloads.settings import fetch_settings
    from orchestration.engine.session import refuse_unusable_path
    from orchestration.engine.settings_check import check_settings
    from orchestration.graph.schedules import schedules_of
    from orchestration.status.simulated import holds_simulated_data

    refuse_unusable_path(home)
    check_settings(home)
    schedules_of(home)
    settings = fetch_settings(home)
    reason = why_not_fetch(home, settings)
    lines = [
        f"Serving {home.path} at http://{_HOST}:{port} once Dagster has started. Ctrl-C stops it.",
        f"Nothing is downloaded: {reason}." if reason else "Its schedules download the free files every day.",
        f"Files that you drop into {home.inbox} are loaded.",
        *([CHAINS_NOTICE] if settings.chains and not reason else []),
    ]
    return "\n".join([*lines, SIMULATED_NOTICE] if holds_simulated_data(home) else lines)


def _refuse_a_busy_port(port: int) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except (OSError, OverflowError) as error:
            raise UserError(f"port {port} cannot be used ({error}). Give another with --port.") from None
