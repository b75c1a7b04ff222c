"""What must hold of the files' rows once they are read."""

import polars as pl

from expectations.rules import Rule, between, equal, holds, one_of, warn

_NOT_EXPIRED = holds(
    "not_after_expiry", "Nothing trades after its expiry.", pl.col("trade_date") <= pl.col("expiry_date")
)
_HAS_VALUE = holds("value_is_present", "Every row has a value.", pl.col("value").is_not_null())
_IS_CONTRACT = (
    pl.col("option_type").is_in(["C", "P"])
    & (pl.col("strike") > 0)
    & pl.col("underlying").is_in(["SPX", "VIX"])
    & (pl.col("trade_date") <= pl.col("expiry_date"))
)

SUITES: dict[str, tuple[Rule, ...]] = {
    "meta.loads": (
        equal(
            "rows_add_up",
            "Rows read are rows loaded plus rows set aside.",
            pl.col("rows_read"),
            pl.col("rows_loaded") + pl.col("rows_set_aside"),
        ),
        warn(
            holds(
                "files_were_taken",
                "No file is refused.",
                ~pl.col("status").is_in(["refused", "partly loaded"]),
            )
        ),
    ),
    "raw.futures": (
        _NOT_EXPIRED,
        between(
            "prices_are_not_negative", "No price is negative.", pl.min_horizontal("settle", "close"), low=0
        ),
    ),
    "raw.series": (_HAS_VALUE,),
    "raw.intraday_series": (_HAS_VALUE,),
    "raw.option_chains": (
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
    "raw.option_quotes": (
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
}
