"""Runs `dagster dev` so that it stops whole. By itself it leaves code servers and runs behind."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SERVERS_GRACE_SECONDS = 15
_RUNS_GRACE_SECONDS = 5
# Leads the new group, and ends it when its input closes, as it does even if this process gets a kill -9.
_KEEPER = ("/bin/sh", "-c", "trap '' TERM HUP; read -r line; kill -s TERM 0; sleep 5; kill -s KILL 0")


def run_until_stopped(command: Sequence[str], folder: Path, environment: Mapping[str, str]) -> bool:
    """True if a signal stopped it, false if it ended by itself."""
    stop = threading.Event()
    for number in _STOP_SIGNALS:
        # Under nohup the hang-up stays ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: stop.set())
    with subprocess.Popen(_KEEPER, stdin=subprocess.PIPE, process_group=0) as keeper:
        main = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, process_group=keeper.pid
        )
        try:
            while main.poll() is None and not stop.wait(0.5):
                pass
        finally:
            _stop_group(main, keeper.pid)
    return stop.is_set()


def _stop_group(main: subprocess.Popen[bytes], group: int) -> None:
    print("Stopping.", file=sys.stderr)
    main.terminate()
    with suppress(subprocess.TimeoutExpired):
        main.wait(_SERVERS_GRACE_SECONDS)
    for number in (signal.SIGTERM, signal.SIGKILL):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, number)
        deadline = time.monotonic() + _RUNS_GRACE_SECONDS
        while time.monotonic() < deadline and any(
            _is_at_work(process, group) for process in psutil.process_iter()
        ):
            time.sleep(0.2)


def _is_at_work(process: psutil.Process, group: int) -> bool:
    with suppress(OSError, psutil.Error):
        return process.pid != group == os.getpgid(process.pid) and process.status() != psutil.STATUS_ZOMBIE
    return False
