"""Prints the list of checks from the tables' rules: python -m orchestration.manual.checks_page"""

from collections.abc import Iterator
from typing import NamedTuple

from assets.schema import Table
from orchestration.loader.registry import all_tables

_LAYERS = ("marts", "studies", "staging", "raw")
_PREFACE = """\
# Checks

`make docs` writes this page from the tables' rules. [Data quality](quality.md#checks-on-the-tables) says what
each severity does, and `meta.checks` has each check's latest result.

Three checks of severity `block` come before each table's own:

| check | on | what must hold |
|---|---|---|
| `types_match` | every table | Its columns and types are those of the [dictionary](data-dictionary.md). |
| `key_is_unique` | every table with a key | No two rows share the key. |
| `key_is_given` | every table with a key | No part of the key is NULL. |
"""


class _Check(NamedTuple):
    name: str
    severity: str
    description: str


def checks_page() -> str:
    tables = sorted(all_tables().values(), key=lambda table: (_LAYERS.index(table.layer), table.name))
    checks = {table.name: _checks_of(table) for table in tables}
    parts = [_PREFACE]
    for layer in _LAYERS:
        parts.append(f"## {layer}\n")
        names = [table.name for table in tables if table.layer == layer]
        twins = {name: note for name in names if (note := _as_a_twin(name, checks))}
        sharing: dict[tuple[_Check, ...], list[str]] = {}
        for name in names:
            if name not in twins:
                sharing.setdefault(checks[name], []).append(name)
        for shared, (first, *others) in sharing.items():
            if shared:
                heading = f"### {first} and others\n\nThese run on {_listed([first, *others])}.\n"
                parts += [heading if others else f"### {first}\n", "\n".join(_rows(shared))]
                parts += [twins[twin] for twin in twins if _daily(twin) in (first, *others)]
        if () in sharing:
            parts += [
                f"### Other {layer} tables\n",
                f"Only types and keys are checked in {_listed(sharing[()])}.\n",
            ]
    return "\n".join(parts)


def _checks_of(table: Table) -> tuple[_Check, ...]:
    return tuple(_Check(rule.name, rule.severity, rule.description) for rule in table.all_rules)


def _daily(weekly: str) -> str:
    return weekly.removesuffix("_weekly") + "_daily"


def _as_a_twin(name: str, checks: dict[str, tuple[_Check, ...]]) -> str | None:
    """A sentence that gives a weekly table's checks by those of its daily one, if one can."""
    own, daily = checks[name], checks.get(_daily(name))
    if not own or daily is None:
        return None
    if own == daily:
        return f"`{name}` has the same checks.\n"
    if own == tuple(check for check in daily if check.severity == "block"):
        return f"`{name}` has those of severity `block`.\n"
    return None


def _rows(checks: tuple[_Check, ...]) -> Iterator[str]:
    yield "| check | severity | what must hold |\n|---|---|---|"
    for check in checks:
        description = check.description.replace("|", "\\|")
        yield f"| `{check.name}` | {check.severity} | {description} |"
    yield ""


def _listed(names: list[str]) -> str:
    *most, last = (f"`{name}`" for name in names)
    return f"{', '.join(most)} and {last}" if most else last


if __name__ == "__main__":
    print(checks_page(), end="")
