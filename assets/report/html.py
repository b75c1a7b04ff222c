"""Turns pages into HTML."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from assets.connection import SIMULATED_NOTICE
from assets.report.blocks import Grid, Page
from assets.report.words import slug

_NUMBER = re.compile(r"(\D{0,2}[\d,]+)((?:\.\d+)?(?:e−?\d+)?[*)\]]*(?: \W)?)")
# Of a digit's width.
_WIDTHS = {".": 0.5, " ": 0.5, "*": 0.7, ")": 0.6, "]": 0.5, "✓": 1.5}


def render(page: Page, menu: Sequence[Page], is_simulated: bool, warnings: Sequence[str] = ()) -> str:
    notice = SIMULATED_NOTICE if is_simulated else ""
    return (
        _environment()
        .get_template("page.html")
        .render(page=page, menu=menu, simulated_notice=notice, warnings=warnings)
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "slug": slug,
        "kind": lambda block: type(block).__name__,
        "at_point": _at_point,
        "tail_widths": _tail_widths,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _at_point(text: str) -> tuple[str, str]:
    """A number before and from its decimal point, so that a column can line up on it."""
    match = _NUMBER.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")


def _tail_widths(table: Grid) -> list[float]:
    columns = zip(*(row.cells for row in table.rows), strict=True)
    tails = ([_at_point(cell.text)[1] for cell in column] for column in columns)
    return [round(max(sum(_WIDTHS.get(sign, 1) for sign in tail) for tail in column), 1) for column in tails]
