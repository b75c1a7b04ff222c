"""Witnesses that need no second source: what is possible, the day's own range, and the days before.

Each tolerance is about a fifth above the most that Cboe's and FRED's histories show.
"""

from collections.abc import Iterator
from datetime import date
from math import log

import polars as pl

from assets.raw.quality._claims import GOLD, USUAL_VIX
from assets.raw.quality._testimony import testimony, with_jumps

_X, _VALUE, _KIND, _DAY = pl.col("x"), pl.col("value"), pl.col("kind"), pl.col("trade_date")
#: The furthest that the log of each subject moves in a day. For a rate, points.
_DAILY_MOVE = {
    "VIX1D": 1.5,
    "VIX9D": 1.35,
    "VIN": 1.0,
    "VIX": 0.95,
    "VIF": 0.95,
    "VIX3M": 0.65,
    "VIX6M": 0.45,
    "VIX1Y": 0.35,
    "VVIX": 0.6,
    "SPX": 0.28,
    GOLD: 0.25,
}
_RATE_MOVE = 1.3
#: Where a chain and a close disagree and nothing else speaks, the close is likelier to be right.
_PRIORS = {"SPX chain": 0.65, "VIX chain": 0.65}
_SHORT_INDICES = ("VIX1D", "VIX9D", "VIN")
_FEWEST_DAYS_FOR_A_MEDIAN = 15
_STUCK_DAYS = 6
# Bills yielded under 0.25% in these years alone.
_ZERO_RATE_YEARS = ((date(2008, 9, 1), date(2016, 12, 31)), (date(2020, 3, 1), date(2022, 3, 31)))


def own_evidence(claims: pl.DataFrame) -> Iterator[pl.DataFrame]:
    yield from _levels(claims)
    yield from _ranges(claims)
    yield from _moves(claims)
    yield from _repeats(claims)
    yield testimony(claims, "prior", pl.col("subject").replace_strict(_PRIORS, default=None), "")
    yield _decimal_yields(claims.filter(kind="rate"))


def _levels(claims: pl.DataFrame) -> Iterator[pl.DataFrame]:
    is_short, is_vvix = pl.col("subject").is_in(_SHORT_INDICES), pl.col("subject") == "VVIX"
    above = (
        pl.when(is_vvix)
        .then(log(3))
        .when(is_short)
        .then(log(160 / USUAL_VIX))
        .otherwise(log(120 / USUAL_VIX))
    )
    below = pl.when(is_short).then(log(4 / USUAL_VIX)).otherwise(log(7 / USUAL_VIX))
    volatilities = claims.filter(_KIND.is_in(["index", "future"]))
    # Squared, so that a level which is merely high or low counts for little when blame is shared out.
    strain = pl.max_horizontal(_X / above, _X / below) ** 2
    yield testimony(volatilities, "level", strain, "no market has been near that level", None, 1.65)
    whole = volatilities.filter(pl.len().over("track") >= _FEWEST_DAYS_FOR_A_MEDIAN)
    median = _X.median().over("track")
    lasting = pl.when(median - log(3) < _X).then((median.clip(0) / (above - log(1.6))) ** 2)
    says = "the file's median is {}, and no market has stayed so high"
    yield testimony(whole, "level", lasting, says, _VALUE.median().over("track"), 1.2)
    rates = claims.filter(kind="rate")
    yield testimony(
        rates, "level", (_VALUE / 22) ** 2, "no yield has been near that; yields go in percent", None, 1.3
    )
    # The long trend of the S&P 500 only helps to tell which of two is wrong.
    stocks = claims.filter(pl.col("subject").is_in(["SPX", "SPX chain"]))
    yield testimony(stocks, "level", ((_X / log(10)) ** 2).clip(0, 1), "")


def _ranges(claims: pl.DataFrame) -> Iterator[pl.DataFrame]:
    nearest = _VALUE.clip("low", "high")
    outside = (_VALUE / nearest).log().abs()
    ranged = claims.drop_nulls("low")
    # On a day without trades, a future's high and low are only a bid and an offer.
    future = pl.when("is_traded", slack=1).then(0.1).otherwise(0.3)
    tolerance = pl.when(kind="SPX").then(0.005).when(kind="future").then(future).otherwise(0.025)
    # A final settlement comes from the options' opening prices, not from the future's own trades.
    closes = ranged.filter(_KIND.is_in(["index", "SPX", "future"]), pl.col("days").fill_null(1) > 0)
    yield testimony(closes, "range", outside / tolerance, "the day's own range ends at {}", nearest)
    yield testimony(ranged.filter(kind="quote"), "range", outside / 0.5, "the day's settle is {}", nearest)
    bars = ranged.filter(kind="bars")
    tolerance = pl.when(subject="SPX").then(0.2).otherwise(1.0)
    yield testimony(bars, "range", outside / tolerance, "the day's median bar is {}", nearest)


def _moves(claims: pl.DataFrame) -> Iterator[pl.DataFrame]:
    # The front future doubled on 2018-02-05.
    future = 0.3 + 0.75 * (-pl.col("days") / 90).exp()
    tolerance = (
        pl.when(kind="future")
        .then(future)
        .otherwise(pl.col("subject").replace_strict(_DAILY_MOVE, default=None))
    )
    prices = claims.filter(_KIND.is_in(["index", "SPX", "factor", "future"]), tolerance.is_not_null())
    is_centred = _KIND != "factor"
    # High rates moved most: the bill by 1.69 points on 1982-02-01.
    rate_tolerance = _RATE_MOVE + 0.06 * pl.min_horizontal(_VALUE, _VALUE.shift()).clip(0, 20)
    for rows in (
        with_jumps(prices.filter(is_centred), ["line"], _X, tolerance),
        with_jumps(prices.filter(~is_centred), ["line"], _X, tolerance, is_centred=False),
        with_jumps(claims.filter(kind="rate"), ["line"], _X, rate_tolerance, is_centred=False),
    ):
        says = "it jumps away from {}, further than any market has in a day"
        yield testimony(rows, "past", pl.col("jump"), says, _VALUE.gather("course"))


def _repeats(claims: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """One repeat is chance, and only tips the blame. A week of them, or a whole bar, is a stuck feed."""
    rows = claims.filter(_KIND.is_in(["index", "SPX"]), _DAY.dt.year() >= 1990).sort("line", "trade_date")
    rows = rows.with_columns(run=pl.struct("line", "value").rle_id()).filter(pl.col("run").is_duplicated())
    repeats = pl.int_range(pl.len()).over("run")
    is_same_bar = (
        (1.02 * pl.col("low") < pl.col("high")) & (pl.col("low").diff() == 0) & (pl.col("high").diff() == 0)
    )
    strain = pl.when(is_same_bar | (pl.len().over("run") >= _STUCK_DAYS)).then(1.2).otherwise(0.7)
    rows = rows.with_columns(strain=strain).filter(repeats > 0)
    is_term = pl.col("subject").is_in(["VIN", "VIF"])
    are_both_stuck = is_term & (pl.col("subject").filter(is_term).n_unique().over("trade_date") == 2)
    yield testimony(rows, "repeat", pl.col("strain"), "it repeats the day before")
    yield testimony(
        rows.filter(are_both_stuck), "repeat", pl.lit(2.0), "VIN and VIF both repeat the day before"
    )


def _decimal_yields(rates: pl.DataFrame) -> pl.DataFrame:
    """Yields are published in percent with two decimals. As fractions they are tiny, and have four."""
    could_be_zero = pl.any_horizontal(_DAY.is_between(*years) for years in _ZERO_RATE_YEARS)
    has_more_decimals = (_VALUE * 100 - (_VALUE * 100).round()).abs() > 1e-6
    tiny = rates.filter(_VALUE.is_between(0, 0.2).all().over("track"))
    tiny = tiny.filter((has_more_decimals.filter(~could_be_zero & (_VALUE > 0)).mean() > 0.5).over("track"))
    says = "the file's yields are fractions, where percent is expected (5.25, not 0.0525)"
    return testimony(tiny, "unit", pl.lit(2.0), says)
