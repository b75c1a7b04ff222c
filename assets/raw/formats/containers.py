"""Finds the tables in a file by its first bytes, through compression and archives.

Members are read as streams, and their names are only ever labels.
"""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

from assets.raw.formats import refusal as limits
from assets.raw.formats.refusal import Refusal

_BLOCK_BYTES = 8 << 20
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^./][^/]*$|~\$[^/]*$|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_PAPERWORK = re.compile(r"(^|/)(readme|licen[cs]e)[^/]*$|\.(pdf|md|docx?|png|jpe?g)$", re.IGNORECASE)


@dataclass
class _Allowance:
    """The bytes that one file may still expand to."""

    left: int

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise Refusal(
                f"the archive expands to more than {limits.MAX_EXPANSION} times its size, the limit. "
                "If it is sound, unpack it and load its files."
            )


@dataclass
class Member:
    """A run of bytes that is neither compressed nor an archive."""

    #: Its place in the archives around it; empty if there are none.
    label: str
    #: Its own base name, then those of the archives around it.
    names: tuple[str, ...]
    opener: Callable[[], AbstractContextManager[IO[bytes]]]
    path: Path | None = None
    allowance: _Allowance | None = None
    error: str | None = None
    _spent: int = 0

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        position = 0
        try:
            with self.opener() as stream:
                while block := stream.read(size or _BLOCK_BYTES):
                    position += len(block)
                    if self.allowance and position > self._spent:
                        self.allowance.spend(position - self._spent)
                        self._spent = position
                    yield block
        except _READ_ERRORS as error:
            if self.path:
                raise
            raise _broken(error) from error

    def start(self, size: int) -> bytes:
        return next(self.blocks(size), b"")

    @contextmanager
    def on_disk(self, scratch: Path) -> Iterator[Path]:
        """A path to the bytes, for formats that are not read from front to back."""
        if self.path:
            yield self.path
            return
        copy = scratch / f"unpacked-{len(self.names)}"
        try:
            with copy.open("wb") as target:
                target.writelines(self.blocks())
            yield copy
        finally:
            copy.unlink(missing_ok=True)


def members(source: Path, name: str, scratch: Path) -> Iterator[Member]:
    """Each member is readable until the next is asked for. One that cannot be opened has an `error`."""
    allowance = _Allowance(max(limits.FREE_EXPANSION_BYTES, limits.MAX_EXPANSION * source.stat().st_size))
    return _unpacked(Member("", (name,), lambda: source.open("rb"), source), allowance, scratch, 0)


def _unpacked(member: Member, allowance: _Allowance, scratch: Path, depth: int) -> Iterator[Member]:
    try:
        if depth > limits.MAX_ARCHIVE_DEPTH:
            raise Refusal(
                f"archives are nested more than {limits.MAX_ARCHIVE_DEPTH} deep. Unpack them first."
            )
        start = member.start(8)
        decompress = next((f for magic, f in _DECOMPRESSORS.items() if start.startswith(magic)), None)
        if decompress:
            inner = Member(member.label, member.names, partial(_through, decompress, member), None, allowance)
            yield from _unpacked(inner, allowance, scratch, depth + 1)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with member.on_disk(scratch) as path:
                yield from _zip_members(replace(member, path=path), allowance, scratch, depth)
        else:
            yield member
    except Refusal as refusal:
        yield replace(member, error=str(refusal))


@contextmanager
def _through(decompress: Callable[..., Any], member: Member) -> Iterator[IO[bytes]]:
    with member.opener() as outer, decompress(outer) as inner:
        yield inner


def _zip_members(outer: Member, allowance: _Allowance, scratch: Path, depth: int) -> Iterator[Member]:
    assert outer.path
    try:
        archive = zipfile.ZipFile(outer.path)
    except _READ_ERRORS as error:
        raise _broken(error) from error
    with archive:
        entries = archive.infolist()
        size = sum(entry.file_size for entry in entries)
        if any(e.filename in ("xl/workbook.xml", "xl/workbook.bin", "content.xml") for e in entries):
            check_workbook_size(size)
            yield outer
            return
        if len(entries) > limits.MAX_ARCHIVE_MEMBERS:
            raise Refusal(
                f"the archive has more than {limits.MAX_ARCHIVE_MEMBERS:,} members. Unpack it first."
            )
        _Allowance(allowance.left).spend(size)
        wanted = [e for e in entries if not e.is_dir() and not _is_clutter(e.filename)]
        if not wanted:
            raise Refusal("the archive holds no data files.")
        for entry in sorted(wanted, key=lambda e: e.filename):
            place = "".join(c if c.isprintable() else "?" for c in entry.filename.replace("\\", "/"))
            label = f"{outer.label}/{place}" if outer.label else place
            names = (place.rpartition("/")[2], *outer.names)
            inner = Member(label, names, partial(archive.open, entry), None, allowance)
            if entry.flag_bits & 1:
                yield replace(inner, error="the member is encrypted. Unpack it with its password first.")
            else:
                yield from _unpacked(inner, allowance, scratch, depth + 1)


def check_workbook_size(size: int) -> None:
    """Workbooks are the one format that is read whole."""
    if size > limits.MAX_WORKBOOK_BYTES:
        raise Refusal(
            f"the workbook unpacks to more than {limits.MAX_WORKBOOK_BYTES >> 20} MB, which is the limit. "
            "Save its sheets as CSV."
        )


def _is_clutter(name: str) -> bool:
    name = name.replace("\\", "/")
    return bool(_CLUTTER.search(name) or _PAPERWORK.search(name))


def _broken(error: Exception) -> Refusal:
    cause = "" if isinstance(error, RuntimeError) else f" ({str(error)[:100]})"
    return Refusal(f"the archive is broken, cut off or packed in an unknown way{cause}. Download it again.")
