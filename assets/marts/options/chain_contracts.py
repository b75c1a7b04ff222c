"""The VIX futures of each day that has an option chain or a published index."""

from datetime import timedelta

import polars as pl

from analytics.calendars import OPTIONS_OPEN, spx_monthly_expiry
from analytics.expiries import minutes_between

CONTRACT_KEY = ["trade_date", "expiry_date"]

_LISTED_MONTHS = 9


def with_calendar(contracts: pl.DataFrame, monthly_expiries: pl.DataFrame) -> pl.DataFrame:
    """Add `is_monthly`, `contract_rank` and `days_to_expiry`, which need no futures file."""
    monthly = monthly_expiries["expiry_date"].sort()
    months_to = {
        name: monthly.search_sorted(contracts[name], "right").cast(pl.Int64) for name in CONTRACT_KEY
    }
    is_monthly = pl.col("expiry_date").is_in(monthly.implode())
    return contracts.with_columns(
        is_monthly=is_monthly,
        contract_rank=pl.when(is_monthly).then(months_to["expiry_date"] - months_to["trade_date"]),
        days_to_expiry=(pl.col("expiry_date") - pl.col("trade_date")).dt.total_days(),
    )


def chain_contracts(
    expiries: pl.DataFrame, futures: pl.DataFrame, monthly_expiries: pl.DataFrame
) -> pl.DataFrame:
    """On days with a chain: the next nine monthly contracts, and any other that has a future or options.

    They have the chains' `spx_snapshot`, `spx_time`, `vix_snapshot` and `vix_time`, and `minutes` to settle.
    """
    others = (futures.select(CONTRACT_KEY), expiries.filter(underlying="VIX").select(CONTRACT_KEY))
    contracts = listed_contracts(expiries.select("trade_date").unique(), pl.concat(others), monthly_expiries)
    for name in ("spx", "vix"):
        times = {f"{name}_snapshot": "snapshot", f"{name}_time": "valuation_time"}
        chains = expiries.filter(underlying=name.upper()).select("trade_date", **times).unique()
        contracts = contracts.join(chains, on="trade_date", how="left")
    settlement = pl.col("expiry_date").dt.combine(OPTIONS_OPEN)
    return contracts.with_columns(minutes=minutes_between(pl.col("spx_time"), settlement))


def listed_contracts(
    days: pl.DataFrame, others: pl.DataFrame, monthly_expiries: pl.DataFrame
) -> pl.DataFrame:
    """On each of the days: the next nine monthly contracts, and those of `others`."""
    monthly = monthly_expiries["expiry_date"].sort()
    first = monthly.search_sorted(days["trade_date"], "right").cast(pl.Int64)
    by_calendar = (
        days.with_columns(place=pl.int_ranges(first, first + _LISTED_MONTHS))
        .explode("place")
        .join(monthly.to_frame().with_columns(place=pl.int_range(pl.len())), on="place")
    )
    sources = (by_calendar, others.join(days, on="trade_date", how="semi"))
    contracts = pl.concat(source.select(CONTRACT_KEY) for source in sources).unique()
    return with_calendar(contracts.filter(pl.col("expiry_date") > pl.col("trade_date")), monthly_expiries)


def with_stand_ins(expiries: pl.DataFrame) -> pl.DataFrame:
    """Where a chain with monthly SPX expiries has only the PM class of one, that counts as monthly."""
    third_fridays = [
        day
        for day in expiries["expiry_date"].drop_nulls().unique()
        if day == spx_monthly_expiry(day.year, day.month)
    ]
    is_monthly, chain = pl.col("is_monthly"), ["trade_date", "underlying"]
    stands_in = (pl.col("root") == "SPXW") & pl.col("expiry_date").is_in(
        pl.Series(third_fridays, dtype=pl.Date).implode()
    )
    few = (
        expiries[*chain, "expiry_date", "root", "is_monthly"].with_row_index().filter(is_monthly | stands_in)
    )
    is_missing = is_monthly.any().over(chain) & ~is_monthly.any().over(*chain, "expiry_date")
    places = few.filter(stands_in & is_missing)["index"]
    return expiries.with_columns(expiries["is_monthly"].clone().scatter(places, True))


def chains_differ_in_time() -> pl.Expr:
    """True if the day's two chains were quoted too far apart to be one portfolio."""
    return ((pl.col("spx_time") - pl.col("vix_time")).abs() > timedelta(minutes=15)).fill_null(False)
