"""The raw and the staging table of each kind of source in assets/raw/sources."""

from collections.abc import Iterator

import polars as pl

from assets import columns as c
from assets.model import Inputs, Model
from assets.raw.source_kind import SourceKind
from assets.raw.sources import SOURCE_KINDS
from assets.raw.tables import of_every_file
from assets.schema import Table
from expectations.rules import not_null, warn


def _models(kind: SourceKind) -> Iterator[Model]:
    key = (kind.subject, kind.day)
    rules = (warn(not_null("value_is_present", f"Every row has its {kind.value}.", kind.value)),)
    raw = of_every_file(
        f"raw.{kind.name}", f"{kind.description} Every file's rows.", kind.parsed, rules=rules
    )
    staging = Table(
        f"staging.{kind.name}",
        f"{kind.description} Of several files, the one that reaches furthest counts.",
        key,
        (*kind.fields, c.LOAD_ID),
        rules,
    )

    def newest(inputs: Inputs) -> pl.DataFrame:
        reach = pl.col(kind.day).max().over("load_id", "part", kind.subject)
        rows = inputs[raw.name].sort(reach, "load_id", "part")
        return rows.unique(key, keep="last", maintain_order=True)

    yield Model((raw,), (kind.parsed.name,), lambda inputs: inputs[kind.parsed.name])
    yield Model((staging,), (raw.name,), newest)


MODELS = tuple(model for kind in SOURCE_KINDS for model in _models(kind))
