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
        times = files.group_by(_DAY).agg(pl.col("quote_time").max())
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
    monthly = _pairs(layout, strips.filter("is_monthly", days.is_between(1, _RATE_DAYS)))
    is_telling = pl.col("years").max().over(_DAY) > LIMITS.rate_days / 365
    rates = parity_rates(monthly.filter(is_telling, underlying="SPX")).with_columns(underlying=pl.lit("SPX"))
    # A third Friday's options may have settled in the morning, and kept the last evening's quotes.
    today = pl.col("trade_date").dt
    is_third = (today.weekday() == 5) & today.day().is_between(15, 21)
    expiring = strips.filter(days == 0, ~is_third, root="SPXW")
    bid = pl.min_horizontal(pl.col("call_bid", "put_bid").fill_null(0))
    time_value = _pairs(layout, expiring).group_by(_DAY).agg(time_value=bid.top_k(2).min())
    is_near = days.is_between(1, _NEAR_DAYS)
    is_usual = is_near & (pl.col("is_end_of_week") | pl.col("is_monthly"))
    # A chain with none of the usual expiries is measured by what it has.
    near = strips.filter(is_usual | ((days > 0) & ~is_usual.any().over(_DAY)))
    near = near.join(rates, on=_DAY, how="left", maintain_order="left")
    pairs = _pairs(layout, near)
    near = _valued(near.with_columns(pl.col("rate").fill_null(0)), pairs)
    vix = index_level(_VIX.horizon_days)
    volatility = choose_terms(near, _VIX).select("trade_date", underlying=pl.lit("SPX"), volatility=vix)
    measures = times.select(_DAY)
    for more in (_levels(near), volatility, _slopes(pairs), rates, _fingerprints(monthly), time_value):
        measures = measures.join(more, on=_DAY, how="left")
    return measures


def _pairs(layout: StripLayout, strips: pl.DataFrame) -> pl.DataFrame:
    """The call and the put at each strike of these expiries."""
    sizes = strips["strikes_listed"].to_numpy()
    owner = np.repeat(np.arange(len(sizes)), sizes)
    places = (layout.starts[strips["strip"].to_numpy()] - (np.cumsum(sizes) - sizes))[owner]
    places += np.arange(len(owner))
    prices = pl.DataFrame({name: values[places] for name, values in layout.arrays.items()}, nan_to_null=True)
    return strips.select(*_DAY, "strip", "years")[owner].hstack(prices)


def _valued(strips: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    if strips.is_empty():
        nothing = pl.lit(None, pl.Float64)
        return strips.with_columns(forward=nothing, variance_cboe=nothing, status=pl.lit(None, pl.String))
    sizes = strips["strikes_listed"].to_numpy()
    strike, call_bid, call_ask, put_bid, put_ask = (
        pairs[name].to_numpy() for name in ("strike", "call_bid", "call_ask", "put_bid", "put_ask")
    )
    years, rate, starts = strips["years"].to_numpy(), strips["rate"].to_numpy(), np.cumsum(sizes) - sizes
    values = value_strips(
        strike, call_bid, call_ask, put_bid, put_ask, years, rate, starts=starts, smile=False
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


def _slopes(pairs: pl.DataFrame) -> pl.DataFrame:
    call_bid, call_ask, put_bid, put_ask = map(pl.col, ("call_bid", "call_ask", "put_bid", "put_ask"))
    live = pairs.filter(call_bid > 0, put_bid > 0, call_ask >= call_bid, put_ask >= put_bid)
    difference = (put_bid + put_ask - call_bid - call_ask) / 2
    slope = difference.diff(_SLOPE_STEP) / pl.col("strike").diff(_SLOPE_STEP)
    slope = pl.when(pl.col("strip").diff(_SLOPE_STEP) == 0, pl.col("years") < 0.5).then(slope)
    return live.select(*_DAY, parity_slope=slope).drop_nulls().group_by(_DAY).median()


def _fingerprints(pairs: pl.DataFrame) -> pl.DataFrame:
    """In whole cents, so that the order of adding does not matter."""
    cents = ((pl.sum_horizontal(f"call_{x}", f"put_{x}") * 100).round() for x in ("bid", "ask"))
    bids, asks = (side.cast(pl.Int64, strict=False).sum() for side in cents)
    sums = pairs.group_by(*_DAY, "strip").agg(bids=bids, asks=asks).filter(pl.col("bids") > 0).sort("strip")
    return sums.group_by(_DAY).agg(fingerprint=pl.format("{}/{}", "bids", "asks").str.join(" "))
