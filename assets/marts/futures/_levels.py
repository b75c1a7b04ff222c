"""The level of an index, which cannot go on over a missing return, and says so."""

from datetime import date

import polars as pl

from expectations.rules import Rule, holds, warn

STARTS_ANEW = "the level starts anew at 100"
#: Until this day the second month was often listed only days after an index needed it.
_UNBROKEN_SINCE = date(2006, 8, 21)


def compounded(returns: pl.Expr, can_start: pl.Expr) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    """The level, the day on which it was 100, and whether that is today although there was a level before."""
    has_level, stretch = returns.is_not_null() | can_start, returns.is_null().cum_sum()
    level = 100 * (1 + returns.fill_null(0)).cum_prod().over(stretch)
    base_date = pl.when(returns.is_null() | (pl.int_range(pl.len()) == 0)).then("trade_date").forward_fill()
    is_anew = has_level & (has_level.cum_sum() > 1) & (returns.is_null() | ~has_level.shift(fill_value=False))
    return pl.when(has_level).then(level), pl.when(has_level).then(base_date), is_anew


def level_goes_on() -> Rule:
    is_anew = pl.col("status").str.contains(STARTS_ANEW) & (pl.col("trade_date") > _UNBROKEN_SINCE)
    description = (
        "No index starts anew at 100 for want of a price or a yield. Levels do not compare across that."
    )
    return warn(holds("level_goes_on", description, ~is_anew))
