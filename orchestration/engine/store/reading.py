"""Runs the readers on a stored source, and finds their output again."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from assets.files import delete, digest_of, flush, scratch_path, size_of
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


def read_source(task: ReadTask) -> dict[str, Any]:
    """Runs on a worker. Running it twice does no harm."""
    from assets.raw.formats.refusal import shown
    from assets.raw.parse import parse_file
    from assets.raw.parsed import ReadOptions

    home, load = task.home, task.load
    target = home.parsed / task.folder
    with suppress(FileNotFoundError, ValueError):
        reading = json.loads((target / _SUMMARY).read_text(encoding="utf-8"))
        if _is_whole(home, reading):
            return reading
    with verified_copy(home, load) as source, scratch_path(home.scratch) as folder:
        folder.mkdir()
        try:
            summary = parse_file(source, load.file_name, ReadOptions(**load.read_options), folder)
        except (OSError, ImportError):
            # A full disk or a broken installation is no fault of the file.
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {shown(error, 150)}"
            return failed_reading(task, f"its reader failed ({cause}). Save the file again as plain CSV.")
        files = sorted(path.name for path in folder.iterdir())
        sizes = [size_of(folder / name) for name in files]
        reading = {"folder": task.folder, "files": files, "sizes": sizes, **asdict(summary)}
        (folder / _SUMMARY).write_text(json.dumps(reading), encoding="utf-8")
        for path in folder.iterdir():
            flush(path)
        delete(target)
        folder.replace(target)
    return reading


def failed_reading(task: ReadTask, error: str) -> dict[str, Any]:
    """Refuses the file. The fault may pass, so the file is read again whenever the user names it."""
    from assets.raw.parsed import FileSummary, PartSummary

    summary = FileSummary((PartSummary("", error=error),))
    return {"folder": task.folder, "files": [], "sizes": [], "has_failed": True, **asdict(summary)}


def _is_whole(home: Home, reading: dict[str, Any]) -> bool:
    folder = home.parsed / reading["folder"]
    return [size_of(folder / name) for name in reading["files"]] == reading.get("sizes")
