"""Cells as lines of text. It imports nothing, so that `vixhouse sql` stays quick."""

from collections.abc import Container, Sequence


def aligned(table: Sequence[Sequence[str]], text_columns: Container[int], indent: str = "") -> list[str]:
    """Text goes to the left, and all else to the right."""
    widths = widths_of(table)
    rows = (
        [(x.ljust if n in text_columns else x.rjust)(widths[n]) for n, x in enumerate(row)] for row in table
    )
    return [(indent + "  ".join(row)).rstrip() for row in rows]


def widths_of(table: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*table, strict=True)]
