"""Digests of the code, so that a new release or an edit rebuilds what it changes and nothing else."""

import ast
import os
import pickle
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import TypeVar

from assets.files import digest_of, file_digest, scratch_path
from assets.sql_files import SQL_FOLDER

_Kept = TypeVar("_Kept")
_ROOT = Path(__file__).resolve().parents[2]
_PACKAGES = ("analytics", "assets", "expectations", "orchestration", "vixhouse")
_DATA_OF = {_ROOT / "assets" / "studies" / "replication.py": "*/printed.csv"}
# Each table's rules are digested on their own.
_SUITES = _ROOT / "expectations" / "suites" / "__init__.py"
_INSTALLED = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")]
_IMPORT_LINE = re.compile(rb"^ *((?:from [\w.]+ )?import (?:\([^)]*\)|.*))", re.MULTILINE)


@cache
def release_digest() -> str:
    """Changes with any file that the pipeline runs."""
    folders = [*(_ROOT / package for package in _PACKAGES), SQL_FOLDER]
    files = [path for folder in folders for path in sorted(_sources_in(folder))]
    return digest_of([_digest_once(path) for path in files])


def kept_for_release(name: str, work_out: Callable[[], _Kept], *also_depends_on: str) -> _Kept:
    """What follows from our code alone is kept beside its bytecode, unless the installation is read-only."""
    file = Path(__file__).with_name("__pycache__") / f"{name}.{sys.implementation.cache_tag}.pickle"
    key = digest_of(release_digest(), __file__, also_depends_on).encode()
    with suppress(Exception):
        if (kept := file.read_bytes()).startswith(key):
            return pickle.loads(kept.removeprefix(key))
    result = work_out()
    with suppress(OSError), scratch_path(file.parent) as draft:
        file.parent.mkdir(exist_ok=True)
        draft.write_bytes(key + pickle.dumps(result))
        draft.replace(file)
    return result


@cache
def module_digest(module: str) -> str:
    """The digest of one of our modules."""
    (path,) = _files_of(_ROOT, module.split("."))
    return kept_for_release(module, lambda: source_digest(path))


def source_digest(start: Path) -> str:
    """Changes with the file, or with any that it imports, at its top or inside a function.

    Installed libraries are left out. A user's own modules count, wherever they are.
    """
    digests: dict[Path, str] = {}
    waiting = [start]
    while waiting:
        path = waiting.pop()
        if path not in digests:
            is_ours = str(path).startswith(tuple(f"{_ROOT}/{package}/" for package in _PACKAGES))
            digests[path] = (_digest_once if is_ours else file_digest)(path)
            waiting += (_imported_once if is_ours else _imported)(path)
    data = [
        file for path, pattern in _DATA_OF.items() if path in digests for file in path.parent.glob(pattern)
    ]
    return digest_of(
        [digests[path] for path in sorted(digests)], [file_digest(file) for file in sorted(data)]
    )


def _sources_in(folder: Path) -> Iterator[Path]:
    for parent, _, names in os.walk(folder):
        yield from (Path(parent, name) for name in names if name.endswith((".py", ".sql", ".yml", ".csv")))


def _imported(path: Path) -> list[Path]:
    try:
        return _files_named_in(ast.parse(path.read_bytes()), path, _folder_that_holds)
    except (SyntaxError, ValueError):
        return []


def _imported_by_ours(path: Path) -> list[Path]:
    """Our files start each import on a line of its own, and those lines parse in a tenth of the time."""
    return _files_named_in(
        ast.parse(b"\n".join(_IMPORT_LINE.findall(path.read_bytes()))),
        path,
        dict.fromkeys(_PACKAGES, _ROOT).get,
    )


def _files_named_in(
    tree: ast.Module, path: Path, folder_that_holds: Callable[[str], Path | None]
) -> list[Path]:
    files: list[Path] = []
    for statement in _import_statements(tree):
        is_from = isinstance(statement, ast.ImportFrom)
        package = (getattr(statement, "module", None) or "").split(".") if is_from else []
        for alias in statement.names:
            parts = [part for part in (*package, *alias.name.split(".")) if part]
            # A module that finds others by name or by listing its folder depends on them all.
            if (
                parts[0] in ("pkgutil", "importlib")
                and path != _SUITES
                and _may_list_its_folder(path, parts[0])
            ):
                files += path.parent.glob("*.py")
            level = getattr(statement, "level", 0)
            if folder := path.parents[level - 1] if level else folder_that_holds(parts[0]):
                files += _files_of(folder, parts) + (_files_of(folder, parts[:-1]) if is_from else [])
    return list(dict.fromkeys(files))


def _may_list_its_folder(path: Path, library: str) -> bool:
    return not path.is_relative_to(_ROOT) or (library == "pkgutil" and path.name == "__init__.py")


# Our own files do not change under a running process: what it imported is what it runs.
_digest_once = cache(file_digest)
_imported_once = cache(_imported_by_ours)


def _import_statements(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    """Quicker than ast.walk, since it never enters an expression."""
    for part in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, part, ()):
            if isinstance(child, ast.Import | ast.ImportFrom):
                yield child
            else:
                yield from _import_statements(child)


def _files_of(folder: Path, parts: list[str]) -> list[Path]:
    # Asked thousands of times, where pathlib would take ten times as long.
    base = "/".join([str(folder), *parts])
    places = [f"{base}.py"] * bool(parts) + [f"{base}/__init__.py"]
    return [Path(place) for place in places if os.access(place, os.F_OK)][:1]


def _folder_that_holds(package: str) -> Path | None:
    if package in _PACKAGES:
        return _ROOT
    if package in sys.stdlib_module_names:
        return None
    spec = PathFinder.find_spec(package)
    place = next(iter(spec.submodule_search_locations or ()), spec.origin) if spec else None
    folder = Path(place).resolve().parent if place else None
    is_installed = folder and (
        folder.name.endswith("-packages") or any(map(folder.is_relative_to, _INSTALLED))
    )
    return None if is_installed else folder
