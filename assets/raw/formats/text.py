"""Delimited text, read a chunk at a time. A row is a line, and its cells are counted against the header."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import partial
from io import BytesIO
from itertools import islice, pairwise

import numpy as np
import polars as pl

from assets.raw.formats import cutoff, decoding
from assets.raw.formats.containers import Member
from assets.raw.formats.grid import Batch, Head, Selection
from assets.raw.formats.refusal import MAX_LINE_BYTES, MAX_TITLE_ROWS, Refusal

_DELIMITERS = (",", ";", "\t", "|")
_HEAD_ROWS = MAX_TITLE_ROWS + 20
_LINE_FEED = ord("\n")
_MAX_CELL_LINES = 20
_OPENS_CELL = re.compile(rb'(?:^|[,;\t|]) *"(?:[^"]|"")*+$')
_CLOSES_CELL = re.compile(rb'(?:[^"]|"")*+" *(?:$|[,;\t|])')


class TextGrid:
    def __init__(self, member: Member, encoding: str | None) -> None:
        self._member, self._encoding = member, encoding
        chunks = self._read()
        self._first = next(chunks)
        #: The text if it is all in memory, so that it can be read after its member is gone.
        self.whole = self._first if next(chunks, None) is None else None

    def heads(self) -> Iterator[Head]:
        start = b"".join(islice(BytesIO(self._first), _HEAD_ROWS))[: 2 * MAX_LINE_BYTES]
        lines = start.decode(errors="replace").split("\n")[:_HEAD_ROWS]
        for number, line in enumerate(lines, 1):
            if len(line) > MAX_LINE_BYTES:
                raise decoding.long_line(number)
        present = filter("".join(lines).__contains__, _DELIMITERS)
        spread = {delimiter: sum(delimiter in line for line in lines) for delimiter in present}
        for delimiter in (*sorted(spread, key=lambda d: -spread[d]), " "):
            yield Head([split(line, delimiter) for line in lines], delimiter)

    def batches(self, selection: Selection) -> Iterator[Batch]:
        line, skip = selection.skip + 1, selection.skip
        for chunk in [self.whole] if self.whole else self._read():
            if skip:
                *skipped, chunk = chunk.split(b"\n", skip)
                skip -= len(skipped)
            if chunk and not skip:
                batch, lines = _batch(chunk, line, selection)
                yield batch
                line += lines

    def _read(self) -> Iterator[bytes]:
        blocks = decoding.utf8_blocks(self._member.blocks(), self._encoding)
        return map(_without_breaks_in_cells, decoding.line_chunks(blocks))


def split_together(grids: Sequence[TextGrid], selections: Sequence[Selection]) -> list[Batch | None]:
    """Each grid's only batch, or None where it must be split alone. The selections differ only in `skip`.

    One call into Polars costs as much as splitting a thousand rows.
    """
    first, bodies = selections[0], {}
    for place, (grid, selection) in enumerate(zip(grids, selections, strict=True)):
        *skipped, body = grid.whole.split(b"\n", selection.skip) if grid.whole else [b""]
        is_plain = len(skipped) == selection.skip and body.endswith(b"\n") and b"\0" not in body
        if is_plain and (count := _regular_lines(body, str(first.delimiter), first.width)):
            bodies[place] = body, np.arange(count) + selection.skip + 1
    batches: list[Batch | None] = [None] * len(grids)
    if len(bodies) < 2:
        return batches
    texts, lines = zip(*bodies.values(), strict=True)
    frame = _cells(b"".join(texts), str(first.delimiter), first, pl.Series("line", np.concatenate(lines)))
    # If one file spells its numbers oddly, all have come back as text.
    if all(frame[name].dtype == pl.Float64 for name in first.numeric):
        start = 0
        for place, (body, own) in bodies.items():
            batches[place] = Batch(frame.slice(start, len(own)), partial(_content, body, int(own[0])))
            start += len(own)
    return batches


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells, trimmed."""
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return list(map(str.strip, line.split(delimiter)))
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _without_breaks_in_cells(chunk: bytes) -> bytes:
    """Joins the lines of a quoted cell. Blank lines follow, so that later lines keep their numbers."""
    if b'"' not in chunk:
        return chunk
    codes = np.frombuffer(chunk, np.uint8)
    quotes_before = np.searchsorted(np.flatnonzero(codes == ord('"')), np.flatnonzero(codes == _LINE_FEED))
    unclosed = np.flatnonzero(np.diff(quotes_before, prepend=0) % 2).tolist()
    if len(unclosed) < 2:
        return chunk
    lines, done = chunk.split(b"\n"), -1
    for first, last in pairwise(unclosed):
        is_near = done < first and last - first < _MAX_CELL_LINES
        if is_near and _OPENS_CELL.search(lines[first]) and _CLOSES_CELL.match(lines[last]):
            lines[first : last + 1] = [b" ".join(lines[first : last + 1]), *[b""] * (last - first)]
            done = last
    return b"\n".join(lines)


def _batch(chunk: bytes, first_line: int, selection: Selection) -> tuple[Batch, int]:
    """The chunk's rows, and its number of lines."""
    delimiter, note = str(selection.delimiter), None
    if b"\0" in chunk:
        line = first_line + chunk.count(b"\n", 0, chunk.index(b"\0"))
        raise Refusal(f"line {line} holds zero bytes: the file is damaged or cut off. Download it again.")
    if not chunk.endswith(b"\n"):
        tail = [split(row.decode(), delimiter) for row in chunk.rsplit(b"\n", cutoff.ROWS_COMPARED)[1:]]
        if chunk.count(b"\n") < cutoff.ROWS_COMPARED:
            tail.insert(0, split(chunk.partition(b"\n")[0].decode(), delimiter))
        note = cutoff.check_last_row(tail, selection, first_line + chunk.count(b"\n"))
        chunk += b"\n"
    content = partial(_content, chunk, first_line)
    if count := _regular_lines(chunk, delimiter, selection.width):
        lines = pl.Series("line", np.arange(first_line, first_line + count))
        return Batch(_cells(chunk, delimiter, selection, lines), content, note=note), count
    texts = _lines(chunk)
    rows = _measured(texts, first_line, delimiter, selection.width)
    sound = rows.filter(pl.col("reason").is_null())
    body = sound["text"].str.join("\n").cast(pl.Binary).item() + b"\n" if sound.height else b""
    frame = _cells(body, "\t" if delimiter == " " else delimiter, selection, sound["line"])
    return Batch(frame, content, rows.select("line", "reason").drop_nulls(), note), len(texts)


def _regular_lines(chunk: bytes, delimiter: str, width: int) -> int:
    """The number of lines if each has `width` unquoted cells and none is blank, or else 0."""
    if delimiter == " " or b'"' in chunk:
        return 0
    codes = np.frombuffer(chunk, np.uint8)
    ends = np.flatnonzero(is_found := codes == _LINE_FEED)
    lengths = np.diff(ends, prepend=-1)
    delimiters = _counts_before(np.equal(codes, ord(delimiter), out=is_found), ends)
    is_even = (delimiters == np.arange(1, len(ends) + 1) * (width - 1)).all()
    fits = is_even and 2 * width < lengths.min() and lengths.max() <= MAX_LINE_BYTES
    return len(ends) if fits else 0


def _counts_before(marks: np.ndarray, places: np.ndarray) -> np.ndarray:
    """How many marks stand before each place. Counting 64 at a time is faster than finding each."""
    packed = np.packbits(marks, bitorder="little")
    words = np.frombuffer(packed.tobytes() + bytes(-len(packed) % 8), "<u8")
    to_end_of_word = np.cumsum(np.bitwise_count(words), dtype=np.int64)
    word, bit = places >> 6, (places & 63).astype(np.uint64)
    return to_end_of_word[word] - np.bitwise_count(words[word] >> bit)


def _lines(chunk: bytes) -> pl.Series:
    return pl.Series("text", [chunk[:-1]]).cast(pl.String).str.split("\n").explode()


def _content(chunk: bytes, first_line: int, lines: pl.Series) -> pl.Series:
    return _lines(chunk).gather(lines - first_line)


def _measured(texts: pl.Series, first_line: int, delimiter: str, width: int) -> pl.DataFrame:
    """The lines that are not blank, each with the `reason` why it does not fit the header, if any."""
    rows = texts.to_frame().with_columns(line=pl.int_range(first_line, first_line + len(texts)))
    text = pl.col("text")
    too_long = rows.filter(text.str.len_bytes() > MAX_LINE_BYTES)
    if too_long.height:
        raise decoding.long_line(too_long["line"][0])
    # Between blanks an empty cell leaves no trace, so a short row could lack any of its cells.
    may_be_short = delimiter != " "
    if delimiter == " ":
        rows, delimiter = rows.with_columns(text.str.strip_chars().str.replace_all(r"[ \t]+", "\t")), "\t"
    mark = re.escape(delimiter).replace("\\\t", r"\t")
    rows = rows.filter(text.str.contains(rf'[^\s"{mark}]'))
    if rows["text"].str.contains(' "', literal=True).any():
        rows = rows.with_columns(text.str.replace_all(rf'(^|{mark}) +"', '$1"'))
    rows = rows.with_columns(
        bare=text.str.replace_all('""', "", literal=True).str.replace_all('"[^"]*"', "x")
    )
    bare = pl.col("bare")
    rows = rows.with_columns(
        cells=bare.str.count_matches(delimiter, literal=True) + 1,
        filled=bare.str.strip_chars_end(f"{delimiter} ").str.count_matches(delimiter, literal=True) + 1,
    )
    reason = (
        pl.when(bare.str.contains('"', literal=True))
        .then(pl.lit("a quotation mark is not closed"))
        .when(pl.col("filled") > width)
        .then(pl.lit("more cells than the header has"))
        .when((pl.col("cells") < width) & (not (may_be_short and _drops_empty_cells(rows, width))))
        .then(pl.lit("fewer cells than the header has"))
    )
    return rows.select("line", "text", reason=reason)


def _drops_empty_cells(rows: pl.DataFrame, width: int) -> bool:
    """Whether short rows are the writer's habit of leaving off empty cells, and not damage."""
    short = rows.filter(pl.col("cells") < width, pl.col("text").str.contains(r"^\W*\d|\d\W*$"))
    return short.height > 2 and not (rows["filled"] < rows["cells"].clip(upper_bound=width)).any()


def _cells(body: bytes, delimiter: str, selection: Selection, lines: pl.Series) -> pl.DataFrame:
    names = [f"c{place}" for place in range(selection.width)]
    read = partial(
        pl.read_csv,
        delimiter.join(names).encode() + b"\n" + body,
        separator=delimiter,
        columns=sorted(set(selection.columns.values())),
        truncate_ragged_lines=True,
    )
    as_text = dict.fromkeys(names, pl.String())
    as_numbers = {names[selection.columns[name]]: pl.Float64() for name in selection.numeric}
    for schema in (as_text | as_numbers, as_text):
        try:
            cells = read(schema=schema).rechunk()
        except pl.exceptions.ComputeError:
            continue
        if cells.height == len(lines):
            columns = (cells[names[place]].alias(name) for name, place in selection.columns.items())
            return pl.DataFrame([lines, *columns])
    raise Refusal(
        f"between lines {lines[0]} and {lines[-1]} a quotation mark stands inside a cell, so that the cells "
        "cannot be told apart. Save the file again as CSV."
    )
