"""The model-free VIX future from a limited set of exact SVJJ option prices, against the true future.

    MF² = ((T + τ) σ²(T + τ) − T σ²(T)) / τ − convexity correction,   τ = 30 days

Hülsbusch and Kraftschik (2017), equations 2, 4 and 5, and section 2.3.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.strips import value_strips
from analytics.svjj import VIX_YEARS, Svjj
from analytics.svjj_options import ForwardPrices, spx_options, vix_options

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

    def value(strikes: NDArray[np.float64], prices: ForwardPrices, horizon: float) -> dict[str, float]:
        calls, puts = np.maximum([prices.calls, prices.puts], _SMALLEST_PRICE * prices.forward)
        strip = value_strips(
            strikes, calls, calls, puts, puts, horizon, 0.0, smile=smile, extrapolate_to=extrapolate_to
        )
        return strip.expiries.fill_null(math.nan).row(0, named=True)

    future = float(model.future(variance, years))
    spx_strikes, vix_strikes = spx_grid.moneyness(), future * vix_grid.moneyness()
    near, far = (
        value(spx_strikes, spx_options(model, variance, horizon, 1.0, spx_strikes), horizon)
        for horizon in (years, years + VIX_YEARS)
    )
    vix = value(vix_strikes, vix_options(model, variance, years, vix_strikes), years)
    suffix = "_smile" if smile else ""
    errors = {}
    for method in ("cboe", "bkm"):
        measure = f"variance_{method}{suffix}"
        forward_variance = ((years + VIX_YEARS) * far[measure] - years * near[measure]) / VIX_YEARS
        squared = forward_variance - vix[f"convexity_correction{suffix}"]
        errors[method] = 100 * math.sqrt(squared) / future - 1 if squared > 0 else math.nan
    return errors
