"""Keeps a library from importing what it seldom needs, until it does."""

import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any


@contextmanager
def missing(*names: str) -> Iterator[None]:
    """For packages that the library does without."""
    hidden: dict[str, Any] = dict.fromkeys(set(names) - sys.modules.keys())
    sys.modules.update(hidden)
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


@contextmanager
def put_off(name: str, members: Collection[str] = ()) -> Iterator[None]:
    """Code that imports the module meanwhile gets one that asks the real one for its attributes.

    `members` may even be imported by name, by code that only calls them or reads their attributes.
    """
    stand_in = ModuleType(name)

    def withdraw() -> None:
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]

    def attribute(wanted: str) -> object:
        if members and wanted == "__path__" and sys.modules.get(name) is stand_in:
            # Python asks for it at each import by name.
            raise AttributeError(wanted)
        withdraw()
        return getattr(import_module(name), wanted)

    vars(stand_in).update({x: _Member(partial(attribute, x)) for x in members}, __getattr__=attribute)
    sys.modules.setdefault(name, stand_in)
    try:
        yield
    finally:
        withdraw()
        for member in members:
            delattr(stand_in, member)


class _Member:
    def __init__(self, real: Callable[[], Any]) -> None:
        self._real = real

    def __getattr__(self, name: str) -> object:
        return getattr(self._real(), name)

    def __call__(self, *arguments: object, **keywords: object) -> object:
        return self._real()(*arguments, **keywords)
