"""Spares Python a cost of deep calls.

It keeps its frames in blocks of 16 KB, which it maps and unmaps each time that a call crosses the end of one.
That takes a sixth of the time to import Great Expectations. One large frame brings a block that has room for
all the calls below it.
"""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def with_room(
    function: Callable[_Arguments, _Result], *arguments: _Arguments.args, **keywords: _Arguments.kwargs
) -> _Result:
    return function(*arguments, **keywords)


with_room.__code__ = with_room.__code__.replace(co_stacksize=1 << 15)
