"""The settings under [compute], and the Dask cluster that they may name."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from pydantic import BaseModel, ConfigDict, Field

from assets.errors import UserError
from assets.home import Home
from orchestration.engine.code_version import release_digest
from orchestration.engine.workers.launcher import DEFAULT_THREADS, MOST_THREADS

_CONNECT_SECONDS = 20


class ComputeSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    threads: int = Field(
        default=DEFAULT_THREADS,
        ge=1,
        description=f"Tasks that run at once; by default one for each core, up to {MOST_THREADS}. "
        "Each may hold a month of quotes in memory.",
    )
    scheduler: str | None = Field(
        default=None, description="The address of a Dask scheduler, to build on a cluster."
    )
    time_limit: float = Field(
        default=300,
        gt=0,
        description="Seconds that a model or study of yours may take: to load, and to run or run one month.",
    )
    memory_limit: float | None = Field(
        default=None,
        gt=0,
        description="Gigabytes that one of them may take; by default half of the machine's.",
    )


@contextmanager
def open_cluster(address: str, home: Home) -> Iterator[Executor]:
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
