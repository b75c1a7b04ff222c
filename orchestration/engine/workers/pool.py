"""The one pool of a build: threads that run a task themselves, or hand it to a process and watch that.

A process runs one task at a time, so a crash or a hang costs that task alone. One is started only for a task
that finds none idle.
"""

import atexit
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import psutil

from assets.errors import DEBUG_VARIABLE, UserError
from orchestration import call_stack
from orchestration.engine import workers
from orchestration.engine.workers import server
from orchestration.engine.workers.executors import ComputeSettings

_Result = TypeVar("_Result")
_WATCH_SECONDS = 0.05
_SERVE = (
    "import sys; _, control, purposes, *sys.path[:] = sys.argv; "
    f"from {call_stack.__name__} import with_room; from {server.__name__} import serve; "
    "with_room(serve, int(control), purposes)"
)
_DIED = "its process died: it exited, crashed or ran out of memory"


class Stopped(Exception):
    """The task's process died or broke a limit, or a user's file made our own code fail."""

    def __init__(self, cause: str, file: Path | None) -> None:
        super().__init__(cause)
        #: The user's file that was running, if any.
        self.file = file


class Pool:
    def __init__(self, settings: ComputeSettings) -> None:
        self._settings = settings
        #: Most of a check, and much of a study, is Python, which threads cannot run side by side.
        self.uses_processes = workers.may_fork and settings.threads > 1
        self._threads = ThreadPoolExecutor(settings.threads)
        #: By whether they run users' code, which might change a library under our models.
        self._idle: dict[bool, list[_Worker]] = {False: [], True: []}
        self._closed = threading.Event()

    def warm_up(self, *, for_marts: bool, for_users: bool) -> None:
        """Has the workers' libraries imported once for all of them, while the caller goes on."""
        if self.uses_processes:
            _start_server(self._settings, "marts " * for_marts + "users" * for_users)

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        return (self.submit_apart if self.uses_processes else self.submit_here)(function, *arguments)

    def submit_here(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        return self._threads.submit(call_stack.with_room, function, *arguments)

    def submit_apart(
        self, function: Callable[..., _Result], *arguments: Any, is_users: bool = False
    ) -> Future[_Result]:
        """In a process. Users' code gets processes of its own, and the limits on time and memory."""
        return self._threads.submit(self._run_apart, (function, arguments), is_users)

    def close(self) -> None:
        """Nothing that a process has not handed in is wanted, and a study must not hold up Ctrl-C."""
        self._closed.set()
        self._threads.shutdown(cancel_futures=True)
        for worker in (*self._idle[False], *self._idle[True]):
            worker.end()

    def _run_apart(self, call: object, is_users: bool) -> Any:
        request = cloudpickle.dumps(call)
        try:
            worker = self._idle[is_users].pop()
        except IndexError:
            worker = _Worker(self._settings, self._closed, is_users)
        try:
            outcome, value = worker.run(request)
        except BaseException:
            worker.end()
            raise
        self._idle[is_users].append(worker)
        if outcome == "failed":
            if worker.entered and not isinstance(value, UserError) and not os.environ.get(DEBUG_VARIABLE):
                raise Stopped(f"{type(value).__name__}: {value}", worker.entered[0]) from value
            raise value
        return value


class _Worker:
    def __init__(self, settings: ComputeSettings, closed: threading.Event, is_users: bool) -> None:
        self._settings, self._closed = settings, closed
        self._process: psutil.Process | None = None
        #: The user's file that it runs, and since when.
        self.entered: tuple[Path, float] | None = None
        ours, its = socket.socketpair()
        self._connection = Connection(ours.detach())
        try:
            with its:
                socket.send_fds(_start_server(settings), [b"."], [its.fileno(), 1, 2])
            self._process = psutil.Process(self._receive()[1])
            self._connection.send((_environment(settings), sys.path, Path.cwd()))
        except (Stopped, OSError, psutil.Error):
            self.end()
            raise UserError(
                "a worker was killed at its start, perhaps for want of memory. Nothing was lost. Run again."
            ) from None
        if is_users:
            # Should memory run out before the limit is noticed, Linux takes this process first.
            with suppress(OSError):
                Path(f"/proc/{self._process.pid}/oom_score_adj").write_text("1000")

    def run(self, request: bytes) -> tuple[str, Any]:
        self.entered = None
        with suppress(ConnectionError):
            self._connection.send_bytes(request)
        while (message := self._receive())[0] == "entered":
            self.entered = message[1], time.monotonic()
        return message

    def end(self) -> None:
        if self._process:
            server.kill(self._process.pid)
        self._connection.close()

    def _receive(self) -> tuple[str, Any]:
        cause = None
        with suppress(EOFError, OSError, psutil.Error):
            while not cause:
                if self._connection.poll(_WATCH_SECONDS):
                    return self._connection.recv()
                cause = self._reason_to_stop()
        raise Stopped(cause or _DIED, self.entered[0] if self.entered else None)

    def _reason_to_stop(self) -> str | None:
        if self._closed.is_set():
            return "the build ended"
        if self.entered and self._process:
            seconds, gigabytes = self._settings.time_limit, self._settings.memory_limit
            if time.monotonic() - self.entered[1] > seconds:
                return f"it was stopped after {seconds:g} seconds. If it needs more, set [compute] time_limit"
            gigabytes = gigabytes or psutil.virtual_memory().total / 2e9
            if self._process.memory_info().rss > gigabytes * 1e9:
                return f"it took over {gigabytes:.3g} GB. If it needs more, set [compute] memory_limit"
        return None


_server_lock = threading.Lock()
_server: tuple[subprocess.Popen[bytes], socket.socket] | None = None


def _environment(settings: ComputeSettings) -> dict[str, str]:
    """The workers share the cores. Polars reads this as it is imported, which is before they are forked."""
    return {"POLARS_MAX_THREADS": str(max(1, (os.cpu_count() or 1) // settings.threads)), **os.environ}


def _start_server(settings: ComputeSettings, purposes: str = "users") -> socket.socket:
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
                        **_environment(settings),
                        "GX_ANALYTICS_ENABLED": "false",
                    },
                    # Ctrl-C is the build's to handle.
                    start_new_session=True,
                )
            _server = process, ours
            atexit.register(_stop_server, *_server)
        return _server[1]


def _stop_server(process: subprocess.Popen[bytes], control: socket.socket) -> None:
    control.close()
    # It does not listen while it imports.
    with suppress(subprocess.TimeoutExpired):
        process.wait(_WATCH_SECONDS)
    process.kill()
    process.wait()
