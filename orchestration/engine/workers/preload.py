"""What is loaded once for all workers, before they are forked.

Nothing here may run a query of Polars or DuckDB: a forked process would wait in vain for their threads.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# Much of Great Expectations' import goes to these, for charts, webhooks and tests that no rule uses.
_NOT_FOR_CHECKS = ("altair", "jsonschema", "requests", "scipy.stats")
_FOR_TASKS = ("orchestration.engine.building.tasks", "orchestration.loader.sql_engine")
_FOR_MARTS = ("holidays", "statsmodels.regression.linear_model")


def preload(*, for_marts: bool, for_users: bool) -> None:
    # It does without SQLAlchemy if that is missing, but a user's model might want its SQL sources.
    with _imported_at_first_use(_NOT_FOR_CHECKS), nullcontext() if for_users else _missing("sqlalchemy"):
        import_module("great_expectations")
    for name in (*_FOR_TASKS, *_FOR_MARTS * for_marts):
        import_module(name)
    if for_marts:
        _start_numba()


def _start_numba() -> None:
    """The first kernel that it loads costs more than all the others."""
    from analytics.kernels.arrays import kernel_array
    from analytics.kernels.layout import pair_quotes

    prices = kernel_array([1.0])
    pair_quotes(kernel_array([0], int).copy(), prices, kernel_array([True], bool), prices, prices)


@contextmanager
def _missing(name: str) -> Iterator[None]:
    modules: dict[str, Any] = sys.modules
    modules.setdefault(name, None)
    try:
        yield
    finally:
        if modules[name] is None:
            del modules[name]


@contextmanager
def _imported_at_first_use(names: tuple[str, ...]) -> Iterator[None]:
    """Code that imports one of them meanwhile gets a module that asks the real one for its attributes."""
    stand_ins = {name: ModuleType(name) for name in names if name not in sys.modules}

    def withdraw(name: str) -> None:
        if sys.modules.get(name) is stand_ins[name]:
            del sys.modules[name]

    def attribute(name: str, wanted: str) -> object:
        withdraw(name)
        return getattr(import_module(name), wanted)

    for name, module in stand_ins.items():
        vars(module)["__getattr__"] = partial(attribute, name)
    sys.modules.update(stand_ins)
    try:
        yield
    finally:
        for name in stand_ins:
            withdraw(name)
