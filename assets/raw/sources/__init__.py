"""A module here that defines SOURCE is a kind of source by itself."""

import pkgutil
from importlib import import_module

from assets.raw.source_kind import SourceKind

SOURCE_KINDS: tuple[SourceKind, ...] = tuple(
    import_module(f"{__name__}.{module.name}").SOURCE for module in pkgutil.iter_modules(__path__)
)
