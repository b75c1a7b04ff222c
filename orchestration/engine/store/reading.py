"""Runs the readers on a stored source, and finds their output again."""

import json
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from assets.files import delete, digest_of, file_digest, flush, scratch_path, size_of
from assets.home import Home
from orchestration.engine.code_version import module_digest
from orchestration.engine.store.copies import verified_copy
from orchestration.engine.store.ledger import Load

_SUMMARY = "summary.json"


@dataclass(frozen=True)
class ReadTask:
    home: Home
    load: Load
    folder: str


def folder_for(load: Load) -> str:
    """Names all that the output depends on, so a folder that exists is up to date."""
    return f"{load.load_id}-{digest_of(module_digest('assets.raw.parse'), load.read_options)}"


def is_read(home: Home, load: Load) -> bool:
    if not load.sha256:
        return True
    return (
        load.reading is not None
        and load.reading["folder"] == folder_for(load)
        and _is_whole(home, load.reading)
    )


def parsed_files(home: Home, load: Load, table: str) -> list[Path]:
    """The load's part of one of the readers' tables: one file, or one a month."""
    if not load.reading:
        return []
    names = (name for name in load.reading["files"] if name.startswith((f"{table}.", f"{table}-")))
    return [home.parsed.joinpath(load.reading["folder"], name) for name in names]


def read_sources(tasks: Sequence[ReadTask]) -> list[dict[str, Any]]:
    """Runs on a worker. Running it twice does no harm."""
    readings = {task.folder: _finished_reading(task) for task in tasks}
    if unread := [task for task in tasks if not readings[task.folder]]:
        readings |= {task.folder: reading for task, reading in zip(unread, _read(unread), strict=True)}
    return [readings[task.folder] for task in tasks]


def flush_reading(home: Home, reading: dict[str, Any]) -> None:
    """Left to the build's own process, so that no worker waits for the disk."""
    for path in _files_of(home, reading):
        flush(path)


def _finished_reading(task: ReadTask) -> dict[str, Any]:
    with suppress(FileNotFoundError, ValueError):
        reading = json.loads((task.home.parsed / task.folder / _SUMMARY).read_text(encoding="utf-8"))
        # The ledger does not know this reading, so a power cut may have come before its flush.
        if list(map(file_digest, _files_of(task.home, reading))) == reading.get("digests"):
            return reading
    return {}


def _read(tasks: Sequence[ReadTask]) -> list[dict[str, Any]]:
    from assets.raw.formats.refusal import shown
    from assets.raw.parse import Job, parse_files
    from assets.raw.parsed import ReadOptions

    with ExitStack() as stack:
        jobs = []
        for task in tasks:
            source = stack.enter_context(verified_copy(task.home, task.load))
            (folder := stack.enter_context(scratch_path(task.home.scratch))).mkdir()
            jobs.append(Job(source, task.load.file_name, ReadOptions(**task.load.read_options), folder))
        try:
            summaries = parse_files(jobs)
        except (OSError, ImportError):
            # A full disk or a broken installation is no fault of the file.
            raise
        except Exception as error:
            if len(tasks) > 1:
                return [reading for task in tasks for reading in _read([task])]
            cause = f"{type(error).__name__}: {shown(error, 150)}"
            return [
                failed_reading(tasks[0], f"its reader failed ({cause}). Save the file again as plain CSV.")
            ]
        return [
            _keep(task, job.out_dir, asdict(x)) for task, job, x in zip(tasks, jobs, summaries, strict=True)
        ]


def _keep(task: ReadTask, folder: Path, summary: dict[str, Any]) -> dict[str, Any]:
    files = sorted(folder.iterdir())
    reading = {
        "folder": task.folder,
        "files": [path.name for path in files],
        "sizes": [size_of(path) for path in files],
        "digests": [file_digest(path) for path in files],
        **summary,
    }
    (folder / _SUMMARY).write_text(json.dumps(reading), encoding="utf-8")
    delete(task.home.parsed / task.folder)
    folder.replace(task.home.parsed / task.folder)
    return reading


def failed_reading(task: ReadTask, error: str) -> dict[str, Any]:
    """Refuses the file. The fault may pass, so the file is read again whenever the user names it."""
    from assets.raw.parsed import FileSummary, PartSummary

    summary = FileSummary((PartSummary("", error=error),))
    return {"folder": task.folder, "files": [], "sizes": [], "has_failed": True, **asdict(summary)}


def _is_whole(home: Home, reading: dict[str, Any]) -> bool:
    # Asked of thousands of files, where pathlib would take most of the time.
    folder = f"{home.parsed}/{reading['folder']}"
    return [size_of(f"{folder}/{name}") for name in reading["files"]] == reading.get("sizes")


def _files_of(home: Home, reading: dict[str, Any]) -> list[Path]:
    folder = home.parsed / reading["folder"]
    return [folder / name for name in reading["files"]]
