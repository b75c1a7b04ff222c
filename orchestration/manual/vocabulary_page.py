"""Puts layouts into words: for a dry run, as a mapping file to edit, and as docs/vocabulary.md.

python -m orchestration.manual.vocabulary_page > docs/vocabulary.md
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from textwrap import wrap
from typing import Any

from assets.raw.layouts import chains
from assets.raw.layouts.guessing import GUESSED
from assets.raw.layouts.layout import Kind, Layout, key
from assets.raw.layouts.mapping import FIELDS
from assets.raw.layouts.recognition import DECLARED
from assets.raw.layouts.vocabulary import TERMS
from assets.raw.sources import SOURCE_KINDS

_OF_LAYOUTS = {
    "year": "the date's year",
    "month": "the date's month",
    "time": "the time of day",
    "ms_of_day": "the time, in milliseconds of the day",
    "secid": "OptionMetrics' number for the underlying",
    "value": "the close, or the only value",
    **{
        column.name: column.description.rstrip(".")
        for kind in SOURCE_KINDS
        for column in kind.fields
        if column.name not in TERMS
    },
}
_PREFACE = """\
# Layouts and column names

`make docs` writes this page from the code. [Files that vixhouse reads](layouts.md) explains the reading.

## Layouts

`meta.loads` gives each file's layout. Where two files have a chain of one day, the higher layout here wins.
"""
_ON_NAMES = """
## Column names

Letter case, spaces and punctuation do not matter. A name counts only if the column's first cells are of the
right kind. Where a table has two names of one field, the earlier in its list is read.
"""


def meaning_of(field: str) -> str:
    term, _, owner = field.partition(":")
    side, _, rest = term.partition("_")
    if side in ("call", "put", "underlying") and term not in TERMS:
        term, owner = rest, f"the {side}"
    return (_OF_LAYOUTS.get(term) or TERMS[term].meaning) + (f", of {owner}" if owner else "")


def drafted_mapping(
    kind: Kind, layout: str | None, columns: Sequence[Sequence[str]], flags: Mapping[str, Any]
) -> str:
    """A mapping that reads the columns as they were just taken. `columns` has each one's name and field."""
    own = next((known for known in DECLARED if known.name == layout), Layout("", kind, {}))
    settings: dict[str, Any] = {"strike_scale": own.strike_scale} if own.strike_scale != 1 else {}
    settings |= {"time_zone": own.time_zone} if own.time_zone != Layout.time_zone else {}
    lines = [f'kind = "{kind}"  # "chain", "futures" or "series"']
    lines += [
        f"{name} = {_toml(value)}" for name, value in {**settings, **flags}.items() if name != "mapping"
    ]
    if own.is_download or own.quote_time:
        lines.append(f"# The layout {own.name} also knows when its quotes were taken. A mapping does not.")
    lines += ["", "[columns]  # field = the column's name, or its number from 1"]
    keys = [key(label) for label, _ in columns]
    for number, (label, field) in enumerate(columns, 1):
        column = _toml(label) if key(label) and keys.count(key(label)) == 1 else number
        is_read = field.partition(":")[0] in FIELDS[kind]
        lines.append(
            f"{_toml(field) if ':' in field else field} = {column}" if is_read else f"# ? = {column}"
        )
    unused = ", ".join(name for name in FIELDS[kind] if name not in {field for _, field in columns})
    return "\n".join([*lines, "", *(f"# {line}" for line in wrap(f"Other fields: {unused}", 100)), ""])


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def vocabulary_page() -> str:
    return "\n".join(_page())


def _page() -> Iterator[str]:
    yield _PREFACE
    yield "| layout | gives | from |\n|---|---|---|"
    others = (*DECLARED, *GUESSED)
    for layout in (*chains.BY_TRUST, *sorted((o for o in others if o.kind != "chain"), key=lambda o: o.kind)):
        yield f"| `{layout.name}` | {layout.kind} | {layout.source} |"
    yield _ON_NAMES
    yield "| field | meaning | cells | names |\n|---|---|---|---|"
    for field, term in TERMS.items():
        yield f"| `{field}` | {term.meaning} | {term.cells.description} | {term.names} |"
    yield ""


if __name__ == "__main__":
    print(vocabulary_page(), end="")
