"""The experiments of Hülsbusch and Kraftschik (2017) under the reading that gives their printed errors.

It differs from analytics.svjj_replication in two things. The true VIX is the root of expected quadratic
variation. And puts (K < S) and calls (K > S) are integrated apart, as Appendix A.2 writes them, by
trapezoids: the stretch between the last put and the first call is in neither integral.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from analytics.black import black_price, implied_volatility
from analytics.svjj import VIX_YEARS, Svjj
from analytics.svjj_options import ForwardPrices, spx_options, vix_options
from analytics.svjj_replication import StrikeGrid

_Array = NDArray[np.float64]
#: The paper's 1,000 intervals over its widest range. The money is a node.
_NODE_STEP = 0.001
_SMALLEST_PRICE = 1e-9


@dataclass(frozen=True)
class QuadraticVariationSvjj(Svjj):
    """The same market, with a VIX that measures squared log returns in place of Cboe's log contract."""

    def index_loadings(self, horizon: float = VIX_YEARS) -> tuple[float, float]:
        slope, _ = super().index_loadings(horizon)
        return slope, self.long_run_quadratic_variation - slope * self.long_run_variance


def appendix_error(
    model: Svjj,
    variance: float,
    years: float,
    spx_grid: StrikeGrid,
    vix_grid: StrikeGrid,
    *,
    smile: bool = True,
    extrapolate_to: tuple[float, float] | None = None,
    leave_gap: bool = True,
) -> float:
    """MF/F − 1 by BKM's variance. Without `leave_gap`, one integral runs through the money."""
    how = smile, extrapolate_to, leave_gap
    near, far = (_total_variance(model, variance, t, spx_grid, *how) for t in (years, years + VIX_YEARS))
    future, correction = _correction(model, variance, years, vix_grid, smile, extrapolate_to)
    squared = (far - near) / VIX_YEARS - correction
    return 100 * math.sqrt(squared) / future - 1 if squared > 0 else math.nan


@lru_cache(maxsize=256)
def _correction(
    model: Svjj,
    variance: float,
    years: float,
    grid: StrikeGrid,
    smile: bool,
    extrapolate_to: tuple[float, float] | None,
) -> tuple[float, float]:
    """With the true future."""
    future, moneyness = float(model.future(variance, years)), grid.moneyness()
    prices = vix_options(model, variance, years, future * moneyness)
    strikes, values = _out_of_the_money(moneyness, prices, years, smile, extrapolate_to)
    return future, float(2 * (future / 100) ** 2 * np.trapezoid(values, strikes))


@lru_cache(maxsize=256)
def _total_variance(
    model: Svjj,
    variance: float,
    years: float,
    grid: StrikeGrid,
    smile: bool,
    extrapolate_to: tuple[float, float] | None,
    leave_gap: bool,
) -> float:
    moneyness = grid.moneyness()
    prices = spx_options(model, variance, years, 1.0, moneyness)
    strikes, values = _out_of_the_money(moneyness, prices, years, smile, extrapolate_to)
    k = np.log(strikes)
    integrands = np.array([2 * (1 - k), k * (6 - 3 * k), k**2 * (12 - 4 * k)]) * values / strikes**2
    sides = (strikes < 1, strikes > 1) if leave_gap else (strikes > 0,)
    square, cube, fourth = np.sum([np.trapezoid(integrands[:, side], strikes[side]) for side in sides], 0)
    return float(square - (square / 2 + cube / 6 + fourth / 24) ** 2)


def _out_of_the_money(
    moneyness: _Array,
    prices: ForwardPrices,
    years: float,
    smile: bool,
    extrapolate_to: tuple[float, float] | None,
) -> tuple[_Array, _Array]:
    """Strikes and prices as shares of the forward; with `smile`, interpolated to a fine grid."""
    values = np.maximum(np.minimum(prices.calls, prices.puts) / prices.forward, _SMALLEST_PRICE)
    if not smile:
        return moneyness, values
    volatilities = implied_volatility(values, 1.0, moneyness, years, moneyness > 1)
    low, high = extrapolate_to or (1.0, 1.0)
    nodes = StrikeGrid(min(low, moneyness[0]), max(high, moneyness[-1]), _NODE_STEP).moneyness()
    return nodes, black_price(1.0, nodes, years, np.interp(nodes, moneyness, volatilities), nodes > 1)
