"""Where models are computed and checked on this machine.

Most of a check, and much of a study, is Python, which threads cannot run side by side. So the vixhouse
command forks workers from a process that imports the slow libraries once, while the build reads its files.
"""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import forkserver

from assets.home import Home
from orchestration.engine import workers
from orchestration.engine.settings import read_section
from orchestration.engine.workers.executors import ComputeSettings

# Not Polars: a forked process would wait in vain for its threads.
_PRELOADED = ["great_expectations", "numba", "numba.cpython.unicode", "numba.np.arraymath", "holidays"]
# The server must not find modules in the working folder.
_SERVER_ENVIRONMENT = {"PYTHONSAFEPATH": "1", "GX_ANALYTICS_ENABLED": "false"}


@contextmanager
def open_model_pool(home: Home) -> Iterator[Executor]:
    count = read_section(home, "compute", ComputeSettings).threads
    if workers.may_fork and count > 1 and _start_server():
        with _processes(count) as pool:
            yield pool
    else:
        threads = ThreadPoolExecutor(count)
        try:
            yield threads
        finally:
            threads.shutdown(cancel_futures=True)


def _start_server() -> bool:
    """It returns at once, while the server goes on importing."""
    forkserver.set_forkserver_preload(_PRELOADED)
    before = {name: os.environ.get(name) for name in _SERVER_ENVIRONMENT}
    os.environ.update(_SERVER_ENVIRONMENT)
    # Ctrl-C is this process's to handle, and a child inherits that a signal is ignored.
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        forkserver.ensure_running()
    except OSError:
        return False
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
        for name, value in before.items():
            os.environ.pop(name) if value is None else os.environ.update({name: value})
    return True


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("forkserver"), _serve)

    def start_workers() -> None:
        # The build may be over, or have failed, before the server is ready.
        with suppress(RuntimeError, OSError, EOFError):
            for _ in range(count):
                pool.submit(_load_models)

    threading.Thread(target=start_workers, daemon=True).start()
    try:
        yield pool
    finally:
        # Nothing that a worker has not handed in is wanted, and a study must not hold up Ctrl-C.
        for child in multiprocessing.active_children():
            child.kill()
        pool.shutdown(cancel_futures=True)


def _serve() -> None:
    from tqdm import tqdm

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The collector would otherwise visit, and so copy, every object of the preloaded libraries.
    gc.freeze()
    # Its own lock is a named semaphore, which a killed worker would leave behind.
    tqdm.set_lock(threading.RLock())
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A worker must not outlive the holder of the build lock."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _load_models() -> None:
    from expectations.engine import start_engine
    from orchestration.loader.registry import all_models

    all_models()
    start_engine()
