"""A mistake in a model's file, told with its place."""

import traceback
from collections.abc import Callable
from pathlib import Path

from assets.errors import UserError


class ModelFault(UserError):
    def __init__(self, file: Path, line: int | None, cause: str) -> None:
        super().__init__(file, line, cause)
        self.file, self.line, self.cause = file, line, cause

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}: {self.cause}" if self.line else f"{self.file}: {self.cause}"


#: Is told of each file before it is run, and raises ModelFault for one that must not be.
Guard = Callable[[Path], None]


def unguarded(file: Path) -> None:
    pass


def fault_from(error: BaseException, file: Path, folder: Path | None = None) -> ModelFault:
    """Points at the last line that ran in `folder`, which is the file's own unless another is given."""
    if isinstance(error, ModelFault):
        return error
    if isinstance(error, SyntaxError) and error.filename:
        return ModelFault(Path(error.filename), error.lineno, error.msg)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).is_relative_to(folder or file.parent)]
    cause = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {_gist(error)}"
    return ModelFault(Path(own[-1].filename), own[-1].lineno, cause) if own else ModelFault(file, None, cause)


def _gist(error: BaseException) -> str:
    """Its first line, and the text that a parser quotes beneath that."""
    first, quoted, marks, *_ = *str(error).splitlines(), "", "", ""
    return f"{first}, in {quoted.strip()!r}" if set(marks.strip()) == {"^"} else first


def read_text(file: Path) -> str:
    """As editors save it: UTF-8 or UTF-16, with or without a mark, or Windows' own encoding."""
    content = file.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def line_that_names(file: Path, *words: str) -> int | None:
    """The first line with the first word that the file has."""
    lines = read_text(file).splitlines()
    return next((number for word in words for number, line in enumerate(lines, 1) if word in line), None)
