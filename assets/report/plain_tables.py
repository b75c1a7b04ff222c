"""A journal table for a terminal and for a notebook, where the report's style sheet is not at hand."""

import textwrap
from html import escape

from assets.report.aligning import aligned, widths_of
from assets.report.blocks import Grid

_NOTE_WIDTH = 100


def as_text(grid: Grid) -> str:
    notes = [textwrap.fill(note, _NOTE_WIDTH) for note in grid.notes]
    if not grid.rows:
        return "\n".join([grid.title, *notes])
    table = [list(grid.columns), *([cell.text for cell in row.cells] for row in grid.rows)]
    header, *body = aligned(table, [0])
    rule = "──".join("─" * width for width in widths_of(table))
    ruled = [
        text
        for row, line in zip(grid.rows, body, strict=True)
        for text in ([rule, line] if row.kind == "rule" else [line])
    ]
    return "\n".join([grid.title, rule, header, rule, *ruled, rule, *notes])


def as_html(grid: Grid) -> str:
    def line(tag: str, texts: list[str], style: str = "") -> str:
        first, *others = map(escape, texts)
        cells = "".join(f"<{tag}>{text}</{tag}>" for text in others)
        return f'<tr style="{style}"><{tag} style="text-align:left">{first}</{tag}>{cells}</tr>'

    body = "".join(
        line("td", [cell.text for cell in row.cells], "border-top:1px solid" if row.kind == "rule" else "")
        for row in grid.rows
    )
    table = (
        f"<table><thead>{line('th', list(grid.columns))}</thead><tbody>{body}</tbody></table>" if body else ""
    )
    return f"<p><b>{escape(grid.title)}</b></p>{table}<p><small>{escape(' '.join(grid.notes))}</small></p>"
