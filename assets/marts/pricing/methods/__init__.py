"""The pricing methods. A module here that defines METHODS adds them to every mart, check and report."""

import pkgutil
from importlib import import_module

import polars as pl

from assets.marts.doubts import doubts_in
from assets.marts.pricing.method import Method

_FOUND: list[Method] = [
    method
    for module in pkgutil.iter_modules(__path__)
    for method in getattr(import_module(f"{__name__}.{module.name}"), "METHODS", ())
]
#: Those that may value a contract, best first.
PREFERRED = {m.name: m for m in sorted(_FOUND, key=lambda m: m.preference or 0) if m.preference is not None}
BY_NAME = PREFERRED | {method.name: method for method in _FOUND}
SOURCES = {method.source.name: method.source for method in BY_NAME.values()}
#: Each source's best method, by the source's name.
BEST_OF = {method.source.name: method for method in reversed(PREFERRED.values())}
_BOUND_INPUTS = ["future", *(name for source in SOURCES.values() for name in source.inputs)]
#: For marts.convexity_daily: the row's doubt is about its bound or its future, and not only its correction.
IS_BOUND_DOUBTED = (
    doubts_in(pl.col("status")).str.split(", ").list.eval(pl.element().is_in(_BOUND_INPUTS)).list.any()
).fill_null(False)


def source_of(method: pl.Expr) -> pl.Expr:
    names = {name: found.source.name for name, found in BY_NAME.items()}
    return method.replace_strict(names, default=None, return_dtype=pl.String)


def inputs_of(*, bound: pl.Expr | None = None, correction: pl.Expr | None = None) -> dict[str, pl.Expr]:
    """For `doubting`: which rows rest on each input, given the methods of their bound and correction."""
    uses: dict[str, pl.Expr] = {}
    for name, method in BY_NAME.items():
        for column, inputs in ((bound, method.source.inputs), (correction, method.correction_inputs)):
            if column is not None:
                uses |= {used: uses.get(used, pl.lit(False)) | (column == name) for used in inputs}
    return uses
