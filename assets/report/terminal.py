"""A page of the report as plain text, less its charts and what is folded away."""

import textwrap
from collections.abc import Iterator, Sequence

from assets.connection import SIMULATED_NOTICE
from assets.report.aligning import aligned
from assets.report.blocks import Block, Grid, Link, Missing, Note, Page, Tiles

_WIDTH = 100


def page_text(page: Page, is_simulated: bool, warnings: Sequence[str] = ()) -> str:
    notices = [SIMULATED_NOTICE] * is_simulated + [*warnings]
    parts = [[*notices, page.title, _filled(page.lead), *_lines(page.opening)]]
    parts += [
        [section.title, "─" * len(section.title), _filled(section.lead), *_lines(section.blocks)]
        for section in page.sections
    ]
    return "\n\n".join("\n".join(filter(None, part)) for part in parts)


def _filled(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _lines(blocks: Sequence[Block]) -> Iterator[str]:
    for block in blocks:
        match block:
            case Note(text):
                yield _filled(text)
            case Missing(text):
                yield _filled(f"! {text}")
            case Link(text, command=command):
                yield _filled(f"! {text} Run {command}.")
            case Tiles(tiles):
                yield from aligned([(tile.label, tile.value, tile.detail) for tile in tiles], (0, 2), "  ")
            case Grid(columns, rows, title, notes, text_columns) if rows:
                texts = [n for n, name in enumerate(columns) if not n or name in text_columns]
                table = [columns, *([cell.text for cell in row.cells] for row in rows)]
                yield from (title, *aligned(table, texts, "  "), *map(_filled, notes))
