"""Mistakes that people make with files, each planted at random in one stretch of a market.

A mistake takes the stretch and a random generator. It returns the stretch as it would then be loaded, with
the column `is_planted` on the rows that are false, or None if the stretch lacks what it needs.
"""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from analytics.calendars import options_days
from tests.assets.raw.quality.markets import DAY

SERIES, VALUE, EXPIRY = pl.col("series"), pl.col("value"), pl.col("expiry_date")
BAR = pl.col("value", "open", "high", "low")
PRICES = pl.col("open", "high", "low", "close", "settle", "bid", "ask")
INDICES = ["VIX", "VIX", "VIX9D", "VIX3M", "VIX6M", "VVIX", "SPX"]
IS_YIELD = SERIES.str.starts_with("DGS")
UNITS = [10, 100, 0.1, 0.01]


def _pick(rng, values):
    values = list(values)
    return values[rng.integers(len(values))] if values else None


def _changed(rows, is_hit, *changes, **named):
    hit = rows.filter(is_hit).with_columns(*changes, **named, is_planted=True)
    return pl.concat([rows.filter(~is_hit), hit])


def _an_index(market, rng, names=INDICES):
    return _pick(rng, [name for name in names if name in market.series["series"]])


def _a_day(rows, rng):
    """Not the first, which has no past."""
    return _pick(rng, rows["trade_date"].unique().sort()[1:])


def _one_value(market, rng, name, value):
    day = _a_day(market.series.filter(series=name), rng)
    series = market.series.sort("trade_date").with_columns(false=value.over("series", "load_id"))
    series = _changed(series, (name == SERIES) & (day == DAY), value="false").drop("false")
    return replace(market, series=series)


def _other_file(market, rng, name, rows):
    """`rows` become the series `name`, in a file that overrides its own, or that is its only one."""
    rows = rows.unique("trade_date", keep="first").with_columns(
        series=pl.lit(name), load_id=pl.lit("0 other"), is_planted=True
    )
    own = market.series if rng.random() < 0.5 else market.series.filter(name != SERIES)
    return replace(market, series=pl.concat([own, rows]))


def close_in_another_unit(market, rng):
    return _one_value(market, rng, _an_index(market, rng), VALUE * _pick(rng, UNITS))


def close_doubled_or_halved(market, rng):
    return _one_value(market, rng, _an_index(market, rng), VALUE * _pick(rng, [2, 0.5]))


def index_in_another_unit(market, rng):
    """The whole file, or from some day on."""
    name = _an_index(market, rng)
    is_hit = (name == SERIES) & ((_a_day(market.series, rng) <= DAY) | bool(rng.random() < 0.5))
    return replace(market, series=_changed(market.series, is_hit, BAR * _pick(rng, UNITS)))


def index_under_another_name(market, rng):
    name = _an_index(market, rng, INDICES[:5])
    other = _an_index(market, rng, [index for index in INDICES if index != name])
    return _other_file(market, rng, name, market.series.filter(series=other))


def changes_as_the_vix(market, rng):
    vix = market.series.filter(series="VIX").unique("trade_date").sort("trade_date")
    changes = vix.with_columns(BAR.pct_change().abs() * _pick(rng, [1, 100])).filter(VALUE > 0.01)
    return changes.height and _other_file(market, rng, "VIX", changes)


def adjusted_future_as_the_vix(market, rng):
    vix = market.series.filter(series="VIX")
    return _other_file(market, rng, "VIX", vix.with_columns(BAR * 0.6 + rng.uniform(35, 75)))


def vin_and_vif_of_the_day_before(market, rng):
    if not _an_index(market, rng, ["VIN"]):
        return None
    is_term = SERIES.is_in(["VIN", "VIF"])
    series = market.series.sort("trade_date").with_columns(false=VALUE.shift().over("series", "load_id"))
    is_hit = is_term & (_a_day(series.filter(is_term), rng) == DAY) & pl.col("false").is_not_null()
    return replace(market, series=_changed(series, is_hit, value="false").drop("false"))


def yields_in_another_unit(market, rng):
    """One tenor or all, as fractions or in basis points."""
    tenor = _pick(rng, market.series.filter(IS_YIELD)["series"].unique().sort())
    is_hit = IS_YIELD & ((tenor == SERIES) | bool(rng.random() < 0.5))
    return tenor and replace(market, series=_changed(market.series, is_hit, BAR * _pick(rng, [0.01, 100])))


def _a_contract(market, rng):
    days = market.futures.filter(pl.col("settle") > 0).group_by("expiry_date").len()
    return _pick(rng, days.filter(pl.col("len") > 3)["expiry_date"].sort())


def contract_in_another_unit(market, rng):
    is_hit = (_a_contract(market, rng) == EXPIRY) | bool(rng.random() < 0.2)
    return replace(market, futures=_changed(market.futures, is_hit, PRICES * _pick(rng, UNITS)))


def _one_settle(market, rng, factor):
    expiry = _a_contract(market, rng)
    day = _a_day(market.futures.filter(pl.col("settle") > 0, expiry_date=expiry), rng)
    prices = _pick(rng, [PRICES, pl.col("settle")])
    return replace(
        market, futures=_changed(market.futures, (expiry == EXPIRY) & (day == DAY), prices * factor)
    )


def settle_in_another_unit(market, rng):
    return _one_settle(market, rng, _pick(rng, UNITS))


def settle_doubled_or_halved(market, rng):
    return _one_settle(market, rng, _pick(rng, [2, 0.5]))


def close_a_tenth_off(market, rng):
    return _one_value(market, rng, _an_index(market, rng, INDICES[:5]), VALUE * _pick(rng, [1.1, 0.9]))


def settle_a_tenth_off(market, rng):
    return _one_settle(market, rng, _pick(rng, [1.1, 0.9]))


def close_of_the_day_before(market, rng):
    return _one_value(market, rng, _an_index(market, rng, INDICES[:5]), VALUE.shift().fill_null(VALUE))


def index_a_day_late(market, rng):
    name = _an_index(market, rng, INDICES[:5])
    rows = market.series.filter(series=name).unique("trade_date").sort("trade_date")
    return _other_file(market, rng, name, rows.with_columns(BAR.shift()).drop_nulls("value"))


def _a_chain(market, rng):
    """The day of a closing SPX chain that is its day's only one."""
    spx = market.chains.filter(underlying="SPX").filter(DAY.is_unique(), snapshot="close")
    return _pick(rng, spx["trade_date"].sort())


def _chain_changed(market, rng, *changes):
    if not (day := _a_chain(market, rng)):
        return None
    is_hit = (day == DAY) & (pl.col("underlying") == "SPX")
    quotes = _changed(market.quotes, is_hit, *changes)
    return replace(market, quotes=quotes, chains=_changed(market.chains, is_hit))


def chain_in_cents(market, rng):
    return _chain_changed(market, rng, pl.col("bid", "ask") * _pick(rng, [100, 100, 10, 0.01]))


def strikes_in_another_unit(market, rng):
    return _chain_changed(market, rng, pl.col("strike") * _pick(rng, [10, 1000, 0.1]))


def calls_and_puts_swapped(market, rng):
    return _chain_changed(market, rng, pl.col("option_type").replace({"C": "P", "P": "C"}))


def _moved(market, level, volatility):
    """The quotes after the index has moved by the factor `level`, and volatility by the other."""
    spot = DAY.replace_strict(
        dict(market.series.filter(series="SPX").select(DAY, VALUE).rows()), default=None
    )
    payoff = pl.when(option_type="C").then(spot - pl.col("strike")).otherwise(pl.col("strike") - spot).clip(0)
    prices = [
        (level * (payoff + volatility**2 * (pl.col(x) - payoff))).clip(0).alias(x) for x in ("bid", "ask")
    ]
    return pl.col("strike") * level, *prices


def chain_of_another_index(market, rng):
    """Like the Russell 2000, the Nasdaq 100, SPY or the Dow's DJX."""
    return _chain_changed(
        market, rng, *_moved(market, _pick(rng, [0.42, 3.4, 0.1, 0.08]), rng.uniform(0.9, 1.3))
    )


def chain_of_midday(market, rng):
    """Half a day's move in the index, and in the VIX six times that the other way, with some noise."""
    move = rng.normal(0, 0.007)
    return _chain_changed(
        market, rng, *_moved(market, np.exp(move), np.exp(-6 * move + rng.normal(0, 0.015)))
    )


def chain_under_a_later_date(market, rng):
    """The first copy stays loaded, or it does not."""
    day = _a_chain(market, rng)
    later = day and _pick(rng, options_days(day + timedelta(days=1), market.series["trade_date"].max())[:5])
    if not later:
        return None
    keeps_first, shift = rng.random() < 0.5, later - day

    def redated(rows, *changes):
        is_spx = pl.col("underlying") == "SPX"
        copy = rows.filter(is_spx, day == DAY).with_columns(
            DAY + shift, *changes, load_id=pl.lit("0 other"), is_planted=True
        )
        return pl.concat([rows.filter(~(is_spx & DAY.is_in([later] if keeps_first else [day, later]))), copy])

    quotes = redated(market.quotes).filter(EXPIRY >= DAY)
    return replace(market, quotes=quotes, chains=redated(market.chains, pl.col("quote_time") + shift))


#: Every one of these must be caught, or do no harm.
GROSS = (
    *(close_in_another_unit, close_doubled_or_halved, index_in_another_unit, index_under_another_name),
    *(changes_as_the_vix, adjusted_future_as_the_vix, vin_and_vif_of_the_day_before, yields_in_another_unit),
    *(contract_in_another_unit, settle_in_another_unit, settle_doubled_or_halved, index_a_day_late),
)
GROSS_IN_CHAINS = (
    *(chain_in_cents, strikes_in_another_unit, calls_and_puts_swapped),
    *(chain_of_another_index, chain_under_a_later_date),
)
#: These can be as small as an honest day's move, so some pass.
SLIGHT = (close_a_tenth_off, settle_a_tenth_off, close_of_the_day_before)
SLIGHT_IN_CHAINS = (chain_of_midday,)
