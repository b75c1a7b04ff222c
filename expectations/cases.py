"""The cases that Great Expectations has passed, so that it is not asked the same thing again.

A case is an expectation with all that its verdict depends on: the least and greatest value for a range, and
the distinct values for a set or a pair of flags. Every row counts towards these. Most columns bring the same
case day after day.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import polars as pl

from expectations.translation import Call

_RANGE = "ExpectColumnValuesToBeBetween"
#: Any other argument, such as `mostly`, makes the verdict depend on more.
_ARGUMENTS = {
    _RANGE: {"min_value", "max_value", "strict_min", "strict_max"},
    "ExpectColumnValuesToBeInSet": {"value_set"},
    "ExpectColumnValuesToNotBeNull": set(),
    "ExpectColumnPairValuesToBeEqual": {"ignore_row_if"},
}
_SUBJECTS = ("column", "column_A", "column_B")
_MOST_DISTINCT = 30
_MOST_BYTES = 200_000
_version = cache(version)

passed: set[str] = set()


def case_of(call: Call, rows: pl.DataFrame) -> str | None:
    """A digest, or None if the verdict depends on too much."""
    arguments = {name: value for name, value in call.keywords.items() if name not in _SUBJECTS}
    if call.kind not in _ARGUMENTS or arguments.keys() - _ARGUMENTS[call.kind]:
        return None
    column, *other = (rows[call.keywords[name]] for name in _SUBJECTS if name in call.keywords)
    types = [x.dtype for x in (column, *other)]
    values: list[object]
    if other:
        if types != [pl.Boolean, pl.Boolean]:
            return None
        values = [*pl.DataFrame({"a": column, "b": other[0]}).unique().rows()]
    elif call.kind == _RANGE and (column.dtype.is_numeric() or column.dtype == pl.Date):
        values = [column.min(), column.max()]
    elif column.dtype.is_nested() or len(distinct := column.unique()) > _MOST_DISTINCT:
        return None
    else:
        values = distinct.to_list()
    case = _version("great-expectations"), call.kind, arguments, types, sorted(map(repr, values))
    return sha256(repr(case).encode()).hexdigest()[:32]


@contextmanager
def kept_in(file: Path) -> Iterator[None]:
    """Shares the passed cases with other processes and later builds. Without the file they are asked anew."""
    with suppress(OSError):
        if file.stat().st_size > _MOST_BYTES:
            file.unlink()
        passed.update(file.read_text(encoding="ascii", errors="replace").split())
    before = set(passed)
    yield
    if new := passed - before:
        with suppress(OSError), file.open("a", encoding="ascii") as stream:
            stream.write("".join(f"{case}\n" for case in new))
