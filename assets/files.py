"""Hashes, and writes that either happen whole or not at all."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import rmtree

_DIGEST_LENGTH = 24


def digest_of(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[
        :_DIGEST_LENGTH
    ]


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def file_digest(path: Path) -> str:
    return sha256_of(path)[:_DIGEST_LENGTH]


def size_of(path: Path | str) -> int:
    """-1 if there is no such file. A copy that was cut short leaves the right name with another size."""
    try:
        return os.stat(path).st_size  # noqa: PTH116
    except (FileNotFoundError, NotADirectoryError):
        return -1


@contextmanager
def scratch_path(folder: Path) -> Iterator[Path]:
    """An unused path; whatever is still there at the end is deleted."""
    path = folder / uuid.uuid4().hex
    try:
        yield path
    finally:
        delete(path)


def delete(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def move_into_place(finished: Path, target: Path) -> None:
    """Flush first, so that a power cut cannot leave the name with half of the bytes."""
    flush(finished)
    target.parent.mkdir(parents=True, exist_ok=True)
    finished.replace(target)
