"""A journal table as LaTeX, which needs the booktabs and graphicx packages."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from assets.report.blocks import Grid, Row

_ROWS_A_PAGE = 32
# The letters that Unicode and LaTeX call by the same name.
_SMALL_GREEK = "αβγδεζηθικμνξπρστυφχψω"

_SPELLINGS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # After the \\ that ends a row, a bare [ or * would be read as its argument.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    **{character: f"${character}$" for character in "<>|"},
    "−": "$-$",
    "²": "$^2$",
    "³": "$^3$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "±": r"$\pm$",
    "√": r"$\surd$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≠": r"$\neq$",
    "≈": r"$\approx$",
    "“": "``",
    "”": "''",
    "’": "'",
    "–": "--",
    "—": "---",
    "…": r"\dots{}",
    "λ": r"$\lambda$",
    **{
        letter: f"$\\{name}$"
        for letter, name in zip("ΔΛΠΣΩ", ("Delta", "Lambda", "Pi", "Sigma", "Omega"), strict=True)
    },
}
_STARRED = re.compile(r"(.*\d)(\*+)")


def latex_table(table: Grid, caption: str, label: str) -> str:
    """A table that is too long for a page goes on in further ones."""
    notes, floats = escaped(" ".join(table.notes)), []
    for number, rows in enumerate(_pages(table.rows)):
        lines = [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{escaped(caption)}{', continued' if number else ''}}}",
            *([] if number else [rf"\label{{tab:{label}}}"]),
            *(_tabular(replace(table, rows=rows)) if rows else ()),
            rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {notes}}}",
            "\\end{table}\n",
        ]
        floats.append("\n".join(lines))
    return "\n".join(floats)


def _pages(rows: Sequence[Row]) -> list[list[Row]]:
    pages: list[list[Row]] = [[]]
    for row in rows:
        if len(pages[-1]) >= _ROWS_A_PAGE and not row.kind:
            pages.append([])
        pages[-1].append(row)
    return pages


def escaped(text: str) -> str:
    """Text that pdfLaTeX sets as it stands. A character without a glyph appears as its code point."""
    return "".join(_spelling(character) for character in unicodedata.normalize("NFC", " ".join(text.split())))


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if character in _SMALL_GREEK:
        return f"$\\{unicodedata.name(character).split()[-1].lower()}$"
    is_accented = character <= "ÿ" and unicodedata.normalize("NFD", character)[0].isascii()
    return (
        character
        if character.isprintable() and (is_accented or character in "ßøØæÆ")
        else f"U+{ord(character):04X}"
    )


def _tabular(table: Grid) -> list[str]:
    # Shrinks a table that is wider than the text, and leaves any other as it is.
    lines = [
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{l{'r' * (len(table.columns) - 1)}}}",
        r"\toprule",
        " & ".join(map(escaped, table.columns)) + r" \\",
        r"\midrule",
    ]
    for row in table.rows:
        lines += [r"\midrule"] if row.kind == "rule" else []
        label, *numbers = (cell.text for cell in row.cells)
        lines.append(" & ".join([escaped(label), *map(_number, numbers)]) + r" \\")
    return [*lines, r"\bottomrule", r"\end{tabular}}"]


def _number(text: str) -> str:
    starred = _STARRED.fullmatch(text)
    return f"{escaped(starred[1])}$^{{{starred[2]}}}$" if starred else escaped(text)
