"""Continuously compounded rates to an option's expiry: from Treasury yields, or from put-call parity."""

from collections.abc import Callable
from functools import cache

import numpy as np
import polars as pl

PLAUSIBLE_RATES = (-0.05, 0.25)

_MIN_PARITY_STRIKES = 3
# Deeper options have stale quotes more often than they add precision.
_PARITY_REACH = 0.25
_SMALLEST_SPREAD = 0.05


def spline_rates(tenor_days: np.ndarray, bond_yields: np.ndarray, days: np.ndarray) -> np.ndarray:
    """r = 2 ln(1 + y/2), with y on a natural cubic spline through one day's yields, by rising tenor.

    The spline is held between the two yields on either side, so it is flat beyond the ends.
    """
    after = np.searchsorted(tenor_days, days)
    neighbours = bond_yields[np.clip([after - 1, after], 0, len(tenor_days) - 1)]
    yields = neighbours[0]
    if len(tenor_days) > 1:
        spline = (_spline_weights(tuple(tenor_days))(days) * bond_yields).sum(axis=1)
        yields = np.clip(spline, neighbours.min(axis=0), neighbours.max(axis=0))
    return 2 * np.log1p(yields / 2)


@cache
def _spline_weights(tenor_days: tuple[int, ...]) -> Callable[[np.ndarray], np.ndarray]:
    """A spline is linear in its points, so one fit serves every day with these tenors."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(tenor_days, np.eye(len(tenor_days)), bc_type="natural")


def parity_rates(pairs: pl.DataFrame) -> pl.DataFrame:
    """One `rate` for each `trade_date`, from C − P = e^(−rT) (F − K).

    `pairs` has a row a strike: `trade_date`, `strip` (which expiry), `years`, `strike`, `call_bid`,
    `call_ask`, `put_bid` and `put_ask`. Each expiry's slope is fitted with weights of one over the squared
    spread. The day's rate is the median over expiries, weighted by precision, so that a few stale quotes
    cannot move it.
    """
    strike, years = pl.col("strike"), pl.col("years")
    call_bid, call_ask, put_bid, put_ask = map(pl.col, ("call_bid", "call_ask", "put_bid", "put_ask"))
    live = pairs.lazy().filter(years > 0, call_bid > 0, put_bid > 0, call_ask >= call_bid, put_ask >= put_bid)
    live = live.with_columns(
        difference=(call_bid + call_ask - put_bid - put_ask) / 2,
        weight=(call_ask - call_bid + put_ask - put_bid).clip(_SMALLEST_SPREAD) ** -2,
    ).filter(pl.col("difference").abs() < _PARITY_REACH * strike)
    weight = pl.col("weight")
    centred = strike - (weight * strike).sum() / weight.sum()
    fits = live.group_by("trade_date", "strip").agg(
        years.first(),
        strikes=pl.len(),
        scatter=(weight * centred**2).sum(),
        product=(weight * centred * pl.col("difference")).sum(),
    )
    fits = fits.with_columns(
        rate=-(-pl.col("product") / pl.col("scatter")).log() / years,
        # Expiries beyond a year are precise, but about a rate that matters less here.
        weight=pl.col("scatter") * pl.min_horizontal(years, 1 / years) ** 2,
    ).filter(pl.col("strikes") >= _MIN_PARITY_STRIKES, pl.col("rate").is_between(*PLAUSIBLE_RATES))
    median = pl.col("rate").filter(weight.cum_sum() >= weight.sum() / 2).first()
    return fits.sort("rate", "strip").group_by("trade_date").agg(median).collect(engine="in-memory")
