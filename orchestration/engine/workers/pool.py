"""The one pool of a build: threads that run a task themselves, or hand it to a process and watch that.

A process runs one task at a time, so a crash or a hang costs that task alone. One is started only for a task
that finds none idle.
"""

import os
import socket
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
from orchestration.engine.workers import launcher, server
from orchestration.engine.workers.executors import ComputeSettings

_Result = TypeVar("_Result")
_WATCH_SECONDS = 0.05
_DIED = "its process died: it exited, crashed or ran out of memory"
WORKER_KILLED = (
    "a worker was killed, perhaps for want of memory. Nothing was lost. "
    "Run again, with fewer [compute] threads if it recurs."
)


class Stopped(Exception):
    """The task's process died or broke a limit, or a user's file made our own code fail."""

    def __init__(self, cause: str, file: Path | None) -> None:
        super().__init__(cause)
        #: The user's file that was running, if any.
        self.file = file


class Pool:
    def __init__(self, settings: ComputeSettings) -> None:
        self._settings = settings
        self.uses_processes = launcher.uses_processes(settings.threads)
        self._threads = ThreadPoolExecutor(settings.threads)
        #: By whether they run users' code, which might change a library under our models.
        self._idle: dict[bool, list[_Worker]] = {False: [], True: []}
        self._closed = threading.Event()

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        return (self.submit_apart if self.uses_processes else self.submit_here)(function, *arguments)

    def submit_here(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        return self._threads.submit(call_stack.with_room, function, *arguments)

    def submit_apart(
        self, function: Callable[..., _Result], *arguments: Any, is_users: bool = False
    ) -> Future[_Result]:
        """In a process. Users' code gets processes of its own, and the limits on time and memory."""
        return self._threads.submit(self._run_apart, (function, arguments), is_users)

    @staticmethod
    def result_of(future: Future[_Result]) -> _Result:
        """For work that no file and no model of the user's can be blamed for."""
        try:
            return future.result()
        except Stopped:
            raise UserError(WORKER_KILLED) from None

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
                socket.send_fds(launcher.start_server(settings.threads), [b"."], [its.fileno(), 1, 2])
            self._process = psutil.Process(self._receive()[1])
            self._connection.send((launcher.environment(settings.threads), sys.path, Path.cwd()))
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
