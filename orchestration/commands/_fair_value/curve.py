"""The user's own variance curve, as decimal variance by calendar days."""

import csv
import io
from argparse import ArgumentTypeError
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from charset_normalizer import from_bytes

from assets.errors import UsageError
from orchestration.commands._fair_value import arguments

_LARGEST_FILE = 100_000
_UNITS = ("volatility", "variance")


def inline_curve(text: str) -> dict[float, float]:
    points = [(f"--curve, point {n}", part.split(":")) for n, part in enumerate(text.split(","), 1)]
    for place, cells in points:
        if len(cells) != 2:
            raise UsageError(f"{place}: write DAYS:POINTS, as in 22:18.5,50:19.6")
    return _curve(((place, days, value) for place, (days, value) in points), "volatility")


def file_curve(path: Path) -> dict[float, float]:
    rows = _rows(path)
    if len(rows) < 2:
        raise UsageError(f"{path}: a curve needs a header and at least one point")
    (_, header), *points = rows
    names = [name.strip().lower() for name in header]
    units = [name for name in names if name in _UNITS]
    if names.count("days") != 1 or len(units) != 1:
        found = ", ".join(names)[:200]
        raise UsageError(
            f"{path}: the header needs days, and either volatility or variance; it has {found!r}"
        )
    for place, cells in points:
        if len(cells) != len(names):
            raise UsageError(f"{place}: {len(cells)} cells under a header of {len(names)}")
    days, value = names.index("days"), names.index(units[0])
    return _curve(((place, cells[days], cells[value]) for place, cells in points), units[0])


def _rows(path: Path) -> list[tuple[str, list[str]]]:
    text = _text(path)
    header = text.lstrip().partition("\n")[0]
    delimiter = max(",;\t", key=header.count)
    if delimiter == ";":
        text = text.replace(",", ".")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
    return [(f"{path}, line {reader.line_num}", cells) for cells in reader if "".join(cells).strip()]


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    if len(content) > _LARGEST_FILE:
        raise UsageError(f"{path}: over {_LARGEST_FILE:,} bytes, which is too large for one day's curve")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        if decoded := from_bytes(content).best():
            return str(decoded)
    raise UsageError(f"{path}: not a text file")


def _curve(points: Iterable[tuple[str, str, str]], unit: str) -> dict[float, float]:
    curve: dict[float, float] = {}
    places = {}
    for place, days_text, value in points:
        try:
            days = arguments.days(days_text)
            variance = (
                arguments.variance(value) if unit == "variance" else (arguments.level(value) / 100) ** 2
            )
        except ArgumentTypeError as error:
            raise UsageError(f"{place}: {error}") from None
        if days == 0 or days in curve:
            raise UsageError(
                f"{place}: maturities must be above 0 and all different, and this is {days:g} days"
            )
        curve[days], places[days] = variance, place
    for near, far in pairwise(sorted(curve)):
        if curve[far] * far < curve[near] * near:
            raise UsageError(
                f"{places[far]}: total variance falls from {near:g} to {far:g} days, so a forward "
                "variance is negative"
            )
    return curve
