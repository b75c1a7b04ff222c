"""Fills in the Jinja of a .sql model, as dbt does, and keeps track of its lines."""

import difflib
import re
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jinja2 import StrictUndefined, TemplateSyntaxError
from jinja2.sandbox import SandboxedEnvironment

from assets.connection import sql_name
from orchestration.loader.faults import ModelFault, read_text

_JINJA = SandboxedEnvironment(undefined=StrictUndefined, keep_trailing_newline=True)
_TEMPLATE = "<template>"
# dbt's words for how to store a model. Every model here is a table.
_IGNORED_CONFIG = {"materialized", "tags", "meta"}


@dataclass(frozen=True)
class Template:
    file: Path
    written: str
    sql: str
    #: The tables that it refers to, each with the line on which it first does.
    refs: dict[str, int]
    config: dict[str, Any] = field(default_factory=dict)

    def fault(self, sql_line: int | None, cause: str) -> ModelFault:
        """A fault on a line of the filled-in query, told by the line of the file that made it."""
        written, filled = self.written.splitlines(), self.sql.splitlines()
        if sql_line and len(written) != len(filled):
            changes = difflib.SequenceMatcher(None, filled, written, autojunk=False).get_opcodes()
            for _, start, end, first, last in changes:
                if start < sql_line <= end:
                    return ModelFault(self.file, max(min(first + sql_line - start, last), 1), cause)
        return ModelFault(self.file, sql_line, cause)


def read_template(file: Path, resolve: Callable[[str], str]) -> Template:
    """`resolve` gives a table's full name, or raises LookupError with what to tell the user."""
    written = read_text(file)
    refs: dict[str, int] = {}
    config: dict[str, Any] = {}

    def ref(*parts: str) -> str:
        name = resolve(".".join(parts))
        refs.setdefault(name, _line_of_ref(written, parts[-1]))
        return sql_name(name)

    def configure(**settings: Any) -> str:
        config.update({name: value for name, value in settings.items() if name not in _IGNORED_CONFIG})
        return ""

    try:
        sql = _JINJA.from_string(written).render(ref=ref, source=ref, config=configure)
    except TemplateSyntaxError as error:
        raise ModelFault(file, error.lineno, str(error.message)) from None
    except Exception as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == _TEMPLATE]
        raise ModelFault(file, lines[-1] if lines else None, str(error)) from None
    return Template(file, written, sql, refs, config)


def _line_of_ref(written: str, name: str) -> int:
    found = re.search(rf"""['"]{re.escape(name)}['"]\s*\)""", written)
    return written.count("\n", 0, found.start()) + 1 if found else 1
