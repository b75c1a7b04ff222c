"""Reads many files so that none can stop the others, not even by killing its reader."""

import gzip
import zlib
from collections.abc import Generator, Sequence
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

from orchestration.engine.session import Session
from orchestration.engine.store.reading import ReadTask, failed_reading, read_sources

# Small files are read together, since each of the readers' steps costs more than their few rows.
_MOST_FILES_IN_A_BATCH, _MOST_BYTES_IN_A_BATCH = 256, 4 << 20
_FEWEST_FILES_FOR_PROCESSES, _FEWEST_BYTES_FOR_PROCESSES = 400, 100 << 20
_MOST_BYTES_FOR_THREADS = 20 << 20
_DIED = "the process that read it died, perhaps for want of memory. Split the file, or save it as plain CSV."


def read_all(session: Session, tasks: Sequence[ReadTask]) -> Generator[dict[str, Any]]:
    """A reading for each task, in order."""
    from orchestration.engine.workers.pool import Stopped

    # Only a build that is killed while it reads leaves this behind.
    mark = session.home.cache / "reading"
    is_much = sum(task.load.size_bytes for task in tasks) >= _FEWEST_BYTES_FOR_PROCESSES
    is_much |= len(tasks) >= _FEWEST_FILES_FOR_PROCESSES
    deaths: tuple[type[Exception], ...] = (Stopped,)
    submit: Any = session.pool.submit_here
    if session.cluster:
        from distributed import KilledWorker

        submit, deaths = session.cluster.submit, (KilledWorker,)
    elif mark.exists() or is_much or any(map(_is_risky, tasks)):
        submit = session.pool.submit_apart
    mark.touch()
    batches = _batches(tasks)
    futures: list[Future[list[dict[str, Any]]]] = [submit(read_sources, batch) for batch in batches]
    try:
        for batch, future in zip(batches, futures, strict=True):
            if not isinstance(future.exception(), deaths):
                yield from future.result()
                continue
            # One file at a time shows which is to blame, and cures a mere want of memory.
            wait(futures)
            for task in batch:
                try:
                    yield from submit(read_sources, [task]).result()
                except deaths:
                    yield failed_reading(task, _DIED)
    finally:
        for future in futures:
            future.cancel()
        mark.unlink(missing_ok=True)


def _batches(tasks: Sequence[ReadTask]) -> list[list[ReadTask]]:
    batches: list[list[ReadTask]] = []
    size = 0
    for task in tasks:
        size += task.load.size_bytes
        if not batches or size > _MOST_BYTES_IN_A_BATCH or len(batches[-1]) == _MOST_FILES_IN_A_BATCH:
            batches.append([])
            size = task.load.size_bytes
        batches[-1].append(task)
    return batches


def _is_risky(task: ReadTask) -> bool:
    """Small text is not worth a process's start. Should it kill a build, the next one reads it apart."""
    try:
        return task.load.size_bytes > _MOST_BYTES_FOR_THREADS or b"\0" in _start(
            task.home.sources / task.load.sha256
        )
    except (OSError, EOFError, zlib.error):
        return False


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return (gzip.open(stream) if stream.peek(2).startswith(b"\x1f\x8b") else stream).read(4096)
