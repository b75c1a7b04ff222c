"""Keeps a copy of every source file under the hash of its content."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from assets.files import move_into_place, scratch_path
from assets.home import Home

_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Source:
    sha256: str = ""
    size_bytes: int = 0
    #: Why the file could not be opened.
    error: str | None = None


def keep_source(home: Home, path: Path) -> Source:
    """Hashes the very bytes that it copies, so a file that changes meanwhile cannot get a false name."""
    if not path.is_file():
        return Source(error="it is not a regular file, or it is a link to nothing")
    try:
        original = path.open("rb")
    except OSError as error:
        return Source(error=f"it cannot be opened: {error.strerror}")
    digest = hashlib.sha256()
    with original, scratch_path(home.scratch) as copy:
        with copy.open("wb") as stream:
            while chunk := original.read(_CHUNK_BYTES):
                digest.update(chunk)
                stream.write(chunk)
            size = stream.tell()
        move_into_place(copy, home.sources / digest.hexdigest())
    return Source(digest.hexdigest(), size)


def have_one_header(home: Home, *hashes: str) -> bool:
    """Whether the stored files start with the same line. Packed files hardly ever do."""
    lines = set()
    for sha256 in hashes:
        if not (home.sources / sha256).is_file():
            return False
        with (home.sources / sha256).open("rb") as stream:
            lines.add(stream.readline(_CHUNK_BYTES).strip())
    return len(lines) == 1
