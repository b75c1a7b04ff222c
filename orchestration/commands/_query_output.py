"""Writes a query's result. All but the table stream, so a result may be larger than memory."""

import csv
import io
import json
import math
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from assets.report.aligning import aligned, widths_of

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_BATCH_ROWS = 10_000
_MOST_TABLE_ROWS = 1_000
_NESTED_TYPES = ("list", "array", "struct", "map")


def write_result(db: "DuckDBPyConnection", query: str, form: str, output: Path | None) -> None:
    if output is None:
        WRITERS[form](db, query, sys.stdout)
        sys.stdout.flush()
        return
    # A query that fails halfway must not leave half a file, nor spoil one that it reads.
    with tempfile.TemporaryFile() as draft, io.TextIOWrapper(draft, "utf-8", newline="") as text:
        WRITERS[form](db, query, text)
        text.seek(0)
        with output.open("wb") as stream:
            shutil.copyfileobj(draft, stream)


def _format_table(names: list[str], rows: list[tuple[Any, ...]]) -> str:
    cells = [[_cell(value) for value in row] for row in rows]
    texts = [i for i in range(len(names)) if not any(isinstance(r[i], int | float | Decimal) for r in rows)]
    return "\n".join(aligned([names, ["-" * width for width in widths_of([names, *cells])], *cells], texts))


def _cell(value: object) -> str:
    if isinstance(value, float):
        # A sum of volumes or dollars keeps all its whole digits.
        return f"{value:.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:.8g}"
    return "NULL" if value is None else "".join(c if c.isprintable() else " " for c in str(_flat(value)))


def _flat(value: object) -> object:
    """Lists and structs as JSON, where Python would print datetime.date(2024, 1, 2) and None."""
    is_nested = isinstance(value, list | tuple | dict)
    return json.dumps(_json_value(value), default=str, ensure_ascii=False) if is_nested else value


def _run(db: "DuckDBPyConnection", query: str) -> list[str]:
    return [column[0] for column in db.execute(query).description or ()]


def _rows(db: "DuckDBPyConnection") -> Iterator[tuple[Any, ...]]:
    while batch := db.fetchmany(_BATCH_ROWS):
        yield from batch


def _write_table(db: "DuckDBPyConnection", query: str, stream: IO[str]) -> None:
    names = _run(db, query)
    rows = db.fetchmany(_MOST_TABLE_ROWS + 1)
    if names == ["explain_key", "explain_value"]:
        print(*(plan for _, plan in rows), sep="\n", file=stream)
        return
    print(_format_table(names, rows[:_MOST_TABLE_ROWS]), file=stream)
    if len(rows) > _MOST_TABLE_ROWS:
        print(f"(the first {_MOST_TABLE_ROWS:,} rows; --format csv gives them all)", file=stream)


def _write_csv(db: "DuckDBPyConnection", query: str, stream: IO[str]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(_run(db, query))
    # Looking at every cell would slow the usual, flat result.
    is_nested = any(column[1].id in _NESTED_TYPES for column in db.description or ())
    writer.writerows((map(_flat, row) for row in _rows(db)) if is_nested else _rows(db))


def _write_json(db: "DuckDBPyConnection", query: str, stream: IO[str]) -> None:
    names: list[str] = []
    for name in _run(db, query):
        # A join may repeat a column's name, and an object would keep only the last.
        names.append(
            next(n for i in range(len(names) + 1) if (n := f"{name}_{i}" if i else name) not in names)
        )
    separator = "["
    for row in _rows(db):
        stream.write(separator + json.dumps(_json_value(dict(zip(names, row, strict=True))), default=str))
        separator = ",\n "
    stream.write("[]\n" if separator == "[" else "]\n")


def _json_value(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _write_parquet(db: "DuckDBPyConnection", query: str, stream: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "result.parquet")
        db.sql(query).write_parquet(str(file))
        with file.open("rb") as written:
            shutil.copyfileobj(written, stream.buffer)


WRITERS: dict[str, Callable[["DuckDBPyConnection", str, IO[str]], None]] = {
    "table": _write_table,
    "csv": _write_csv,
    "json": _write_json,
    "parquet": _write_parquet,
}
