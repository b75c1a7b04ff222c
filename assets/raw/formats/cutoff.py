"""Tells a file that was cut off in mid-row from one that merely lacks its last line break."""

import re

from assets.raw.formats.grid import Selection
from assets.raw.formats.refusal import Refusal, shown

ROWS_COMPARED = 30
_DECIMAL = re.compile(r"-?(\d+)[.,](\d+)")
_MIN_EVIDENCE, _ALWAYS_FILLED = 3, 10


def check_last_row(rows: list[list[str]], selection: Selection, line: int) -> str | None:
    """Refuse if the last of `rows`, which has no line break, is plainly cut. Return a note if it may be."""
    *earlier, last = rows
    earlier = [row for row in earlier if len(row) > 1]
    if not any(last):
        return None
    if len(last) < min((len(row) for row in earlier), default=selection.width):
        is_short = len(last) < selection.width or len(earlier) >= _MIN_EVIDENCE
        is_cut = is_short and (not earlier or any(_starts_like(last, r) for r in earlier))
    else:
        is_cut = _is_cut_cell(last[-1], [row[len(last) - 1] for row in earlier if len(row) >= len(last)])
    if is_cut:
        raise Refusal(
            f"the file is cut off in line {line}, at {shown(' '.join(last)[-40:])}. Download it again; "
            "if that line is whole, end it with a line break."
        )
    if len(last) - 1 in selection.columns.values():
        return f"Line {line} has no line break; if the file was cut off, its last value is incomplete."
    return None


def _shape(cell: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", cell))


def _starts_like(partial: list[str], whole: list[str]) -> bool:
    """Whether a short row is the start of a data row, and no footer."""
    if len(partial) == 1:
        is_word = _shape(partial[0]) == "a"
        return whole[0].startswith(partial[0]) if is_word else _shape(whole[0]).startswith(_shape(partial[0]))
    if len(partial) == 2 and _shape(partial[0]) == "a":
        return partial[0] == whole[0]
    return _shape(partial[0]) == _shape(whole[0])


def _is_cut_cell(cell: str, above: list[str]) -> bool:
    if re.fullmatch(r"-?\d+[.,]", cell):
        return True
    filled = [other for other in above if any(map(str.isdigit, other))]
    if len(filled) < _MIN_EVIDENCE or len(cell) >= min(map(len, filled)):
        return False
    if not cell:
        return len(filled) == len(above) >= _ALWAYS_FILLED
    if not cell[0].isdigit():
        return False
    decimals = [found for other in filled if (found := _DECIMAL.fullmatch(other))]
    if len(decimals) == len(filled):
        is_padded = len({len(d[2]) for d in decimals}) == 1 and any(d[2].endswith("0") for d in decimals)
        if is_padded and not re.fullmatch(rf"\d+[.,]\d{{{len(decimals[0][2])}}}", cell):
            return True
    if all(map(str.isdigit, filled)):
        # A count does not fall by two digits overnight, unless to nothing.
        return len(filled) >= _ALWAYS_FILLED and cell != "0" and len(cell) + 2 <= min(map(len, filled))
    if all(re.fullmatch(r"[\d.,]+", other) for other in filled):
        # Fractions vary in length, but a level that has lost a digit before the point is far below the rest.
        return len(decimals) > len(filled) / 2 and all(_is_stump(cell, d[1]) for d in decimals)
    return len(set(map(len, filled))) == 1 and _shape(filled[-1]).startswith(_shape(cell))


def _is_stump(cell: str, whole_part: str) -> bool:
    return cell.isdigit() and 3 * int(cell[:18]) < int(whole_part[:18]) and len(cell) < len(whole_part)
