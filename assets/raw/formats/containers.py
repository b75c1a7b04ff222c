"""Finds the tables in a file by its first bytes, through compression and archives.

Members are read as streams, and their names are only ever labels.
"""

import bz2
import gzip
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

from assets.raw.formats import refusal as limits
from assets.raw.formats import solid_archives
from assets.raw.formats.refusal import Refusal, broken_archive
from assets.raw.formats.solid_archives import Entry, Unpacker

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

#: What the names of packed files end in. The content decides how a file is read, and never these.
PACKED_ENDINGS = ("gz", "gzip", "bz2", "xz", "zst", "zstd", "zip", "7z", "tar", "tgz", "tbz2", "txz", "tzst")
_Opener = Callable[[], AbstractContextManager[IO[bytes]]]
_BLOCK_BYTES = 8 << 20
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": zstd.open,
    # The parallel zstd starts with a frame that holds no data.
    b"\x50\x2a\x4d\x18": zstd.open,
}
_ZIP, _SEVEN_ZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"7z\xbc\xaf\x27\x1c"
_TAR, _TAR_MARK = (b"ustar\x0000", b"ustar  \x00"), slice(257, 265)
_READ_ERRORS = (
    *(OSError, EOFError, RuntimeError, ValueError),
    *(zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile),
)
# OptionsDX's monthly files name their underlying nowhere else. These are known not to be SPX or VIX.
_OTHER_MARKET = re.compile(
    r"(spy|xsp|qqq|ndx|iwm|rut|dia|uvxy|vxx|slv|gld|tlt|aapl|amzn|msft|nvda|tsla|btc)"
    r"_(eod|\d\dx)_\d{6}( ?\(\d+\))?\.(txt|csv)",
    re.IGNORECASE,
)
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
    opener: _Opener
    path: Path | None = None
    allowance: _Allowance | None = None
    error: str | None = None
    #: True if the opener gives a file of ours, so that a failed read or write is the disk's fault.
    is_on_disk: bool = False
    _spent: int = 0

    @property
    def other_market(self) -> str | None:
        """The ticker, if the name alone shows that the member is of no use here."""
        found = _OTHER_MARKET.match(self.names[0])
        return found[1].upper() if found else None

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
            if self.path or self.is_on_disk:
                raise
            raise broken_archive(error) from error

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
        start = b"" if member.other_market else member.start(_TAR_MARK.stop)
        decompress = next((f for magic, f in _DECOMPRESSORS.items() if start.startswith(magic)), None)
        if decompress:
            inner = Member(member.label, member.names, partial(_through, decompress, member), None, allowance)
            yield from _unpacked(inner, allowance, scratch, depth + 1)
        elif start.startswith(_ZIP):
            with member.on_disk(scratch) as path:
                yield from _zip_members(replace(member, path=path), allowance, scratch, depth)
        elif start.startswith(_SEVEN_ZIP):
            with member.on_disk(scratch) as path:
                entries = solid_archives.seven_zip_entries(path)
                steps = partial(solid_archives.seven_zip_steps, path, entries)
                yield from _solid_members(member, entries, steps, allowance, scratch, depth)
        elif start[_TAR_MARK] in _TAR:
            left = allowance.left
            entries = solid_archives.tar_entries(member.blocks)
            # The members are the same bytes, which must not count twice.
            allowance.left = left
            steps = partial(solid_archives.tar_steps, member.blocks)
            yield from _solid_members(member, entries, steps, allowance, scratch, depth)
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
        raise broken_archive(error) from error
    with archive:
        entries = archive.infolist()
        if any(e.filename in ("xl/workbook.xml", "xl/workbook.bin", "content.xml") for e in entries):
            check_workbook_size(sum(entry.file_size for entry in entries))
            yield outer
            return
        files = sorted((entry for entry in entries if not entry.is_dir()), key=lambda entry: entry.filename)
        for place in _wanted([Entry(file.filename, file.file_size) for file in files], allowance):
            file = files[place]
            inner = _inside(outer, file.filename, partial(archive.open, file), allowance)
            if file.flag_bits & 1:
                yield replace(inner, error="the member is encrypted. Unpack it with its password first.")
            else:
                yield from _unpacked(inner, allowance, scratch, depth + 1)


def _solid_members(
    outer: Member,
    entries: list[Entry],
    steps: Callable[[Path], Generator[None]],
    allowance: _Allowance,
    scratch: Path,
    depth: int,
) -> Iterator[Member]:
    wanted = _wanted(entries, allowance)
    # Members that are skipped must be unpacked too, on the way to the others.
    allowance.spend(sum(entry.size for entry in entries))
    copy = scratch / f"member-{depth}"
    with closing(Unpacker(steps(copy), copy)) as unpacker:
        for place in wanted:
            inner = _inside(outer, entries[place].name, partial(unpacker.open, place), None)
            if entries[place].is_file:
                yield from _unpacked(replace(inner, is_on_disk=True), allowance, scratch, depth + 1)
            else:
                yield replace(inner, error="the member is a link, not a file. Pack the file itself.")


def _wanted(entries: list[Entry], allowance: _Allowance) -> list[int]:
    """The places of the entries that may hold data, in an archive that is within the limits."""
    if len(entries) > limits.MAX_ARCHIVE_MEMBERS:
        raise Refusal(f"the archive has more than {limits.MAX_ARCHIVE_MEMBERS:,} members. Unpack it first.")
    _Allowance(allowance.left).spend(sum(entry.size for entry in entries))
    wanted = [place for place, entry in enumerate(entries) if not _is_clutter(entry.name)]
    if not wanted:
        raise Refusal("the archive holds no data files.")
    return wanted


def _inside(outer: Member, name: str, opener: _Opener, allowance: _Allowance | None) -> Member:
    place = "".join(c if c.isprintable() else "?" for c in name.replace("\\", "/"))
    label = f"{outer.label}/{place}" if outer.label else place
    return Member(label, (place.rpartition("/")[2], *outer.names), opener, None, allowance)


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
