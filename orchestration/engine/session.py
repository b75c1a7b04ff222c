"""A session is one holder of a home's build lock."""

import sqlite3
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from assets.errors import UsageError
from assets.files import delete
from assets.home import Home
from orchestration.engine.progress import Progress
from orchestration.engine.settings import read_section
from orchestration.engine.store.incoming import IncomingFile
from orchestration.engine.store.ledger import Ledger, Load
from orchestration.engine.workers.executors import ComputeSettings, open_executor
from orchestration.engine.workers.model_pool import open_model_pool

if TYPE_CHECKING:
    from assets.model import Model
    from orchestration.loader.catalog import Catalog


class Session:
    def __init__(self, home: Home, ledger: Ledger, progress: Progress, stack: ExitStack) -> None:
        self.home = home
        self.ledger = ledger
        self.progress = progress
        self._stack = stack
        #: The files that the user named, or that were new in the inbox or among the downloads.
        self.offered: dict[IncomingFile, Load] = {}
        #: What the user should know about how these files were taken.
        self.notices: list[str] = []
        #: The rows of meta.findings that the last published file did not have.
        self.new_findings: list[dict[str, Any]] = []
        self.outcome = "not published"
        #: The first fault, which a Dagster step would otherwise keep to itself.
        self.error: BaseException | None = None

    @cached_property
    def executor(self) -> Executor:
        return self._stack.enter_context(open_executor(self.home))

    @cached_property
    def model_pool(self) -> Executor:
        return self._stack.enter_context(open_model_pool(self.home))

    def start_workers(self, *, anew: bool = False) -> Executor:
        if anew:
            del self.model_pool
        return self.model_pool

    def pool_for(self, model: "Model") -> Executor:
        """A cluster gets the months. A whole table is not worth the journey."""
        is_for_cluster = model.by_month and read_section(self.home, "compute", ComputeSettings).scheduler
        return self.executor if is_for_cluster else self.model_pool

    @cached_property
    def catalog(self) -> "Catalog":
        # The models take seconds to import, which a build with nothing new does not spend.
        from orchestration.loader.catalog import load_catalog

        return load_catalog(self.home)

    @property
    def has_held_back_new_data(self) -> bool:
        return any(finding["level"] == "held back" for finding in self.new_findings)

    def loads_in_use(self) -> list[Load]:
        return [load for load in self.ledger.loads().values() if load.is_in_use]

    @property
    def is_simulated(self) -> bool:
        return self.ledger.holds_simulated_data()

    @contextmanager
    def noting_errors(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.error = self.error or error
            raise


def build_lock(home: Home) -> FileLock:
    """The operating system frees it when its holder dies."""
    return FileLock(home.store / "build.lock")


def refuse_unusable_path(home: Home) -> None:
    if "?" in str(home.path):
        raise UsageError(f"DuckDB cannot write under a path with a question mark. Rename or move {home.path}")


@contextmanager
def open_session(home: Home, progress: Progress | None = None) -> Iterator[Session]:
    progress = progress or Progress()
    refuse_unusable_path(home)
    with Ledger.open(home) as ledger, ExitStack() as stack:
        lock = build_lock(home)
        try:
            stack.enter_context(lock.acquire(blocking=False))
        except Timeout:
            progress.say(f"Waiting for another build of {home.path} to finish")
            stack.enter_context(lock.acquire(poll_interval=0.2))
        # What a killed run left half-written goes first: after a full disk, this frees the space.
        delete(home.scratch)
        for folder in (home.scratch, home.sources, home.parsed, home.tables, home.generations, home.inbox):
            folder.mkdir(parents=True, exist_ok=True)
        run_id = ledger.start_run()
        session = Session(home, ledger, progress, stack)
        try:
            with session.noting_errors():
                yield session
        finally:
            outcome, message = ("failed", str(session.error)) if session.error else (session.outcome, None)
            # Ctrl-C, or what Dagster raises for a signal.
            if session.error and not isinstance(session.error, Exception):
                outcome, message = "interrupted", None
            # On a full disk this fails too; the run then counts as interrupted.
            with suppress(sqlite3.OperationalError):
                ledger.finish_run(run_id, outcome, message)
