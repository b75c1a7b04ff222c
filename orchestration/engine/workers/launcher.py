"""Starts the process from which workers are forked. It imports little, since the workers wait for that."""

import atexit
import os
import socket
import subprocess
import sys
import threading

from orchestration.engine import workers

# Each thread holds a month of quotes in memory.
MOST_THREADS = 8
DEFAULT_THREADS = min(os.cpu_count() or 1, MOST_THREADS)
_SERVE = (
    "import sys; _, control, purposes, *sys.path[:] = sys.argv; "
    "from orchestration.call_stack import with_room; from orchestration.engine.workers.server import serve; "
    "with_room(serve, int(control), purposes)"
)
_server_lock = threading.Lock()
_server: tuple[subprocess.Popen[bytes], socket.socket] | None = None


def uses_processes(threads: int) -> bool:
    """Most of a check, and much of a study, is Python, which threads cannot run side by side."""
    return workers.may_fork and threads > 1


def warm_up(threads: int, *, for_marts: bool, for_users: bool) -> None:
    """Has the workers' libraries imported once for all of them, while the caller goes on."""
    if uses_processes(threads):
        start_server(threads, "marts " * for_marts + "users" * for_users)


def environment(threads: int) -> dict[str, str]:
    """The workers share the cores. Polars reads this as it is imported, which is before they are forked."""
    return {"POLARS_MAX_THREADS": str(max(1, (os.cpu_count() or 1) // threads)), **os.environ}


def start_server(threads: int, purposes: str = "users") -> socket.socket:
    """It returns at once, while the server goes on importing. One serves all the builds of this process."""
    global _server
    with _server_lock:
        if _server is None or _server[0].poll() is not None:
            ours, its = socket.socketpair()
            with its:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _SERVE, str(its.fileno()), purposes, *sys.path],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    pass_fds=[its.fileno()],
                    env={
                        "OPENBLAS_NUM_THREADS": "1",
                        **environment(threads),
                        "GX_ANALYTICS_ENABLED": "false",
                    },
                    # Ctrl-C is the build's to handle.
                    start_new_session=True,
                )
            _server = process, ours
            atexit.register(_stop_server, *_server)
        return _server[1]


def _stop_server(process: subprocess.Popen[bytes], control: socket.socket) -> None:
    """The pools have ended its workers by now. It would not listen while it imports."""
    control.close()
    process.kill()
    process.wait()
