"""Tells the AM- from the PM-settled options of a third Friday in a table that names no root.

The PM class lives six and a half hours longer, so its straddles are dearer. That is plain over the strikes
near the money, but lost in the spread at many a single strike, so the order of the rows is trusted if it
agrees with the prices.
"""

from datetime import date

import numpy as np
import polars as pl

from analytics import calendars
from assets.raw.readers.contracts import ROOTS

AM_ROOT = ROOTS.index("SPX")
_SPXPM_BECAME_SPXW = date(2017, 5, 1)
_EXPIRY = ("trade_date", "root", "expiry_date")
_QUOTES = ("bid", "ask", "put_bid", "put_ask")
_NEAR_THE_MONEY = 30
# Rows in no order reach this agreement at 30 strikes once in 100,000 expiries.
_ORDERED_SHARE = 0.9
_FEWEST_FOR_ORDER = 5


def with_pm_roots(quotes: pl.DataFrame) -> pl.DataFrame:
    """Give the PM class its root wherever a monthly expiry has two rows, each a call and a put, a strike."""
    rows = _rows(quotes.filter(~pl.col("is_vix")))
    versions = pl.struct(_QUOTES).n_unique().alias("versions")
    strikes = rows.group_by(*_EXPIRY, "strike").agg(versions, times=pl.col("moment").n_unique())
    expiries = (
        strikes.group_by(_EXPIRY)
        .agg(pl.max("versions", "times"), doubled=(pl.col("versions") > 1).mean())
        .filter(pl.col("versions") > 1)
    )
    monthlies = [day for day in expiries["expiry_date"].unique() if is_monthly(day)]
    is_shared = pl.col("expiry_date").is_in(monthlies) & (pl.col("root") == AM_ROOT)
    # Where other expiries are doubled too, the two sets are two snapshots.
    is_one_snapshot = ~(~is_shared & (pl.col("doubled") > 1 / 2)).any().over("trade_date")
    shared = expiries.filter(is_shared, is_one_snapshot, versions=2, times=1)
    if shared.is_empty():
        return quotes
    groups = rows.join(shared, on=_EXPIRY, how="semi").sort("line").partition_by(_EXPIRY)
    pm_lines = pl.Series(np.concatenate([group["line"].to_numpy()[_is_pm(group)] for group in groups]))
    return with_pm_root(quotes, pl.col("line").is_in(pm_lines.implode()))


def with_pm_root(quotes: pl.DataFrame, is_pm: pl.Expr) -> pl.DataFrame:
    pm_root = (
        pl.when(pl.col("trade_date") < _SPXPM_BECAME_SPXW)
        .then(ROOTS.index("SPXPM"))
        .otherwise(ROOTS.index("SPXW"))
    )
    root = pl.when(is_pm).then(pm_root).otherwise("root")
    return quotes.with_columns(root=root.cast(quotes["root"].dtype))


def is_monthly(day: date) -> bool:
    return day == calendars.spx_monthly_expiry(day.year, day.month)


def _rows(quotes: pl.DataFrame) -> pl.DataFrame:
    """The file's rows again: the call's bid and ask beside the put's. An unusable side is 0/0."""
    is_put = pl.col("is_put")
    sides = {
        f"{prefix}{name}": pl.when(is_side).then(name).otherwise(0.0)
        for prefix, is_side in (("", ~is_put), ("put_", is_put))
        for name in ("bid", "ask")
    }
    return (
        quotes.with_columns(**sides)
        .group_by("line")
        .agg(pl.first(*_EXPIRY, "strike", "moment"), pl.max(*_QUOTES))
    )


def _is_pm(rows: pl.DataFrame) -> np.ndarray:
    """For the rows of one expiry on one day, in the file's order."""
    strikes, quotes = rows["strike"].to_numpy(), rows.select(_QUOTES).to_numpy()
    _, firsts, strike_of, counts = np.unique(
        strikes, return_index=True, return_inverse=True, return_counts=True
    )
    lasts = len(strikes) - 1 - np.unique(strikes[::-1], return_index=True)[1]
    is_second = (quotes != quotes[firsts[strike_of]]).any(axis=1)
    doubled, places = np.unique(strike_of[is_second], return_index=True)
    one, other = firsts[doubled], np.flatnonzero(is_second)[places]
    # On the last day the AM class has settled: its quotes are the evening's before, or none.
    sign = -1 if rows["trade_date"][0] == rows["expiry_date"][0] else 1
    straddle_gaps, wing_gaps, near = _gaps(quotes[one], quotes[other])
    # With few strikes the nearest lie far out too, where the dear option's spread swamps the straddle.
    # The cheap option then decides, wherever it has a bid.
    has_bids = (np.minimum(quotes[one], quotes[other])[near, ::2] > 0).all(axis=1)
    polls = [np.sign(sign * gaps[gaps != 0]) for gaps in (straddle_gaps[near], wing_gaps[near][has_bids])]
    votes = next(filter(_is_clear, polls), polls[0])
    is_ordered = _is_clear(votes)
    turns = np.flatnonzero(np.diff(strikes) <= 0)
    if len(turns) == 1 and strikes[turns[0]] > strikes[turns[0] + 1]:
        # Each class is a block of rising strikes, and the prices need only say which comes first.
        lead = votes.sum() or sign * straddle_gaps[near].sum()
        return (np.arange(len(strikes)) > turns[0]) == (lead > 0)
    is_second_pm = np.zeros(len(firsts), dtype=bool)
    gaps = np.where(wing_gaps == 0, straddle_gaps, wing_gaps)
    is_second_pm[doubled] = votes.sum() > 0 if is_ordered else sign * gaps > 0
    # A strike with one row goes to the AM class, which lists more of them.
    is_pm = np.isin(strike_of, doubled) & (is_second == is_second_pm[strike_of])
    # Far from the money both classes may show the very same quotes.
    alike = np.setdiff1d(np.flatnonzero(counts >= np.median(counts[doubled])), doubled)
    is_pm[(firsts if is_ordered and votes.sum() < 0 else lasts)[alike]] = True
    return is_pm


def _is_clear(votes: np.ndarray) -> bool:
    return len(votes) >= _FEWEST_FOR_ORDER and max((votes > 0).mean(), (votes < 0).mean()) >= _ORDERED_SHARE


def _gaps(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By how much the other row's straddle and cheaper option are dearer, and the places near the money.

    A row without quotes counts as dearer, so that it goes to the PM class and leaves the monthly whole.
    """
    mids = np.stack([(quotes[:, ::2] + quotes[:, 1::2]) / 2 for quotes in (one, other)])
    is_quoted = np.stack([(quotes[:, 1::2] > 0).all(axis=1) for quotes in (one, other)])
    mids[~is_quoted] = 1e9
    straddles, wings = mids.sum(axis=2), mids.min(axis=2)
    lowest = straddles.min(axis=0)
    near = np.argsort(lowest, kind="stable")[:_NEAR_THE_MONEY]
    straddle_gaps = straddles[1] - straddles[0]
    # Near the money the straddle is the steadier measure, since a change of the forward leaves it alone.
    is_at_money = lowest <= 1.1 * lowest.min()
    wing_gaps = np.where(is_at_money, straddle_gaps, wings[1] - wings[0])
    return straddle_gaps, wing_gaps, near
