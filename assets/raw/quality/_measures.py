"""The few numbers by which a chain is judged. This is the judging's only pass over the quotes."""

import numpy as np
import polars as pl

from analytics.expiries import MINUTES_PER_YEAR, minutes_between, with_settlement
from analytics.rates import parity_rates
from analytics.strips import value_strips
from analytics.vol_index import VOL_INDICES, choose_terms, index_level
from assets import columns as c
from assets.marts.options.strip_layout import StripLayout, lay_out
from assets.raw.chain_choice import rival_chains
from assets.raw.quality.tolerances import LIMITS
from assets.schema import Table, count, day, number, points, text
from expectations.rules import not_null

_DAY = ["trade_date", "underlying"]
_FILE_DAY = [*_DAY, "load_id", "part"]
_VIX = next(index for index in VOL_INDICES if index.name == "VIX")
_NEAR_DAYS, _RATE_DAYS = 75, 400
# The parity slope is taken between strikes this many places apart, so that a tick does not tilt it.
_SLOPE_STEP = 6
# A forward rises by the rate less the dividends, which were 1% to 3% a year in all years with chains.
_DIVIDEND_YIELD = 0.018

MEASURES = Table(
    "raw.chain_measures",
    "What the quotes of a chain in one file imply. Files that make up one chain are measured together.",
    tuple(_FILE_DAY),
    (
        *(c.TRADE_DATE, c.UNDERLYING, c.LOAD_ID, c.PART, c.SNAPSHOT),
        count("rival", "Numbers the day's chains from 0. Files that make up one chain share it."),
        points("level", "By put-call parity: the S&P 500, or for VIX options the future of level_expiry."),
        day("level_expiry", "The expiry that gave the level: the first; for VIX, the first monthly."),
        points("volatility", "SPX only: the VIX by Cboe's method."),
        number("parity_slope", "How much put less call rises for each point of strike. It should be near 1."),
        number("parity_rate", "SPX only: the rate that put-call parity implies.", "decimal a year"),
        text("fingerprint", "Sums of the bids and asks of each monthly expiry, which show a copy."),
        count("expired_quotes", "Live quotes that the file has for options that had expired."),
        points("time_value", "SPX only: the second highest bid for time, of options that expire today."),
    ),
    rules=(not_null("rival", "Each file belongs to one of the day's chains.", "rival"),),
)


def measure_chains(quotes: pl.DataFrame, chains: pl.DataFrame) -> pl.DataFrame:
    """A row of MEASURES for each row of `chains`, the readers' list, that has quotes."""
    chains = rival_chains(chains.join(quotes.select(pl.col("trade_date").unique()), on="trade_date"))
    rivals = chains.partition_by("rival")
    measured = []
    for files in rivals:
        own = quotes.join(files, on=_FILE_DAY, how="semi", maintain_order="left") if rivals[1:] else quotes
        times = files.group_by(_DAY).agg(pl.col("quote_time").max()).with_row_index("chain")
        rows = files.join(_measures(lay_out(own), times), on=_DAY, how="left")
        # Prices that were derived from volatilities are not discounted.
        measured.append(rows.with_columns(parity_rate=pl.when(is_derived=False).then("rate")))
    return pl.concat([MEASURES.empty(), *map(MEASURES.conform, measured)])


def _measures(layout: StripLayout, times: pl.DataFrame) -> pl.DataFrame:
    minutes = minutes_between(pl.col("quote_time"), pl.col("settlement_time"))
    wait = (pl.col("expiry_date") - pl.col("trade_date")).dt.total_days()
    strips = with_settlement(layout.strips.with_columns(strip=pl.int_range(pl.len()), days_to_expiry=wait))
    strips = strips.join(times, on=_DAY, how="left", maintain_order="left")
    strips = strips.with_columns(minutes_to_expiry=minutes, years=minutes / MINUTES_PER_YEAR)
    days = pl.col("days_to_expiry")
    monthly = strips.filter("is_monthly", days.is_between(1, _RATE_DAYS))
    is_telling = pl.col("years").max().over(_DAY) > LIMITS.rate_days / 365
    rates = parity_rates(_pairs(layout, monthly.filter(is_telling, underlying="SPX")))
    rates = rates.with_columns(underlying=pl.lit("SPX"))
    # A third Friday's options may have settled in the morning, and kept the last evening's quotes.
    today = pl.col("trade_date").dt
    is_third = (today.weekday() == 5) & today.day().is_between(15, 21)
    expiring = strips.filter(days == 0, ~is_third, root="SPXW")
    bid = pl.min_horizontal(pl.col("call_bid", "put_bid").fill_null(0))
    time_value = _pairs(layout, expiring).group_by("chain").agg(time_value=bid.top_k(2).min())
    is_near = days.is_between(1, _NEAR_DAYS)
    is_usual = is_near & (pl.col("is_end_of_week") | pl.col("is_monthly"))
    # A chain with none of the usual expiries is measured by what it has.
    near = strips.filter(is_usual | ((days > 0) & ~is_usual.any().over(_DAY)))
    near = near.join(rates, on=_DAY, how="left", maintain_order="left")
    prices = _prices(layout, near)
    slopes = _slopes(near, prices)
    near = _valued(near.with_columns(pl.col("rate").fill_null(0)), prices)
    vix = index_level(_VIX.horizon_days)
    volatility = choose_terms(near, _VIX).select("trade_date", underlying=pl.lit("SPX"), volatility=vix)
    measures = times.select(*_DAY, "chain")
    for more in (_levels(near), volatility, rates):
        measures = measures.join(more, on=_DAY, how="left")
    for more in (slopes, _fingerprints(monthly, _prices(layout, monthly)), time_value):
        measures = measures.join(more, on="chain", how="left")
    return measures


def _prices(layout: StripLayout, strips: pl.DataFrame) -> dict[str, np.ndarray]:
    """The layout's arrays for these expiries, which are in its order."""
    is_wanted = np.isin(np.arange(len(layout.starts)), strips["strip"].to_numpy())
    is_wanted = np.repeat(is_wanted, layout.strips["strikes_listed"].to_numpy())
    return {name: values[is_wanted] for name, values in layout.arrays.items()}


def _owners(strips: pl.DataFrame) -> np.ndarray:
    return np.repeat(np.arange(strips.height), strips["strikes_listed"].to_numpy())


def _pairs(layout: StripLayout, strips: pl.DataFrame) -> pl.DataFrame:
    """The call and the put at each strike of these expiries."""
    prices = pl.DataFrame(_prices(layout, strips), nan_to_null=True)
    return strips.select("trade_date", "chain", "strip", "years")[_owners(strips)].hstack(prices)


def _valued(strips: pl.DataFrame, prices: dict[str, np.ndarray]) -> pl.DataFrame:
    if strips.is_empty():
        nothing = pl.lit(None, pl.Float64)
        return strips.with_columns(forward=nothing, variance_cboe=nothing, status=pl.lit(None, pl.String))
    sizes, years, rate = (strips[name].to_numpy() for name in ("strikes_listed", "years", "rate"))
    strike, call_bid, call_ask, put_bid, put_ask = prices.values()
    values = value_strips(
        strike, call_bid, call_ask, put_bid, put_ask, years, rate, starts=sizes.cumsum() - sizes, smile=False
    )
    return strips.hstack(values.expiries.select("forward", "variance_cboe", "status"))


def _levels(strips: pl.DataFrame) -> pl.DataFrame:
    is_vix = pl.col("underlying") == "VIX"
    carry = pl.when(is_vix).then(0).otherwise((pl.col("rate") - _DIVIDEND_YIELD) * pl.col("years"))
    level = pl.col("forward") / carry.exp()
    is_ok = pl.col("status") == c.OK
    strips = strips.filter(pl.col("forward") > 0, is_ok | ~is_ok.any().over(_DAY))
    strips = strips.sort(is_vix & ~pl.col("is_monthly"), "expiry_date", "root")
    # The median of three expiries outvotes one stale pair.
    level = pl.when(is_vix.first()).then(level.first()).otherwise(level.head(3).median())
    return strips.group_by(_DAY).agg(level=level, level_expiry=pl.first("expiry_date"))


def _slopes(strips: pl.DataFrame, prices: dict[str, np.ndarray]) -> pl.DataFrame:
    strike, call_bid, call_ask, put_bid, put_ask = prices.values()
    live = np.flatnonzero((call_bid > 0) & (put_bid > 0) & (call_ask >= call_bid) & (put_ask >= put_bid))
    difference, owner = (put_bid + put_ask - call_bid - call_ask) / 2, _owners(strips)
    low, high = live[:-_SLOPE_STEP], live[_SLOPE_STEP:]
    is_used = (owner[low] == owner[high]) & (strips["years"].to_numpy() < 0.5)[owner[low]]
    low, high = low[is_used], high[is_used]
    slope = (difference[high] - difference[low]) / (strike[high] - strike[low])
    return strips.select("chain")[owner[low]].with_columns(parity_slope=slope).group_by("chain").median()


def _fingerprints(strips: pl.DataFrame, prices: dict[str, np.ndarray]) -> pl.DataFrame:
    """In whole cents, so that the order of adding does not matter."""
    _, call_bid, call_ask, put_bid, put_ask = (np.fmax(values, 0) for values in prices.values())
    bids, asks = (
        pl.Series(np.bincount(_owners(strips), np.rint(side * 100), strips.height)).cast(
            pl.Int64, strict=False
        )
        for side in (call_bid + put_bid, call_ask + put_ask)
    )
    sums = strips.select("chain", bids=bids, asks=asks).filter(pl.col("bids") > 0)
    return sums.group_by("chain").agg(fingerprint=pl.format("{}/{}", "bids", "asks").str.join(" "))
