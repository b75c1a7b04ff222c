"""Rewrites the last section of docs/quality.md from the table of tolerances."""

import sys
from collections.abc import Iterator
from pathlib import Path

from assets.raw.quality.tolerances import PAIRS, TOLERANCES

_HEADING = "## Tolerances\n"
_PREFACE = """
This section is generated from `assets/raw/quality/tolerances.py`.
"By maturity" is a + b·exp(−days to expiry / c).
"""
_ON_PAIRS = """
Of each pair, the first follows the second by `beta`. What is left stays within `level`, and
changes by at most `move` a day. Indices are in logs, and yields in points.

| pair | beta | level | move |
|---|---|---|---|"""


def quality_page(page: str) -> str:
    return "\n".join([page.partition(_HEADING)[0] + _HEADING + _PREFACE.rstrip(), *_tables(), ""])


def _tables() -> Iterator[str]:
    for section, rows in TOLERANCES.items():
        yield f"\n| {section.lower()} | value | unit | reason |\n|---|---|---|---|"
        for name, (value, unit, reason) in rows.items():
            yield f"| `{name}` | {_shown(value)} | {unit} | {reason} |"
    yield _ON_PAIRS
    for pair, numbers in PAIRS.items():
        yield f"| {pair.replace(' ', ', ')} | {' | '.join(map(_shown, numbers))} |"


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name} {_shown(x)}" for name, x in value.items())
    return ", ".join(map(_shown, value)) if isinstance(value, tuple) else f"{value:g}"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(quality_page(path.read_text(encoding="utf-8")), encoding="utf-8")
