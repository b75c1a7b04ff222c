"""JSON: a list of records, one record a line, an object of columns, or a document that holds such a list."""

import codecs
import json
import re
from collections.abc import Iterator
from itertools import accumulate, chain, islice
from typing import Any

import polars as pl

from assets.raw.formats import decoding
from assets.raw.formats.containers import Member
from assets.raw.formats.grid import Batch, Head, Selection, frame_batch
from assets.raw.formats.refusal import MAX_JSON_DEPTH, MAX_JSON_VALUE_BYTES, Refusal

_BATCH_RECORDS = 40_000
_RECORDS_SAMPLED = 1_000
_GAP = re.compile(r"[\s,]*")
_NOT_BRACKETS = re.compile(r'"(?:[^"\\]|\\.)*"?|[^\[\]{}"]+')
# Numbers stay text, so that they are read by the same rules as in any other file.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)

_Record = dict[str, Any]


class JsonGrid:
    """The keys are row 0, so that a record's `line` is its place from 1."""

    def __init__(self, member: Member, encoding: str | None) -> None:
        self._member, self._encoding = member, encoding
        self._facts: dict[str, str] = {}
        values = self._values()
        self._sample = list(islice(values, _RECORDS_SAMPLED))
        self._document: list[Any] | None = None
        if len(self._sample) == 1 and isinstance(self._sample[0], dict):
            self._document = _records_in(self._sample[0], self._facts) or self._sample
            self._sample = self._document[:_RECORDS_SAMPLED]
        if not self._sample or not all(isinstance(record, dict) for record in self._sample):
            raise Refusal("the JSON holds no list of records, so it is no table of quotes or prices.")
        self._keys = list(dict.fromkeys(key for record in self._sample for key in record))

    def heads(self) -> Iterator[Head]:
        rows = [[_text(record.get(key)) or "" for key in self._keys] for record in self._sample[:20]]
        yield Head([self._keys, *rows], facts=self._facts)

    def batches(self, selection: Selection) -> Iterator[Batch]:
        values, line = iter(self._document or self._values()), 1
        while records := list(islice(values, _BATCH_RECORDS)):
            if not all(isinstance(record, dict) for record in records):
                raise Refusal(f"after record {line} the JSON list holds something that is no record.")
            columns = {f"c{n}": [_text(r.get(key)) for r in records] for n, key in enumerate(self._keys)}
            yield frame_batch(pl.DataFrame(columns, dict.fromkeys(columns, pl.String)), line, selection)
            line += len(records)

    def _values(self) -> Iterator[Any]:
        blocks = decoding.utf8_blocks(self._member.blocks(), self._encoding)
        return _stream(codecs.iterdecode(blocks, "utf-8", errors="replace"))


def _stream(texts: Iterator[str]) -> Iterator[Any]:
    """The items of a top-level list, or else the top-level values, without holding them all."""
    buffer = next(texts, "").lstrip()
    _check_depth(buffer[: 1 << 16])
    in_list = buffer.startswith("[")
    position = int(in_list)
    for more in chain(texts, [None]):
        while (position := _GAP.match(buffer, position).end()) < len(buffer):  # type: ignore[union-attr]
            if in_list and buffer[position] == "]":
                in_list, position = False, position + 1
                continue
            try:
                value, position = _DECODER.raw_decode(buffer, position)
            except RecursionError:
                raise _too_deep() from None
            except json.JSONDecodeError as error:
                if more is None:
                    raise Refusal(
                        f"the JSON is broken or cut off ({error.msg}). Download it again."
                    ) from None
                break
            yield value
        buffer, position = buffer[position:] + (more or ""), 0
        if len(buffer) > MAX_JSON_VALUE_BYTES:
            raise Refusal(
                f"the JSON is broken, or one object in it is over {MAX_JSON_VALUE_BYTES >> 20} MB, which is "
                "the limit. Write it as a list of records, which may be of any size."
            )
    if in_list:
        raise Refusal("the JSON is cut off: its list is never closed. Download it again.")


def _check_depth(start: str) -> None:
    steps = (1 if bracket in "[{" else -1 for bracket in _NOT_BRACKETS.sub("", start))
    if max(accumulate(steps), default=0) > MAX_JSON_DEPTH:
        raise _too_deep()


def _too_deep() -> Refusal:
    return Refusal(f"the JSON is nested more than {MAX_JSON_DEPTH} deep, which is the limit.")


def _records_in(document: _Record, facts: dict[str, str], depth: int = 0) -> list[Any]:
    """The document's table. Plain values beside it go into `facts`."""
    if depth > MAX_JSON_DEPTH:
        raise _too_deep()
    facts.update({key: value for key, value in document.items() if isinstance(value, str)})
    values = list(document.values())
    names, rows = document.get("columns"), document.get("data")
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return [dict(zip(map(str, names), row, strict=False)) for row in rows]
    tables = [value for value in values if isinstance(value, list) and value and isinstance(value[0], dict)]
    if tables:
        return list(chain.from_iterable(tables))
    if len(values) > 1 and all(isinstance(v, list) and len(v) == len(values[0]) for v in values):
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    if len(values) > 1 and all(isinstance(v, dict) and v.keys() == values[0].keys() for v in values):
        return [{"": row} | {name: column[row] for name, column in document.items()} for row in values[0]]
    inner = (_records_in(value, facts, depth + 1) for value in values if isinstance(value, dict))
    return next(filter(None, inner), [])


def _text(value: Any) -> str | None:
    if isinstance(value, str):
        # JSON can spell half a surrogate pair, which UTF-8 cannot hold.
        return value if value.isascii() else value.encode(errors="replace").decode()
    return str(value) if isinstance(value, bool) else None
