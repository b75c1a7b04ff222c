"""Reads the numbers that the papers print. Nothing but the scoreboard may use this module."""

import csv
import re
from dataclasses import dataclass, fields
from pathlib import Path

from assets.errors import UserError

FOLDER = Path(__file__).resolve().parents[1]
FIELDS = ("estimate", "std_error", "t_stat", "p_value", "n_obs", "r_squared")
_OPTIONAL_COLUMNS = 2
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Printed:
    """A line of a paper's file. The numbers stay text, because their digits say how precise they are."""

    exhibit: str
    variant: str
    panel: str
    row: str
    column: str
    field: str
    published: str
    published_std_error: str
    cause: str
    reading: str = ""
    doubt: str = ""

    @property
    def number(self) -> float:
        return float(self.published.lstrip("<>"))

    @property
    def labels(self) -> tuple[str, ...]:
        return self.exhibit, self.variant, self.panel, self.row, self.column


def printed_numbers() -> dict[str, list[Printed]]:
    """By paper, in the order of its file."""
    return {path.parent.name: _read(path) for path in sorted(FOLDER.glob("*/printed.csv"))}


def _read(path: Path) -> list[Printed]:
    names = [column.name for column in fields(Printed)]
    name = f"{path.parent.name}/{path.name}"
    with path.open(encoding="utf-8-sig", newline="") as file:
        lines = csv.reader(file)
        header = next(lines, [])
        if header not in (names, names[:-_OPTIONAL_COLUMNS]):
            raise UserError(f"{name}, line 1: the header must be {','.join(names)}")
        return [_parse(cells, len(header), f"{name}, line {lines.line_num}") for cells in lines if cells]


def _parse(cells: list[str], width: int, place: str) -> Printed:
    if len(cells) != width:
        raise UserError(f"{place}: {len(cells)} cells, where the header has {width}")
    printed = Printed(*cells)
    if printed.field not in FIELDS:
        raise UserError(f"{place}: the field {printed.field!r} is none of {', '.join(FIELDS)}")
    for text in (re.sub("^[<>]", "", printed.published), printed.published_std_error or "0"):
        if not _NUMBER.fullmatch(text):
            raise UserError(f"{place}: {text!r} is not a number")
    return printed
