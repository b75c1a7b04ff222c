"""The process from which workers are forked, and what a worker does.

It imports the slow libraries once for all workers. The standard library's fork server would run the caller's
main script again in each of them, and could not end one that hangs after its build was killed.
"""

import gc
import os
import pickle
import signal
import socket
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from orchestration.engine.workers.preload import preload

_build: Connection | None = None


def serve(control: int, purposes: str) -> None:
    """Forks a worker for each connection that the build sends, until the build ends in whatever way."""
    # The libraries' objects live on. The collector would visit them, and so copy them into each worker.
    gc.disable()
    # What fails here fails again in a task, which can say why.
    with suppress(Exception):
        preload(for_marts="marts" in purposes, for_users="users" in purposes)
    gc.freeze()
    gc.enable()
    requests, workers = socket.socket(fileno=control), set()

    def reap(*_: object) -> None:
        with suppress(ChildProcessError):
            while pid := os.waitpid(-1, os.WNOHANG)[0]:
                workers.discard(pid)

    signal.signal(signal.SIGCHLD, reap)
    with suppress(ConnectionError):
        while descriptors := socket.recv_fds(requests, 1, 3)[1]:
            if not (pid := os.fork()):
                try:
                    requests.close()
                    _work(*descriptors)
                finally:
                    os._exit(1)
            workers.add(pid)
            for descriptor in descriptors:
                os.close(descriptor)
    for pid in list(workers):
        kill(pid)
    os._exit(0)


def kill(worker: int) -> None:
    """With all the processes that it started."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(worker, signal.SIGKILL)


def enter(file: Path) -> None:
    """In a worker: the code of this file runs next. The time limit starts anew, and it takes the blame."""
    if _build:
        _build.send(("entered", file))


def _work(connection: int, output: int, errors: int) -> None:
    global _build
    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.dup2(output, 1)
    os.dup2(errors, 2)
    _build = Connection(connection)
    _build.send(("started", os.getpid()))
    environment, sys.path[:], folder = _build.recv()
    os.environ.clear()
    os.environ.update(environment)
    with suppress(OSError):
        os.chdir(folder)
    gc.set_threshold(30_000)
    while True:
        _build.send_bytes(_answer(_build.recv_bytes()))


def _answer(request: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(request)
        return pickle.dumps(("done", function(*arguments)))
    except BaseException as error:
        return _failure(error)
    finally:
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()


def _failure(error: Any) -> bytes:
    error.add_note("".join(["In a worker:\n", *traceback.format_tb(error.__traceback__)]))
    if isinstance(error, Exception):
        with suppress(Exception):
            return pickle.dumps(("failed", pickle.loads(pickle.dumps(error))))
    return pickle.dumps(("failed", RuntimeError(f"{type(error).__name__}: {error}")))
