"""Checks that need no second source: what is possible, the day's own range, and the days before."""

from collections.abc import Iterator
from datetime import date
from math import log

import polars as pl

from assets.raw.quality import _comparisons as c
from assets.raw.quality._comparisons import FALSE, VALUE, X, by, compared
from assets.raw.quality.tolerances import GOLD, LIMITS

_KIND, _SUBJECT, _DAY = pl.col("kind"), pl.col("subject"), pl.col("trade_date")
# Bills yielded under 0.25% in these years alone.
_ZERO_RATE_YEARS = ((date(2008, 9, 1), date(2016, 12, 31)), (date(2020, 3, 1), date(2022, 3, 31)))


def levels(values: pl.DataFrame) -> Iterator[pl.DataFrame]:
    usual, highest, lowest = LIMITS.usual_level, LIMITS.highest, LIMITS.lowest
    holds_back, is_short = LIMITS.level_holds_back, _SUBJECT.is_in(["VIX1D", "VIX9D", "VIN"])
    top = pl.when(is_short).then(highest["short"]).otherwise(highest["other"]) / usual["VIX"]
    above = pl.when(subject="VVIX").then(highest["VVIX"] / usual["VVIX"]).otherwise(top).log()
    below = (pl.when(is_short).then(lowest["short"]).otherwise(lowest["other"]) / usual["VIX"]).log()
    values = values.select("id", "history", "subject", "kind", "trade_date", "value", "x")
    volatilities, rates = values.filter(_KIND.is_in(["index", "future"])), values.filter(kind="rate")
    # Squared, so that a level which is merely high or low counts for little when blame is shared out.
    gap = pl.max_horizontal(X / above, X / below) ** 2
    says = "no market has been near that level"
    yield compared(volatilities, "level", gap, says, None, holds_back["volatility"])
    days, margin, band = LIMITS.lasting_level
    median, says = X.median().over("history"), "the file's median is {}, and no market has stayed so high"
    gap = pl.when(median - log(band) < X).then((median.clip(0) / (above - log(margin))) ** 2)
    long = volatilities.filter(pl.len().over("history") >= days)
    yield compared(long, "level", gap, says, VALUE.median().over("history"), holds_back["median"])
    says = "no yield has been near that; yields go in percent"
    yield compared(rates, "level", (VALUE / highest["rate"]) ** 2, says, None, holds_back["rate"])
    stocks = values.filter(_SUBJECT.is_in(["SPX", "SPX chain"]))
    yield compared(stocks, "level", ((X / log(LIMITS.spx_trend[2])) ** 2).clip(0, 1), "")
    yield compared(values.filter(kind="chain"), "prior", pl.lit(LIMITS.chain_prior), "")

    could_be_zero = pl.any_horizontal(_DAY.is_between(*years) for years in _ZERO_RATE_YEARS)
    has_more_decimals = (VALUE * 100 - (VALUE * 100).round()).abs() > 1e-6
    tiny = rates.filter(VALUE.is_between(0, LIMITS.fraction).all().over("history"))
    tiny = tiny.filter((has_more_decimals.filter(~could_be_zero & (VALUE > 0)).mean() > 0.5).over("history"))
    says = "the file's yields are fractions, where percent is expected (5.25, not 0.0525)"
    yield compared(tiny, "unit", FALSE, says)


def ranges(values: pl.DataFrame) -> Iterator[pl.DataFrame]:
    nearest, ranged = VALUE.clip("low", "high"), values.drop_nulls("low")
    outside = (VALUE / nearest).log().abs()
    # On a day without trades, a future's high and low are only a bid and an offer.
    is_untraded = (_KIND == "future") & ~(pl.col("is_traded") & (pl.col("slack") == 1))
    tolerance = pl.when(is_untraded).then(LIMITS.range["untraded"]).otherwise(by("kind", LIMITS.range))
    # A final settlement comes from the options' opening prices, not from the future's own trades.
    closes = ranged.filter(_KIND.is_in(["index", "SPX", "future"]), pl.col("days").fill_null(1) > 0)
    yield compared(closes, "range", outside / tolerance, "the day's own range ends at {}", nearest)
    quotes, bars = ranged.filter(kind="quote"), ranged.filter(kind="bars")
    yield compared(quotes, "range", outside / LIMITS.quote[1], "the day's settle is {}", nearest)
    yield compared(bars, "range", outside / by("subject", LIMITS.bar), "the day's median bar is {}", nearest)


def past(values: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """`values` are in order of line and day."""
    future = c.by_maturity(LIMITS.future_move, pl.col("days"))
    move = pl.when(kind="future").then(future).otherwise(by("subject", LIMITS.daily_move))
    points, share = LIMITS.rate_move
    rate_move = points + share * pl.min_horizontal(VALUE, VALUE.shift()).clip(0, LIMITS.highest["rate"])
    values = values.filter(_KIND.is_in(["index", "SPX", "future", "rate"]) | (_SUBJECT == GOLD))
    for (is_centred,), rows in values.group_by(~_KIND.is_in(["rate", "factor"])):
        tolerance = pl.when(kind="rate").then(rate_move).otherwise(move)
        rows = c.with_jumps(rows, ["line"], X, tolerance, is_centred=is_centred)
        says = "it jumps away from {}, further than any market has in a day"
        yield compared(rows, c.PAST, pl.col("jump"), says, VALUE.gather("course"))

    is_repeat = (VALUE.diff() == 0) & (pl.col("line").diff() == 0)
    tips, wide = LIMITS.repeat
    is_same_bar = pl.all_horizontal(wide * pl.col("low") < pl.col("high"), pl.col("low", "high").diff() == 0)
    is_close = _KIND.is_in(["index", "SPX"])
    rows = values.with_columns(
        run=(~is_repeat.fill_null(False)).cum_sum(),
        is_same_bar=is_same_bar & is_close & ~pl.col("is_official"),
        is_flat=~is_close & (VALUE.min() == VALUE.max()).over("history"),
    ).filter(is_repeat, _DAY.dt.year() >= 1990)
    days = pl.len().over("run") + 1
    is_frozen = days >= pl.when("is_flat").then(LIMITS.flat_file).otherwise(by("kind", LIMITS.frozen))
    gap = pl.when(is_frozen | pl.col("is_same_bar")).then(c.DOUBTFUL).when(is_close).then(tips)
    yield compared(rows, "repeat", gap, "it stays the same for {} days in a row", days)
    terms = rows.filter(_SUBJECT.is_in(["VIN", "VIF"])).filter(_SUBJECT.n_unique().over(_DAY) == 2)
    yield compared(terms, "repeat", FALSE, "VIN and VIF both repeat the day before")
