"""The model-free VIX future from a limited set of exact SVJJ option prices, against the true future.

    MF² = ((T + τ) σ²(T + τ) − T σ²(T)) / τ − convexity correction,   τ = 30 days

Hülsbusch and Kraftschik (2017), equations 2, 4 and 5, and section 2.3.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.strips import value_strips
from analytics.svjj import VIX_YEARS, Svjj
from analytics.svjj_options import spx_options, vix_options

# Cheaper options, as a share of the forward, are lost in the pricing error. They are raised to this
# price, since a zero would count as a missing bid and shorten the strip.
_SMALLEST_PRICE = 1e-9


@dataclass(frozen=True)
class StrikeGrid:
    """Strikes as multiples of the forward: both ends, and whole steps from the money between them."""

    low: float
    high: float
    step: float

    def moneyness(self) -> NDArray[np.float64]:
        steps = np.arange(math.floor((self.low - 1) / self.step), math.ceil((self.high - 1) / self.step) + 1)
        return np.unique(np.clip(1 + self.step * steps, self.low, self.high).round(10))


#: The variance, the future's years to expiry, and the strikes of SPX and VIX options.
_Market = tuple[float, float, StrikeGrid, StrikeGrid]
_Strip = tuple[bool, float, float, StrikeGrid]


def replication_errors(
    model: Svjj,
    variance: float,
    years: float,
    spx_grid: StrikeGrid,
    vix_grid: StrikeGrid,
    *,
    smile: bool = True,
    extrapolate_to: tuple[float, float] | None = None,
) -> dict[str, float]:
    """MF/F − 1 by the methods `cboe` and `bkm`; NaN where MF² is negative or a strip has too few strikes.

    Without a smile the integrals are sums over the strikes. `extrapolate_to` extends the smiles flat to
    these multiples of the forward.
    """
    return replication_errors_in(model, [(variance, years, spx_grid, vix_grid)], smile, extrapolate_to)[0]


def replication_errors_in(
    model: Svjj, markets: Sequence[_Market], smile: bool, extrapolate_to: tuple[float, float] | None
) -> list[dict[str, float]]:
    """Markets share strips, and many strips cost little more to value than one."""
    strips: dict[_Strip, int] = {}
    places = [
        [
            strips.setdefault(strip, len(strips))
            for strip in (
                (True, variance, years, spx),
                (True, variance, years + VIX_YEARS, spx),
                (False, variance, years, vix),
            )
        ]
        for variance, years, spx, vix in markets
    ]
    quotes = [_quotes(model, *strip) for strip in strips]
    strikes, calls, puts = np.concatenate(quotes, axis=1)
    starts = np.cumsum([0, *(strip.shape[1] for strip in quotes[:-1])])
    horizons, suffix = np.array([strip[2] for strip in strips]), "_smile" if smile else ""
    values = value_strips(
        strikes,
        calls,
        calls,
        puts,
        puts,
        horizons,
        0.0,
        starts=starts,
        smile=smile,
        extrapolate_to=extrapolate_to,
    ).expiries
    near, far, vix = np.transpose(places)
    futures = np.array([model.future(variance, years) for variance, years, *_ in markets])
    errors = {}
    for method in ("cboe", "bkm"):
        total = horizons * values[f"variance_{method}{suffix}"].to_numpy()
        squared = (total[far] - total[near]) / VIX_YEARS - values[f"convexity_correction{suffix}"].to_numpy()[
            vix
        ]
        errors[method] = (100 * np.sqrt(np.where(squared > 0, squared, np.nan)) / futures - 1).tolist()
    return [dict(zip(errors, row, strict=True)) for row in zip(*errors.values(), strict=True)]


def _quotes(
    model: Svjj, is_spx: bool, variance: float, years: float, grid: StrikeGrid
) -> NDArray[np.float64]:
    """A row each of strikes, calls and puts."""
    strikes = grid.moneyness() * (1 if is_spx else float(model.future(variance, years)))
    prices = (
        spx_options(model, variance, years, 1.0, strikes)
        if is_spx
        else vix_options(model, variance, years, strikes)
    )
    return np.vstack([strikes, np.maximum([prices.calls, prices.puts], _SMALLEST_PRICE * prices.forward)])
