"""Keeps a copy of every source file under the hash of its content, and gives out only copies that match it.

A version in use is a plain file, which costs a build least. A replaced one is packed into HASH.zst: whole,
or as its difference from a whole one, whose hash stands in a first frame that zstd itself passes over.
"""

import hashlib
import shutil
import struct
import sys
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from assets.errors import UserError
from assets.files import flush, move_into_place, scratch_path, sha256_of, size_of
from assets.home import Home
from orchestration.engine.store.ledger import Load

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_CHUNK_BYTES = 1 << 20
_HASH_LENGTH = 64
_NAMES_A_BASE = struct.pack("<II", 0x184D2A50, _HASH_LENGTH)
# A difference needs both files in memory, and in zstd's window.
_MOST_BYTES_FOR_A_DIFFERENCE = 64 << 20
_DIFFERENCE: dict[int, int] = {
    zstd.CompressionParameter.window_log: 27,
    zstd.CompressionParameter.enable_long_distance_matching: True,
}
# Differences grow as a file moves on. Beyond this share of its base's size, the version becomes a new base.
_LARGEST_DIFFERENCE = 0.25


@dataclass(frozen=True)
class Source:
    sha256: str = ""
    size_bytes: int = 0
    #: Why the file could not be opened.
    error: str | None = None


class DamagedCopy(UserError):
    """A stored copy is missing, or does not match its hash."""


def keep_source(home: Home, path: Path, *, is_flushed_later: bool = False) -> Source:
    """A copy that takes the place of another is always flushed first."""
    if not path.is_file():
        return Source(error="it is not a regular file, or it is a link to nothing")
    try:
        original = path.open("rb")
    except OSError as error:
        return Source(error=f"it cannot be opened: {error.strerror}")
    with original, scratch_path(home.scratch) as copy:
        source = copy_and_hash(original, copy)
        target = home.sources / source.sha256
        if is_flushed_later and not target.exists():
            copy.replace(target)
        else:
            move_into_place(copy, target)
    return source


def copy_and_hash(original: IO[bytes] | BufferedIOBase, target: Path) -> Source:
    """Hashes the very bytes that it copies, so a file that changes meanwhile cannot get a false name."""
    digest = hashlib.sha256()
    with target.open("wb") as stream:
        while chunk := original.read(_CHUNK_BYTES):
            digest.update(chunk)
            stream.write(chunk)
        return Source(digest.hexdigest(), stream.tell())


def has_source(home: Home, load: Load) -> bool:
    """A quick look, which does not verify the copy."""
    is_plain = size_of(home.sources / load.sha256) == load.size_bytes
    return bool(load.sha256) and (is_plain or _packed(home, load.sha256).exists())


def stored_hashes(home: Home) -> set[str]:
    return {path.stem for path in home.sources.glob("[0-9a-f]" * _HASH_LENGTH + "*")}


@contextmanager
def verified_copy(home: Home, load: Load) -> Iterator[Path]:
    """A plain file with the load's bytes."""
    with ExitStack() as stack:
        try:
            path = home.sources / load.sha256
            plain = path if load.is_verified else stack.enter_context(plain_copy(home, load.sha256))
        except DamagedCopy as error:
            raise DamagedCopy(
                f"the stored copy of {load.file_name} {error}. Load the file again, restore {path} from a "
                f"backup, or do without it: vixhouse remove {load.load_id}"
            ) from None
        yield plain


@contextmanager
def plain_copy(home: Home, sha256: str) -> Iterator[Path]:
    path = home.sources / sha256
    if path.is_file() and sha256_of(path) == sha256:
        yield path
    elif path.exists() or _packed(home, sha256).exists():
        with scratch_path(home.scratch) as copy:
            if not _unpack(home, sha256, copy):
                raise DamagedCopy("does not match its hash: it was changed or cut short")
            yield copy
    else:
        raise DamagedCopy("is missing")


def have_one_header(home: Home, *loads: Load) -> bool:
    """Whether the stored files start with the same line. Packed files hardly ever do."""
    lines = set()
    for load in loads:
        try:
            with verified_copy(home, load) as path, path.open("rb") as stream:
                lines.add(stream.readline(_CHUNK_BYTES).strip())
        except DamagedCopy:
            return False
    return len(lines) == 1


def pack(home: Home, sha256: str, like: str | None) -> None:
    """Packs a plain copy, as a difference if it resembles `like`, which is packed already.

    The plain one goes only once the packed one has been read back. A damaged one is left as it is.
    """
    plain = home.sources / sha256
    with scratch_path(home.scratch) as draft, scratch_path(home.scratch) as proof:
        if not _unpack(home, sha256, proof):
            if sha256_of(plain) != sha256:
                return
            # Others may rest on a copy that is being mended, so that one is packed whole.
            is_new = not _packed(home, sha256).exists()
            if not (like and is_new and _write_difference(home, plain, _base_of(home, like) or like, draft)):
                with plain.open("rb") as original, zstd.open(draft, "wb") as stream:
                    shutil.copyfileobj(original, stream, _CHUNK_BYTES)
            move_into_place(draft, _packed(home, sha256))
            flush(home.sources)
            if not _unpack(home, sha256, proof):
                return
    plain.unlink()


def discard(home: Home, hashes: Collection[str]) -> None:
    """Deletes copies, except the packed ones on which another rests."""
    if hashes:
        bases = {_base_of(home, sha256) for sha256 in stored_hashes(home).difference(hashes)}
        for sha256 in set(hashes) - bases:
            (home.sources / sha256).unlink(missing_ok=True)
            _packed(home, sha256).unlink(missing_ok=True)


def _packed(home: Home, sha256: str) -> Path:
    return home.sources / f"{sha256}.zst"


def _base_of(home: Home, sha256: str) -> str | None:
    with suppress(FileNotFoundError), _packed(home, sha256).open("rb") as stream:
        if stream.read(len(_NAMES_A_BASE)) == _NAMES_A_BASE:
            name = stream.read(_HASH_LENGTH)
            return name.decode() if name.isalnum() else None
    return None


def _base_bytes(home: Home, base: str) -> bytes | None:
    """None if it is too large, or cannot be read."""
    with suppress(FileNotFoundError, EOFError, zstd.ZstdError), zstd.open(_packed(home, base)) as stream:
        content = stream.read(_MOST_BYTES_FOR_A_DIFFERENCE)
        return content if hashlib.sha256(content).hexdigest() == base else None
    return None


def _write_difference(home: Home, plain: Path, base: str, target: Path) -> bool:
    content = _base_bytes(home, base) if size_of(plain) <= _MOST_BYTES_FOR_A_DIFFERENCE else None
    # zstd takes no dictionary of a few bytes.
    if not content or len(content) < _HASH_LENGTH:
        return False
    prefix = zstd.ZstdDict(content, is_raw=True).as_prefix
    difference = zstd.compress(plain.read_bytes(), options=_DIFFERENCE, zstd_dict=prefix)
    target.write_bytes(_NAMES_A_BASE + base.encode() + difference)
    return len(difference) <= _LARGEST_DIFFERENCE * size_of(_packed(home, base))


def _unpack(home: Home, sha256: str, target: Path) -> bool:
    """True if the packed copy gave the right bytes."""
    prefix = None
    if base := _base_of(home, sha256):
        if not (content := _base_bytes(home, base)):
            return False
        prefix = zstd.ZstdDict(content, is_raw=True).as_prefix
    with suppress(FileNotFoundError, EOFError, zstd.ZstdError), _packed(home, sha256).open("rb") as packed:
        packed.seek(len(_NAMES_A_BASE) + _HASH_LENGTH if base else 0)
        with zstd.open(packed, zstd_dict=prefix) as stream:
            return copy_and_hash(stream, target).sha256 == sha256
    return False
