"""Reads many files so that none can stop the others, not even by killing its reader."""

import gzip
import zlib
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any

from orchestration.engine.session import Session
from orchestration.engine.settings import read_section
from orchestration.engine.store.reading import ReadTask, failed_reading, read_source
from orchestration.engine.workers.executors import ComputeSettings, run_all, run_on_cluster
from orchestration.engine.workers.processes import run_in_processes

# Reading a small file is mostly Python, so many of them repay the start of processes.
_FEWEST_FILES_FOR_PROCESSES = 200
_MOST_BYTES_FOR_THREADS = 20 << 20
_DIED = "the process that read it died, perhaps for want of memory. Split the file, or save it as plain CSV."


def read_all(session: Session, tasks: Sequence[ReadTask]) -> Generator[dict[str, Any]]:
    """A reading for each task, in order."""
    settings = read_section(session.home, "compute", ComputeSettings)
    # Only a build that is killed while it reads leaves this behind.
    mark = session.home.cache / "reading"
    readings: Iterator[dict[str, Any] | None]
    if settings.scheduler:
        readings = run_on_cluster(session.executor, read_source, tasks)
    elif mark.exists() or len(tasks) >= _FEWEST_FILES_FOR_PROCESSES or any(map(_is_risky, tasks)):
        # One more than the threads, since one is usually waiting for the disk.
        count = min(settings.threads + (settings.threads > 1), len(tasks))
        readings = run_in_processes(count, read_source, tasks)
    else:
        readings = run_all(session.executor, read_source, tasks)
    mark.touch()
    try:
        for task, reading in zip(tasks, readings, strict=True):
            yield reading or failed_reading(task, _DIED)
    finally:
        mark.unlink(missing_ok=True)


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
