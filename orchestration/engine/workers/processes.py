"""Worker processes on this machine, for work that holds Python's global lock or may crash."""

import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, suppress
from typing import TypeVar

from assets.errors import UserError
from orchestration.engine.workers.executors import run_all

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_WATCH_SECONDS = 0.1


def run_in_processes(
    count: int, function: Callable[[_Task], _Result], tasks: Sequence[_Task]
) -> Iterator[_Result | None]:
    """Results in the order of the tasks, with None for a task that kills its process even when alone."""
    waiting = deque(tasks)
    with suppress(BrokenExecutor), open_processes(count) as pool:
        for result in run_all(pool, function, tasks):
            waiting.popleft()
            yield result
    # One task at a time shows which is to blame, and cures a mere want of memory.
    while waiting:
        with open_processes(1) as pool:
            _check_start(pool)
            try:
                while waiting:
                    yield pool.submit(function, waiting.popleft()).result()
            except BrokenExecutor:
                yield None


@contextmanager
def open_processes(count: int) -> Iterator[Executor]:
    # Unlike the standard library's pool, loky does not run the caller's main script again in each worker.
    from loky import ProcessPoolExecutor

    # loky replaces a worker that has grown, as one does after a large archive, and calls that a leak.
    warnings.filterwarnings("ignore", "A worker was restarted", UserWarning)
    threads_each = max(1, (os.cpu_count() or 1) // count)
    pool = ProcessPoolExecutor(
        count, initializer=_serve, initargs=(os.getpid(),), env={"POLARS_MAX_THREADS": str(threads_each)}
    )
    try:
        yield pool
    finally:
        pool.shutdown()


def _check_start(pool: Executor) -> None:
    """No task is blamed for a process that dies without one."""
    try:
        pool.submit(os.getpid).result()
    except BrokenExecutor:
        raise UserError(
            "a process that reads files was killed at its start, perhaps for want of memory. "
            "Nothing was lost. Run again."
        ) from None


def _serve(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive the holder of the build lock."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)
