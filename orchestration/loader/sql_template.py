"""Fills in the Jinja of a .sql model, as dbt does, and keeps track of its lines."""

import difflib
import re
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from jinja2.runtime import Macro
from jinja2.sandbox import SandboxedEnvironment

from assets.connection import sql_name
from orchestration.loader.faults import Guard, ModelFault, read_text

_JINJA = SandboxedEnvironment(
    undefined=jinja2.StrictUndefined,
    keep_trailing_newline=True,
    extensions=["jinja2.ext.do", "jinja2.ext.loopcontrols"],
)
_COMMENT = re.compile(r"--.*|/\*(?s:.*?)\*/")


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


@dataclass
class Macros:
    """The files of HOME/macros. Any macro may call any other, and ref()."""

    #: By the name of a macro that it defines.
    templates: dict[str, jinja2.Template] = field(default_factory=dict)
    faults: dict[Path, ModelFault] = field(default_factory=dict)

    def add_to(self, names: dict[str, Any]) -> None:
        for name, template in self.templates.items():
            names[name] = _returning(getattr(template.make_module(names, shared=True), name))


class _Returned(Exception):
    """dbt's return(), which ends a macro with a value."""


def read_macros(files: Sequence[Path], guard: Guard) -> Macros:
    macros = Macros()
    for file in files:
        try:
            guard(file)
            with _told_by_place(file):
                template = _compiled(file, read_text(file))
                module = template.make_module()
            if _COMMENT.sub("", str(module)).strip():
                raise ModelFault(file, None, "only what stands in {% macro %} is read, and here is more")
            for name in (name for name, value in vars(module).items() if isinstance(value, Macro)):
                if (other := macros.templates.setdefault(name, template)) is not template:
                    del macros.templates[name]
                    raise ModelFault(file, None, f"{other.filename} has a macro {name} too")
        except ModelFault as fault:
            macros.faults[file] = fault
    return macros


def read_template(file: Path, resolve: Callable[[str], str], macros: Macros | None = None) -> Template:
    """`resolve` gives a table's full name, or raises LookupError with what to tell the user."""
    written = read_text(file)
    refs: dict[str, int] = {}
    config: dict[str, Any] = {}

    def ref(*parts: str) -> str:
        name = resolve(".".join(parts))
        refs.setdefault(name, _line_of_ref(written, parts[-1]))
        return sql_name(name)

    def configure(*mappings: dict[str, Any], **settings: Any) -> str:
        for given in (*mappings, settings):
            config.update(given)
        return ""

    names = {**_JINJA.globals, "ref": ref, "source": ref, "config": configure, "return": _return}
    macros = macros or Macros()
    with _told_by_place(file, list(macros.faults)):
        macros.add_to(names)
        return Template(file, written, _compiled(file, written).render(names), refs, config)


def _compiled(file: Path, text: str) -> jinja2.Template:
    code = _JINJA.compile(text, filename=str(file))
    return _JINJA.template_class.from_code(_JINJA, code, _JINJA.make_globals(None))


@contextmanager
def _told_by_place(file: Path, unloaded: Sequence[Path] = ()) -> Iterator[None]:
    try:
        yield
    except jinja2.TemplateSyntaxError as error:
        raise ModelFault(file, error.lineno, str(error.message)) from None
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        places = [frame for frame in frames if frame.filename.lower().endswith(".sql")]
        own = [frame.lineno for frame in places if frame.filename == str(file)]
        cause = "return() stands outside a macro" if isinstance(error, _Returned) else str(error)
        if places and places[-1].filename != str(file):
            cause += f" (in {places[-1].filename}, line {places[-1].lineno})"
        if unloaded and isinstance(error, jinja2.UndefinedError):
            cause += f". The macros of {unloaded[0]} did not load."
        raise ModelFault(file, own[-1] if own else None, cause) from None


def _return(value: Any) -> None:
    raise _Returned(value)


def _returning(macro: Macro) -> Callable[..., Any]:
    def call(*arguments: Any, **named: Any) -> Any:
        try:
            return macro(*arguments, **named)
        except _Returned as returned:
            return returned.args[0]

    return call


def _line_of_ref(written: str, name: str) -> int:
    found = re.search(rf"""['"]{re.escape(name)}['"]\s*\)""", written)
    return written.count("\n", 0, found.start()) + 1 if found else 1
