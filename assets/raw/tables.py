"""The raw tables: what the loaded files say, before any cleaning."""

from dataclasses import replace

import polars as pl

from assets import columns as c
from assets.raw import parsed
from assets.schema import Column, Table, flag, number, text
from expectations.rules import Rule, between, holds, not_null, one_of, ordered

_HAS_VALUE = not_null("value_is_present", "Every row has a value.", "value")
_IS_CONTRACT = (
    pl.col("option_type").is_in(["C", "P"])
    & (pl.col("strike") > 0)
    & pl.col("underlying").is_in(["SPX", "VIX"])
    & (pl.col("trade_date") <= pl.col("expiry_date"))
)


def of_every_file(
    name: str, description: str, source: Table, *extra: Column, rules: tuple[Rule, ...] = ()
) -> Table:
    key = (*source.key[1:], "load_id", "part")
    place = [column for column in source.columns if column.name in ("part", "line")]
    values = [column for column in source.columns if column not in place]
    return Table(name, description, key, (*values, *extra, c.LOAD_ID, *place), rules)


FUTURES = of_every_file(
    "raw.futures",
    "A VIX future on a day in one file, as written: zeros stand, and prices before 2007-03-26 are times ten.",
    parsed.FUTURES,
    number("price_scale", "What the row's prices must be divided by to be in today's scale: 10 or 1."),
    rules=(
        ordered("not_after_expiry", "Nothing trades after its expiry.", "trade_date", "expiry_date"),
        between(
            "prices_are_not_negative", "No price is negative.", pl.min_horizontal("settle", "close"), low=0
        ),
    ),
)
SERIES = of_every_file(
    "raw.series", "A daily value of a series in one file.", parsed.SERIES, rules=(_HAS_VALUE,)
)
INTRADAY_SERIES = of_every_file(
    "raw.intraday_series", "An intraday bar in one file.", parsed.INTRADAY, rules=(_HAS_VALUE,)
)
_CHAINS = of_every_file(
    "raw.option_chains",
    "One underlying's quotes on one day in one file, and whether they were chosen.",
    parsed.CHAINS,
    flag("is_chosen", "True if these quotes are in raw.option_quotes."),
    text("choice", "chosen, held back, or why another file's quotes were preferred."),
    flag(
        "is_held_back",
        "True if a finding keeps the chain from staging. It is chosen only for want of another.",
    ),
    rules=(
        one_of(
            "snapshot_is_known",
            "The snapshot is known.",
            pl.col("snapshot"),
            ["close", "intraday", "overnight"],
        ),
        holds(
            "each_day_has_a_chain",
            "Each underlying and day has a chosen chain.",
            pl.col("is_chosen").any().over("trade_date", "underlying"),
        ),
    ),
)
OPTION_CHAINS = replace(_CHAINS, columns=tuple(x for x in _CHAINS.columns if x.name != "sides"))
OPTION_QUOTES = Table(
    "raw.option_quotes",
    "An option quote, from the chain that was chosen for its day.",
    parsed.QUOTES.key[1:],
    (*parsed.QUOTES.columns[1:], c.LOAD_ID),
    rules=(
        holds(
            "is_a_contract",
            "A quote is of an unexpired SPX or VIX call or put with a positive strike.",
            _IS_CONTRACT,
        ),
        holds(
            "prices_are_not_negative",
            "No bid or ask is negative.",
            (pl.col("bid") >= 0) & (pl.col("ask") >= 0),
        ),
    ),
)
