"""Holds frames by month until a whole file has been seen: in memory while they are few, then on disk."""

import io
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import polars as pl

_MEMORY_BYTES = 32 << 20


class Spill:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._held: dict[int, list[pl.DataFrame]] = defaultdict(list)
        self._held_bytes = 0
        self._written: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def add(self, month: int, frame: pl.DataFrame) -> None:
        self._held[month].append(frame)
        self._held_bytes += int(frame.estimated_size())
        if self._held_bytes > _MEMORY_BYTES:
            self._flush()

    def months(self) -> list[int]:
        return sorted({*self._held, *self._written})

    def take(self, month: int) -> Iterator[pl.DataFrame]:
        for start, size in self._written.pop(month, []):
            with self._path.open("rb") as file:
                file.seek(start)
                yield pl.read_ipc(file.read(size))
        if held := self._held.pop(month, []):
            yield pl.concat(held)

    def _flush(self) -> None:
        with self._path.open("ab") as file:
            for month, frames in self._held.items():
                buffer = io.BytesIO()
                pl.concat(frames, rechunk=True).write_ipc(buffer, compression="lz4")
                self._written[month].append((file.tell(), buffer.tell()))
                file.write(buffer.getbuffer())
        self._held.clear()
        self._held_bytes = 0
