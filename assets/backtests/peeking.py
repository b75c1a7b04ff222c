"""Finds out whether a rule knows the future, by taking the future away and seeing if its rows change.

That looks at what the rule does and not at how it is written, so no alias, macro or model can hide a peek,
and an honest rule may be written in any way.
"""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from analytics.trading.market import Market
from assets.backtests.queries import REALIZED, Query
from assets.backtests.rows import DAY, INSTRUMENT, tidy
from assets.errors import UserError

_PLACES_OF_CUTS = (0.1, 0.5, 0.9)
#: How many of the greatest moves are tried. More, if the text has a word that may look ahead.
_MOVES, _MOVES_IN_DOUBT = 2, 12
_TOLERANCE, _NOTHING = 1e-7, 1e-10


class Peeks(UserError):
    """The rule uses what was not known on its day. Its one argument says how."""

    def __str__(self) -> str:
        return f"{self.args[0]}. To run it all the same, give allow_peeking=True, or --allow-peeking."


def peek_in_frame(frame: pl.DataFrame) -> str | None:
    """All that can be told of a frame is what it carries."""
    for name in frame.columns:
        if name.lower().startswith(REALIZED):
            return (
                f"the rule carries {name}, which is known only later. If it does not use it, drop the column"
            )
    return None


def peek_in_query(
    query: Query, parameters: Mapping[str, Any], rows: pl.DataFrame, market: Market, lag: int
) -> str | None:
    """How the rule peeks, if it does. `rows` are its tidy rows on all the data."""
    realized = query.realized_columns

    def change(until: date | None = None, hidden: Collection[str] = ()) -> str | None:
        try:
            known = tidy(query.rows_as_known(parameters, until, hidden))
        except UserError as error:
            return f"it fails ({str(error).splitlines()[0]})"
        return _first_change(rows, known, until)

    written = query.columns_written()
    for name in realized:
        if name.lower() in written:
            return f"the rule reads {name}, which is known only later"
    if change(hidden=realized):
        if found := change():
            return (
                f"the rule cannot be checked for peeking: run again on the same data, {found}. Either it "
                "draws on chance, or a model that it reads has changed since the last vixhouse build"
            )
        name = next((name for name in realized if change(hidden=[name])), f"a {REALIZED}… column")
        return f"the rule reads {name}, which is known only later"
    for day in _cuts(rows, market, lag, _MOVES_IN_DOUBT if query.may_look_ahead else _MOVES):
        if found := change(day, realized):
            return (
                f"the rule uses later data: with the tables cut at {day}, {found}. Look for lead(), a "
                "statistic of the whole sample, or a join to a later day. Take days that are known in "
                "advance from staging.trading_days, and join a late report on its known_on"
            )
    return None


def _first_change(rows: pl.DataFrame, known: pl.DataFrame, until: date | None) -> str | None:
    amount, key = pl.nth(2), [DAY, INSTRUMENT]
    one, other = (frame.filter(pl.col(DAY) <= (until or date.max)) for frame in (rows, known))
    if one.equals(other):
        return None
    # A row without a number holds nothing, like no row.
    one, other = (frame.group_by(key).agg(amount.fill_nan(0).sum().alias("was")) for frame in (one, other))
    both = one.join(other.rename({"was": "now"}), on=key, how="full", coalesce=True, nulls_equal=True)
    was, now = pl.col("was").fill_null(0), pl.col("now").fill_null(0)
    changed = both.filter(~was.is_close(now, rel_tol=_TOLERANCE, abs_tol=_NOTHING))
    if changed.is_empty():
        return None
    day, instrument, before, after = changed.sort(key).select(*key, was, now).row(0)
    return f"its row of {day} for {instrument} changes from {before:.6g} to {after:.6g}"


def _cuts(rows: pl.DataFrame, market: Market, lag: int, moves: int) -> list[date]:
    """A peek at tomorrow changes only the last row before the cut, and only if it mattered on that day.

    So the cuts go to both sides of days on which the rule changed its mind, to a day each of buying, selling
    and holding nothing, and to the eves of the greatest moves, which a cheat would most want to know of.
    """
    amount = pl.nth(2).fill_nan(0).fill_null(0)
    by_day = rows.group_by(DAY).agg(
        net=amount.sum(), stance=(amount * (1 + pl.col(INSTRUMENT).hash() % 997)).sum()
    )
    days = pl.DataFrame({DAY: market.days}).join(by_day, on=DAY, how="left", maintain_order="left")
    net, stance = (days[name].fill_null(0).to_numpy() for name in ("net", "stance"))
    held = np.flatnonzero(stance)
    if not len(held):
        return []
    span = np.arange(held[0], min(held[-1] + 2, len(stance)))
    changes = span[1:][~np.isclose(stance[span[1:]], stance[span[:-1]])]
    turns = np.quantile(changes if len(changes) > 1 else span, _PLACES_OF_CUTS, method="nearest")
    of_each_side = [side[len(side) // 2] for s in (-1, 0, 1) if len(side := span[np.sign(net[span]) == s])]
    chosen = [turns, turns - 1, of_each_side]
    for eves, ahead in ((span, 0), (changes, 0), (changes, lag)):
        front = market.ranked((eves + ahead).clip(max=len(stance) - 1), 1)
        move = market.prices(eves + ahead + 1, front) / market.prices(eves + ahead, front) - 1
        chosen.append(eves[np.nan_to_num(np.abs(move)).argsort()[-moves:]])
    return market.days[np.unique(np.concatenate(chosen).clip(0).astype(np.intp))].tolist()
