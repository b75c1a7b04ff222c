"""From the readers' output to the raw tables."""

from datetime import date

import polars as pl
from pydantic import Field, field_validator

from assets.model import Inputs, Model, Options
from assets.raw import parsed, tables
from assets.raw.chain_choice import choose_chains
from assets.raw.quality.standings import REPLACED
from assets.schema import Table

# Until this day, VIX futures were quoted at ten times the index.
_RESCALING_DAY = date(2007, 3, 26)


def _chain_layouts() -> tuple[str, ...]:
    # The layouts take longer to import than the other raw tables take to build.
    from assets.raw.layouts.chains import CHAIN_LAYOUTS

    return CHAIN_LAYOUTS


class ChainOptions(Options):
    vendor_priority: list[str] = Field(
        [], description="Layouts to prefer where several cover a day, best first. The rest keep their order."
    )

    @field_validator("vendor_priority")
    @classmethod
    def _are_known(cls, layouts: list[str]) -> list[str]:
        if unknown := set(layouts) - set(known := _chain_layouts()):
            raise ValueError(f"no layout is named {min(unknown)}; there are {', '.join(known)}")
        return layouts


def _chains(inputs: Inputs, options: ChainOptions) -> pl.DataFrame:
    priority = list(dict.fromkeys([*options.vendor_priority, *_chain_layouts()]))
    held = (
        inputs["raw.doubted_rows"]
        .filter(kind="chain", effect="held back")
        .select(
            "trade_date",
            "load_id",
            "part",
            underlying=pl.col("subject").str.strip_suffix(" chain"),
            is_held_back=True,
        )
    )
    chains = inputs[parsed.CHAINS.name].join(held, on=tables.OPTION_CHAINS.key, how="left")
    replaced = inputs["raw.file_standings"].filter(standing=REPLACED)["load_id"].implode()
    chains = chains.with_columns(
        pl.col("is_held_back").fill_null(False), is_replaced=pl.col("load_id").is_in(replaced)
    )
    return choose_chains(chains, priority)


def _futures(inputs: Inputs) -> pl.DataFrame:
    # Some archives have already divided the old prices. No future of those years stood above 25,
    # nor, times ten, below 100.
    is_times_ten = (pl.col("trade_date") < _RESCALING_DAY) & (
        pl.max_horizontal("settle", "close", "high", "bid") > 50
    )
    return inputs[parsed.FUTURES.name].with_columns(
        price_scale=pl.when(is_times_ten).then(10.0).otherwise(1.0)
    )


def _chosen_quotes(inputs: Inputs) -> pl.LazyFrame:
    quotes, chains = inputs.scan(parsed.QUOTES.name), inputs[tables.OPTION_CHAINS.name]
    passed_over = chains.filter(~pl.col("is_chosen"))
    if passed_over.is_empty():
        return quotes
    return quotes.join(passed_over.lazy(), on=tables.OPTION_CHAINS.key, how="anti", maintain_order="left")


def _as_read(table: Table, source: Table) -> Model:
    return Model((table,), (source.name,), lambda inputs: inputs[source.name])


MODELS = (
    Model((tables.FUTURES,), (parsed.FUTURES.name,), _futures),
    _as_read(tables.SERIES, parsed.SERIES),
    _as_read(tables.INTRADAY_SERIES, parsed.INTRADAY),
    Model(
        (tables.OPTION_CHAINS,),
        (parsed.CHAINS.name, "raw.doubted_rows", "raw.file_standings"),
        _chains,
        ChainOptions,
    ),
    Model(
        (tables.OPTION_QUOTES,),
        (parsed.QUOTES.name, tables.OPTION_CHAINS.name),
        _chosen_quotes,
        by_month=True,
        kind="view",
        sql='from "parsed.quotes" anti join (from "raw.option_chains" where not is_chosen) '
        f"using ({', '.join(tables.OPTION_CHAINS.key)})",
    ),
)
