"""Turns bytes in any usual encoding into chunks of whole UTF-8 lines that end in a line feed."""

import codecs
import re
import string
from collections.abc import Iterable, Iterator
from itertools import chain

from assets.raw.formats.refusal import MAX_LINE_BYTES, Refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE_PATTERNS = {"utf-32-le": (1, 2, 3), "utf-32-be": (0, 1, 2), "utf-16-le": (1, 3), "utf-16-be": (0, 2)}
_ODD_CHARACTERS = {
    # Dates, numbers and symbols are ASCII in every legacy code page, so a wrong guess here alters no value.
    **{chr(0xDC00 + code): bytes([code]).decode("cp1252", errors="replace") for code in range(0x80, 0x100)},
    **{chr(0xFEE0 + ord(c)): c for c in string.digits + string.ascii_letters + ".-/:"},
    **dict.fromkeys("\u00a0\udca0\u202f\u2009\u3000", " "),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f", ""),
}
_ODD = re.compile(f"[{''.join(_ODD_CHARACTERS)}]")


def _plain(text: str) -> str:
    """Without invisible marks, and with ordinary spaces, digits and letters for their look-alikes."""
    return _ODD.sub(lambda found: _ODD_CHARACTERS[found[0]], text)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of wide ASCII characters, give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:400]
    zeros = tuple(i for i in range(4) if sample[i::4].count(0) > 0.8 * len(sample[i::4]))
    return next((encoding for encoding, pattern in _WIDE_PATTERNS.items() if pattern == zeros), None)


def utf8_blocks(blocks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """Recode marked or declared text. Other bytes pass unchanged."""
    first = next(blocks, b"")
    encoding = marked_encoding(first) or encoding
    if encoding in (None, "utf-8-sig"):
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from blocks
        return
    try:
        for text in codecs.iterdecode(chain([first], blocks), str(encoding)):
            yield text.encode()
    except UnicodeError as error:
        raise Refusal(
            f"the text is not valid {encoding}, or is cut off. Download it again, or pass --encoding NAME."
        ) from error


def line_chunks(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Whole lines, many at a time. Only the last chunk can lack its final line feed."""
    pending = b""
    for block in blocks:
        end = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, len(pending.rstrip(b"\r")))) + 1
        if end:
            yield _tidied(pending[:end])
        if len(pending) - end > MAX_LINE_BYTES:
            raise long_line()
        pending = pending[end:] + block
    # DOS programs end a file with Ctrl-Z.
    yield _tidied(pending.removesuffix(b"\x1a"))


def long_line(line: int | None = None) -> Refusal:
    place = f"line {line}" if line else "a line"
    return Refusal(f"{place} is longer than {MAX_LINE_BYTES >> 20} MB, which is the limit; this is no table.")


def _tidied(chunk: bytes) -> bytes:
    if b"\r" in chunk:
        chunk = chunk.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return chunk if chunk.isascii() else _plain(chunk.decode(errors="surrogateescape")).encode()
