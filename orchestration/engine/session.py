"""A session is one holder of a home's build lock."""

import os
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from filelock import FileLock, Timeout

from assets.errors import UsageError
from assets.files import delete
from assets.home import Home
from orchestration.engine.progress import Progress
from orchestration.engine.publishing.swap import allow_a_log_again
from orchestration.engine.settings import read_section, read_settings
from orchestration.engine.store.incoming import IncomingFile
from orchestration.engine.store.ledger import Ledger, Load
from orchestration.loader.user_files import files_digest, user_files

if TYPE_CHECKING:
    from orchestration.engine.workers.executors import ComputeSettings
    from orchestration.engine.workers.pool import Pool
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
        #: The user's files as they were before any was run. An edit during the build is the next build's.
        self.users_digest = files_digest(home, user_files(home))
        #: The user's files that hung or crashed as they were loaded, each with the cause.
        self.stopped_files: dict[Path, str] = {}
        #: Results that follow from their key, and that planning asks for again and again.
        self.memo: dict[object, Any] = {}
        #: Called as soon as a new file is in place.
        self.after_publishing: Callable[[], None] = lambda: None
        self._taken_in: tuple[list[Load], bool] | None = None

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Read once, for the same reason as `users_digest`."""
        return read_settings(self.home)

    @cached_property
    def compute(self) -> "ComputeSettings":
        from orchestration.engine.workers.executors import ComputeSettings

        return read_section(self.home, "compute", ComputeSettings)

    @cached_property
    def pool(self) -> "Pool":
        from orchestration.engine.workers.pool import Pool

        return self._stack.enter_context(closing(Pool(self.compute)))

    @cached_property
    def cluster(self) -> Executor | None:
        from orchestration.engine.workers.executors import open_cluster

        address = self.compute.scheduler
        return self._stack.enter_context(open_cluster(address, self.home)) if address else None

    @cached_property
    def catalog(self) -> "Catalog":
        """The user's models are mere outlines here, and so are ours if processes run them."""
        # Polars takes a while to import, which a build with nothing new does not spend.
        from orchestration.engine.building.isolation import catalog_of

        return catalog_of(self.home, self.pool, self.stopped_files)

    def discard(self, path: Path) -> None:
        """It is gone at once. The disk frees its space while the session goes on."""
        with suppress(FileNotFoundError):
            self._deleting.submit(delete, path.rename(self.home.scratch / uuid4().hex))

    @cached_property
    def _deleting(self) -> Executor:
        return self._stack.enter_context(ThreadPoolExecutor())

    @property
    def has_held_back_new_data(self) -> bool:
        return any(finding["level"] == "held back" for finding in self.new_findings)

    def loads_in_use(self) -> list[Load]:
        return self._taken_in[0] if self._taken_in else self.ledger.loads_in_use()

    @property
    def is_simulated(self) -> bool:
        return self._taken_in[1] if self._taken_in else self.ledger.holds_simulated_data()

    @contextmanager
    def with_loads_fixed(self) -> Iterator[None]:
        """Once the files are in. Planning asks about them hundreds of times, and there may be thousands."""
        self._taken_in = self.loads_in_use(), self.is_simulated
        try:
            yield
        finally:
            self._taken_in = None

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


def _ensure_a_temporary_folder(home: Home) -> None:
    """In a read-only container, the home may be all that can be written."""
    try:
        tempfile.gettempdir()
    except FileNotFoundError:
        os.environ["TMPDIR"] = str(home.cache)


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
        allow_a_log_again(home)
        _ensure_a_temporary_folder(home)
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
