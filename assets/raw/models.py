"""From the readers' output to the raw tables."""

import polars as pl
from pydantic import Field, field_validator

from assets.model import Inputs, Model, Options
from assets.raw import parsed, tables
from assets.raw.chain_choice import choose_chains
from assets.raw.parse import CHAIN_LAYOUTS
from assets.schema import Table


class ChainOptions(Options):
    vendor_priority: list[str] = Field(
        [], description="Layouts to prefer where several cover a day, best first. The rest keep their order."
    )

    @field_validator("vendor_priority")
    @classmethod
    def _are_known(cls, layouts: list[str]) -> list[str]:
        if unknown := set(layouts) - set(CHAIN_LAYOUTS):
            raise ValueError(f"no layout is named {min(unknown)}; there are {', '.join(CHAIN_LAYOUTS)}")
        return layouts


def _chains(inputs: Inputs, options: ChainOptions) -> pl.DataFrame:
    priority = list(dict.fromkeys([*options.vendor_priority, *CHAIN_LAYOUTS]))
    return choose_chains(inputs[parsed.CHAINS.name], priority)


def _chosen_quotes(inputs: Inputs) -> pl.DataFrame:
    quotes, chains = inputs[parsed.QUOTES.name], inputs[tables.OPTION_CHAINS.name]
    passed_over = chains.filter(~pl.col("is_chosen"))
    if passed_over.is_empty():
        return quotes
    return quotes.join(passed_over, on=tables.OPTION_CHAINS.key, how="anti", maintain_order="left")


def _as_read(table: Table, source: Table) -> Model:
    return Model((table,), (source.name,), lambda inputs: inputs[source.name])


MODELS = (
    _as_read(tables.FUTURES, parsed.FUTURES),
    _as_read(tables.SERIES, parsed.SERIES),
    _as_read(tables.INTRADAY_SERIES, parsed.INTRADAY),
    Model((tables.OPTION_CHAINS,), (parsed.CHAINS.name,), _chains, ChainOptions),
    Model(
        (tables.OPTION_QUOTES,),
        (parsed.QUOTES.name, tables.OPTION_CHAINS.name),
        _chosen_quotes,
        by_month=True,
    ),
)
