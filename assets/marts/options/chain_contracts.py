"""The VIX futures of each day with an option chain, and what the SPX and VIX options say about them."""

from datetime import timedelta

import polars as pl

from analytics.calendars import OPTIONS_OPEN
from analytics.convexity import forward_variances
from analytics.expiries import minutes_between, one_class_per_expiry
from assets import columns as c
from assets.marts.option_columns import GRIDS, SIDES

CONTRACT_KEY = ["trade_date", "expiry_date"]
CHAIN_METHODS = ("cboe", "bkm")

_LISTED_MONTHS = 9
_VARIANCES = [f"variance_{method}{grid}" for method in CHAIN_METHODS for grid in GRIDS]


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


def with_spx_strips(contracts: pl.DataFrame, expiries: pl.DataFrame, fridays_for_all: bool) -> pl.DataFrame:
    """Add the forward variances by each of the papers' methods."""
    sound = expiries.filter(underlying="SPX", status=c.OK).with_columns(minutes="minutes_to_expiry")
    # A weekly future settles on a weekly SPX expiry, which monthly ones would only approximate.
    uses_fridays = ~pl.col("is_monthly") | fridays_for_all
    by_month = _valued(contracts.filter(~uses_fridays), sound.filter("is_monthly"), "monthly")
    by_month = by_month.drop_nulls("spx_expiries")
    # In a five-week month the front future outlives its monthly SPX expiry, and only weekly ones are left.
    rest = contracts.join(by_month, on=CONTRACT_KEY, how="anti")
    return pl.concat([by_month, _valued(rest, sound.filter("is_end_of_week"), "fridays")])


def _valued(contracts: pl.DataFrame, strips: pl.DataFrame, label: str) -> pl.DataFrame:
    rows = forward_variances(contracts, one_class_per_expiry(strips), _VARIANCES)
    return rows.with_columns(
        spx_expiries=pl.when(pl.col("forward_variance_cboe").is_not_null()).then(pl.lit(label))
    )


def with_vix_strips(contracts: pl.DataFrame, expiries: pl.DataFrame) -> pl.DataFrame:
    """Add the values of the contract's own options."""
    strips = one_class_per_expiry(expiries.filter(underlying="VIX")).select(
        *CONTRACT_KEY,
        *(f"convexity_correction{grid}{side}" for grid in GRIDS for side in SIDES),
        parity_future=pl.when(status=c.OK).then("forward"),
        vix_status="status",
    )
    return contracts.join(strips, on=CONTRACT_KEY, how="left")


def chains_differ_in_time() -> pl.Expr:
    """True if the day's two chains were quoted too far apart to be one portfolio."""
    return ((pl.col("spx_time") - pl.col("vix_time")).abs() > timedelta(minutes=15)).fill_null(False)
