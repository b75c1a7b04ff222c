"""Where files are parsed and months computed: this machine's cores, or a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, Field

from assets.errors import UserError
from assets.home import Home
from orchestration.engine.code_version import release_digest
from orchestration.engine.settings import read_section

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_CONNECT_SECONDS = 20
# Each thread holds a month of quotes in memory.
_MOST_THREADS = 8


class ComputeSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    threads: int = Field(
        min(os.cpu_count() or 1, _MOST_THREADS),
        ge=1,
        description=f"Tasks that run at once; by default one for each core, up to {_MOST_THREADS}. "
        "Each may hold a month of quotes in memory.",
    )
    scheduler: str | None = Field(
        default=None, description="The address of a Dask scheduler, to build on a cluster."
    )


@contextmanager
def open_executor(home: Home) -> Iterator[Executor]:
    settings = read_section(home, "compute", ComputeSettings)
    if settings.scheduler:
        with _cluster(settings.scheduler, home) as executor:
            yield executor
    else:
        with ThreadPoolExecutor(settings.threads) as executor:
            yield executor


def run_all(
    executor: Executor,
    function: Callable[[_Task], _Result],
    tasks: Sequence[_Task],
) -> Iterator[_Result]:
    """Results in the order of the tasks. After a failure, the tasks that have not started are dropped."""
    futures = [executor.submit(function, task) for task in tasks]
    try:
        for future in futures:
            yield future.result()
    finally:
        for future in futures:
            future.cancel()


def run_on_cluster(
    cluster: Executor, function: Callable[[_Task], _Result], tasks: Sequence[_Task]
) -> Iterator[_Result | None]:
    """Like `run_all`, with None for a task that Dask gave up because it kept killing workers."""
    from distributed import KilledWorker

    done = 0
    while done < len(tasks):
        try:
            for result in run_all(cluster, function, tasks[done:]):
                yield result
                done += 1
        except KilledWorker:
            yield None
            done += 1


@contextmanager
def _cluster(address: str, home: Home) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise UserError("[compute] scheduler needs the extra 'cluster': pip install '.[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise UserError(f"the Dask scheduler at {address} has no workers") from None
        for worker, fault in client.run(_fault_of_worker, home, release_digest(), on_error="ignore").items():
            if fault:
                raise UserError(f"the Dask worker {worker} {fault}")
        yield client.get_executor(pure=False)


def _fault_of_worker(home: Home, release: str) -> str | None:
    if release != release_digest():
        return "runs another version of vixhouse"
    return None if home.ledger.exists() else f"cannot see {home.path}, which must be a shared folder"
