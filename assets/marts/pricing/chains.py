"""What the methods that price from option chains share."""

import polars as pl

from assets import columns as c
from assets.marts.options.chain_contracts import CONTRACT_KEY, chain_contracts
from assets.marts.pricing.method import Market, Source

CHAINS = Source("chains", "SPX options", ("SPX chain", "yields"))
VIX_OPTIONS = ("VIX chain",)
EXPIRIES = "marts.option_expiries_daily"
TABLES = (EXPIRIES, "staging.option_chains", "marts.futures_daily", "staging.monthly_expiries")
_SPX, _VIX = pl.col("spx_snapshot"), pl.col("vix_snapshot")
_LAST_DAY = pl.col("expiry_date").dt.offset_by("30d")


def contracts(market: Market) -> pl.DataFrame:
    futures = market["marts.futures_daily"].select(CONTRACT_KEY)
    # A closing chain is valued at the options' close, whenever its vendor took the quotes.
    early = (pl.col("valuation_time") - pl.col("quote_time")).dt.total_seconds() / 60
    chains = market["staging.option_chains"].select(
        "trade_date",
        "underlying",
        "unclassed_expiries",
        is_derived=pl.col("is_derived").any().over("trade_date"),
        minutes_before_close=early,
    )
    rows = chain_contracts(market[EXPIRIES], futures, market["staging.monthly_expiries"])
    return rows.join(
        chains.filter(underlying="SPX").drop("underlying"), on="trade_date", how="left"
    ).with_columns(
        is_unclassed=pl.col("unclassed_expiries").str.contains(_LAST_DAY.dt.to_string(), literal=True),
        snapshot=pl.coalesce(pl.when(_SPX != "close").then(_SPX), _VIX, _SPX),
        why_no_variance=pl.when(_SPX.is_null())
        .then(pl.lit("no SPX option chain"))
        .otherwise(pl.lit("no usable SPX expiries around the settlement and 30 days later")),
    )


def with_corrections(rows: pl.DataFrame, vix_expiries: pl.DataFrame, *values: pl.Expr | str) -> pl.DataFrame:
    """Add the `values` of each contract's own options, from their one row of `vix_expiries`."""
    status = pl.col("vix_status")
    own = vix_expiries.select(
        *CONTRACT_KEY, *values, parity_future=pl.when(status=c.OK).then("forward"), vix_status="status"
    )
    return rows.join(own, on=CONTRACT_KEY, how="left").with_columns(
        why_no_correction=pl.coalesce(
            pl.when(_VIX.is_null()).then(pl.lit("no VIX option chain")),
            pl.when(status.is_null()).then(pl.lit("no VIX options of this expiry")),
            pl.when(status != c.OK).then("VIX options: " + status),
        )
    )
