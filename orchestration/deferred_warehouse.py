"""The warehouse resource, opened by the first step that uses it: downloads run without the build lock."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, cast

import dagster as dg

from assets.graph.resource import Warehouse, warehouse_resource


class _Deferred:
    def __init__(self, open_warehouse: Callable[[], Warehouse]) -> None:
        self._warehouse = cache(open_warehouse)

    def __getattr__(self, name: str) -> Any:
        # Dagster probes every resource for special attributes.
        if name not in Warehouse.__dataclass_fields__:
            raise AttributeError(name)
        return getattr(self._warehouse(), name)


@dg.resource(description=warehouse_resource.description, config_schema=warehouse_resource.config_schema)
def deferred_warehouse(context: dg.InitResourceContext) -> Iterator[_Deferred]:
    opened = contextmanager(cast(Callable[..., Iterator[Warehouse]], warehouse_resource.resource_fn))
    with ExitStack() as stack:
        yield _Deferred(lambda: stack.enter_context(opened(context)))
