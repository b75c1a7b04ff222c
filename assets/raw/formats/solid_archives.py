"""7z and tar, whose members can only be reached from front to back.

Each is listed first, and then unpacked one member at a time into a file that the next member replaces.
"""

import io
import shutil
import tarfile
import threading
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any, Self

from assets.raw.formats import refusal as limits
from assets.raw.formats.refusal import Refusal, broken_archive

#: Gives an archive's bytes from the start, at each call.
_Blocks = Callable[[], Iterator[bytes]]
_ENCRYPTED = "the archive is encrypted. Unpack it with its password first."


@dataclass(frozen=True)
class Entry:
    name: str
    size: int
    #: False for a link or a device.
    is_file: bool = True
    checksum: int | None = None


class Unpacker:
    """Unpacks only as far as it is asked to. `steps` writes the next entry to `copy` at each turn."""

    def __init__(self, steps: Generator[None], copy: Path) -> None:
        self._steps, self._copy, self._place = steps, copy, -1
        self._refusal: Refusal | None = None

    def open(self, place: int) -> IO[bytes]:
        while self._place < place and not self._refusal:
            try:
                next(self._steps)
            except Refusal as refusal:
                self._refusal = refusal
            self._place += 1
        if self._refusal:
            raise self._refusal
        return self._copy.open("rb")

    def close(self) -> None:
        self._steps.close()
        self._copy.unlink(missing_ok=True)


def tar_entries(blocks: _Blocks) -> list[Entry]:
    entries = []
    for _, entry in _walk_tar(blocks):
        entries.append(Entry(entry.name.removeprefix("./"), entry.size, entry.isfile()))
        if len(entries) > limits.MAX_ARCHIVE_MEMBERS:
            break
    return entries


def tar_steps(blocks: _Blocks, copy: Path) -> Generator[None]:
    for archive, entry in _walk_tar(blocks):
        with copy.open("wb") as target:
            if entry.isfile():
                shutil.copyfileobj(archive.extractfile(entry) or io.BytesIO(), target)
        yield


def _walk_tar(blocks: _Blocks) -> Iterator[tuple[tarfile.TarFile, tarfile.TarInfo]]:
    """Zeros end an archive, but another may have been joined to it."""
    stream, header = _Stream(blocks()), _strict_header()
    try:
        with tarfile.open(None, "r|", stream, 1 << 16, tarinfo=header, ignore_zeros=True) as archive:
            yield from ((archive, entry) for entry in archive if not entry.isdir())
    except (tarfile.TarError, ValueError) as error:
        raise broken_archive(error) from error


def _strict_header() -> type[tarfile.TarInfo]:
    """tarfile passes over a missing or damaged header, and so would lose members unseen."""

    class Header(tarfile.TarInfo):
        has_ended = False

        @classmethod
        def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
            had_ended, cls.has_ended = cls.has_ended, False
            try:
                return super().fromtarfile(archive)
            except tarfile.HeaderError as error:
                cls.has_ended = isinstance(error, tarfile.EOFHeaderError)  # type: ignore[attr-defined]
                if cls.has_ended or (had_ended and isinstance(error, tarfile.EmptyHeaderError)):  # type: ignore[attr-defined]
                    raise
                raise tarfile.ReadError(str(error)) from None

    return Header


class _Stream(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._block = blocks, io.BytesIO()

    def read(self, size: int = -1) -> bytes:
        if not (data := self._block.read(size)):
            self._block = io.BytesIO(next(self._blocks, b""))
        return data or self._block.read(size)


def seven_zip_entries(path: Path) -> list[Entry]:
    import py7zr

    with path.open("rb") as stream:
        try:
            with py7zr.SevenZipFile(stream) as archive:
                if archive.needs_password():
                    raise py7zr.PasswordRequired
                files = [file for file in archive.files if not (file.is_directory or file.is_socket)]
                return [Entry(f.filename, f.uncompressed, not f.is_symlink, f.crc32) for f in files]
        except py7zr.PasswordRequired:
            raise Refusal(_ENCRYPTED) from None
        except Exception as error:
            raise broken_archive(error) from error


def seven_zip_steps(path: Path, entries: list[Entry], copy: Path) -> Generator[None]:
    """py7zr pushes all members out in one call, so it runs in a thread that waits after each.

    It does not always keep to the listed order, so the bytes must be those that the list describes.
    """
    relay = _Relay(copy)
    thread = threading.Thread(target=relay.unpack, args=(path,), daemon=True)
    thread.start()
    try:
        for entry in entries:
            if not entry.size:
                copy.write_bytes(b"")
            else:
                relay.go_on.put(True)
                if fault := relay.unpacked.get():
                    raise fault
                if relay.size != entry.size or entry.checksum not in (None, relay.checksum):
                    raise broken_archive(ValueError("its members do not match its list"))
            yield
    finally:
        relay.go_on.put(False)
        thread.join()


class _Relay:
    """Is py7zr's factory of writers, and each writer too. py7zr closes one once its checksum is right."""

    def __init__(self, copy: Path) -> None:
        self.go_on: SimpleQueue[bool] = SimpleQueue()
        self.unpacked: SimpleQueue[Exception | None] = SimpleQueue()
        self.size = self.checksum = 0
        self._copy = copy
        self._disk_fault: OSError | None = None

    def unpack(self, path: Path) -> None:
        import py7zr

        factory: Any = self
        try:
            with suppress(_Stopped), path.open("rb") as stream, py7zr.SevenZipFile(stream) as archive:
                self._wait()
                archive.extractall(factory=factory)
            raise EOFError("it holds fewer files than it lists")
        except Exception as error:
            self.unpacked.put(self._disk_fault or broken_archive(error))

    def create(self, name: str) -> Self:
        self.size = self.checksum = 0
        self._save(b"", "wb")
        return self

    def write(self, data: bytes) -> int:
        self.size, self.checksum = self.size + len(data), zlib.crc32(data, self.checksum)
        return self._save(data, "ab")

    def seek(self, offset: int, whence: int = 0) -> int:
        return 0

    def close(self) -> None:
        if self.size:
            self.unpacked.put(None)
            self._wait()

    def _wait(self) -> None:
        if not self.go_on.get():
            raise _Stopped

    def _save(self, data: bytes, mode: str) -> int:
        try:
            with self._copy.open(mode) as target:
                return target.write(data)
        except OSError as error:
            self._disk_fault = error
            raise


class _Stopped(Exception):
    """No further member is wanted."""
