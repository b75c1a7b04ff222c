"""A journal table as LaTeX, which needs the booktabs and graphicx packages."""

import re
import unicodedata

from assets.report._blocks import Grid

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
_SMALL_GREEK = re.compile(r"GREEK SMALL LETTER (?!OMICRON)(\w+)")


def latex_table(table: Grid, caption: str, label: str) -> str:
    notes = escaped(" ".join(table.notes))
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{escaped(caption)}}}",
        rf"\label{{tab:{label}}}",
        *(_tabular(table) if table.rows else ()),
        rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {notes}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    """Text that pdfLaTeX sets as it stands. A character without a glyph appears as its code point."""
    return "".join(_spelling(character) for character in unicodedata.normalize("NFC", " ".join(text.split())))


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if greek := _SMALL_GREEK.fullmatch(unicodedata.name(character, "")):
        return f"$\\{greek[1].lower()}$"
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
