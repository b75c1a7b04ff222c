"""Cboe's volatility indices, recomputed from the chains, beside their published closes."""

import polars as pl

from analytics.vol_index import SKEW, VOL_INDICES, VolIndex, choose_terms, index_level, moment_at
from assets import columns as c
from assets.marts.doubts import doubting
from assets.marts.option_columns import NOT_A_CLOSE, first_reason
from assets.marts.options._terms import why_no_terms
from assets.marts.options.chain_contracts import with_stand_ins
from assets.marts.rules import IS_OK
from assets.marts.series import index_closes
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, day, points, text, variance
from expectations.rules import between, equal, holds, known, one_of, positive

_INDICES = (*VOL_INDICES, SKEW)
_RULES = (
    one_of("index_is_known", "The index is one of Cboe's.", pl.col("index_name"), [i.name for i in _INDICES]),
    positive("computed_is_positive", "A recomputed index is positive.", "computed"),
    equal(
        "difference_adds_up",
        "The difference is computed less published.",
        pl.col("difference"),
        pl.col("computed") - pl.col("published"),
    ),
    holds(
        "ok_rows_are_compared",
        "A row has a difference if and only if it is ok.",
        IS_OK.eq_missing(pl.col("difference").is_not_null()),
    ),
    known(
        between(
            "computed_is_near_published",
            "An index recomputed from a closing chain is within 1% of the published close.",
            pl.col("difference") / pl.col("published"),
            -0.01,
            0.01,
        )
    ),
)

TABLE = Table(
    "marts.vol_indices_daily",
    "A volatility index on a day that has its published close, its option chain, or both.",
    ("trade_date", "index_name"),
    (
        c.TRADE_DATE,
        text("index_name", "VIX, VIX9D, VIX3M, VIX6M, VVIX or SKEW."),
        points("computed", "The index by Cboe's method, from the day's chain."),
        points("published", "Cboe's published close."),
        points("difference", "Computed less published; NULL unless the chain is a closing snapshot."),
        c.SNAPSHOT,
        day("near_expiry_date", "The nearer of the two option expiries used."),
        day("next_expiry_date", "The further of the two option expiries used."),
        variance("near_variance", "Cboe's variance of the nearer expiry."),
        variance("next_variance", "Cboe's variance of the further expiry."),
        c.STATUS,
    ),
    rules=_RULES,
)


def _vol_indices(inputs: Inputs) -> pl.DataFrame:
    expiries, series = with_stand_ins(inputs["marts.option_expiries_daily"]), inputs["staging.series"]
    chains = expiries["trade_date", "underlying", "snapshot"].unique()
    return pl.concat(_one_index(index, chains, expiries, series) for index in _INDICES)


def _one_index(
    index: VolIndex, chains: pl.DataFrame, expiries: pl.DataFrame, series: pl.DataFrame
) -> pl.DataFrame:
    chains = chains.filter(underlying=index.underlying)["trade_date", "snapshot"]
    published = index_closes(series, index.name, "published")
    is_close = pl.col("snapshot") == "close"
    days = index.horizon_days
    level = 100 - 10 * moment_at("skewness", days) if index is SKEW else index_level(days)
    return (
        chains.join(published, on="trade_date", how="full", coalesce=True)
        .join(choose_terms(expiries, index, ["skewness"]), on="trade_date", how="left")
        .with_columns(index_name=pl.lit(index.name), computed=pl.when(level > 0).then(level))
        .with_columns(
            difference=pl.when(is_close).then(pl.col("computed") - pl.col("published")),
            status=first_reason(
                (pl.col("snapshot").is_null(), f"no {index.underlying} option chain"),
                *why_no_terms(days),
                (
                    pl.col("computed").is_null(),
                    f"extrapolated {'level' if index is SKEW else 'variance'} is not positive",
                ),
                (~is_close, NOT_A_CLOSE),
                (pl.col("published").is_null(), "no published close"),
            ),
        )
    )


_NAME = pl.col("index_name")
_USES = {index.name: _NAME.eq(index.name) for index in _INDICES} | {
    "SPX chain": _NAME != "VVIX",
    "VIX chain": _NAME == "VVIX",
}
MODELS = (
    doubting(Model((TABLE,), ("marts.option_expiries_daily", "staging.series"), _vol_indices), where=_USES),
    weekly(TABLE),
)
