"""A market that moves like the real one. Each day is priced by an SVJJ model of its own.

A day's prices are free of arbitrage among themselves. They expect more variance than the path brings, and
that is the risk premium.
"""

import math
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from analytics import calendars
from analytics.svjj import VIX_YEARS, Svjj
from assets.simulation._clock import NIGHT_SHARE, clock_years
from assets.simulation._listings import index_expiries
from assets.simulation.state import (
    FIRST_CHAIN_DAY,
    MarketState,
    market_state,
    opening,
    random_source,
    years_from_close,
)

_USUAL_VARIANCE = 0.018
_TRADING_DAYS = 252
# The log of variance is a slow level plus a fast swing. Speeds and the rate of spikes are a year.
_LEVEL_SPEED, _LEVEL_STD = 1.5, 0.25
_SWING_SPEED, _SWING_VOLATILITY = 6.0, 2.6
_SPIKE_RATE, _SPIKE_SIZE = 5.0, 0.55
_CORRELATION = -0.75


@dataclass(frozen=True)
class _Paced(Svjj):
    """A model that runs on the trading clock, with an index that is quoted by the calendar."""

    #: Clock years in a calendar year, over the days that the index covers.
    pace: float = 1.0

    def index_loadings(self, horizon: float = VIX_YEARS) -> tuple[float, float]:
        slope, level = super().index_loadings(horizon * self.pace)
        return slope * self.pace, level * self.pace


@dataclass(frozen=True)
class RealisticState(MarketState):
    #: Each day's, at the options' close and when the futures settle.
    models: tuple[Svjj, ...]
    settlement_models: tuple[Svjj, ...]

    @property
    def settlement_variance(self) -> NDArray[np.float64]:
        """Futures settle 15 minutes before the options close."""
        return self.intraday_variance[:, -2]

    @property
    def stress(self) -> NDArray[np.float64]:
        return np.sqrt(self.variance / _USUAL_VARIANCE)

    def clock_years(self, row: int, moment: datetime) -> float:
        return max(clock_years(calendars.options_close(self.days[row]), moment), 0)

    def vix_model(self, row: int, expiry: date) -> tuple[Svjj, float]:
        """The day's model of the VIX that settles at an expiry, and the clock years until then."""
        pace = clock_years(opening(expiry), opening(expiry + timedelta(days=30))) / VIX_YEARS
        return _Paced(**vars(self.models[row]), pace=pace), self.clock_years(row, opening(expiry))

    def futures(self, rows: slice, variances: NDArray[np.float64], expiry: date) -> NDArray[np.float64]:
        models = (self.vix_model(row, expiry) for row in range(len(self.days))[rows])
        return np.array([model.future(v, years) for (model, years), v in zip(models, variances, strict=True)])

    def settlements(self, rows: slice, expiry: date) -> NDArray[np.float64]:
        """Far futures follow the level of variance, and so the model, more than they follow V."""
        return MarketState.settlements(replace(self, models=self.settlement_models), rows, expiry)

    def upper_bound(self, row: int, expiry: date) -> float:
        model, years = self.vix_model(row, expiry)
        return float(model.upper_bound(self.variance[row], years))

    def vix_log_contracts(self, expiries: list[list[date]]) -> NDArray[np.float64]:
        def log_contract(row: int, expiry: date) -> float:
            model, years = self.vix_model(row, expiry)
            return float(model.vix_log_contract(self.variance[row], years))

        return np.array([[log_contract(row, expiry) for expiry in own] for row, own in enumerate(expiries)])

    def index(self, horizon_days: int, variances: NDArray[np.float64]) -> NDArray[np.float64]:
        """As Cboe has it: total variance on the line, in calendar time, through two expiries."""
        horizon, levels = horizon_days / 365, []
        for row, (day, model) in enumerate(zip(self.days, self.models, strict=True)):
            expiries = index_expiries(day, horizon_days)
            near_years, far_years = (years_from_close(day, moment) for moment in expiries)
            clocks = (self.clock_years(row, moment) for moment in expiries)
            near, far = (model.vix(variances[row], years) ** 2 * years for years in clocks)
            levels.append((near + (far - near) * (horizon - near_years) / (far_years - near_years)) / horizon)
        return np.sqrt(levels)


def realistic_state(*, days: int, history_days: int, seed: int) -> RealisticState:
    """The calm market's days, rates and noise in spreads, under another volatility and index."""
    calm = market_state(days=days, history_days=history_days, seed=seed)
    steps = _trading_steps(calm)
    level_shock, swing_shock, own_shock, nerve_shock = np.moveaxis(
        random_source(seed, "shocks").standard_normal((*steps.shape, 4)), -1, 0
    ) * np.sqrt(steps)
    spike_counts = random_source(seed, "spike counts").poisson(_SPIKE_RATE * steps)
    spikes = random_source(seed, "spike sizes").gamma(2 * spike_counts, _SPIKE_SIZE / 2)
    spikes -= _SPIKE_RATE * _SPIKE_SIZE * steps
    level = _reverting(_LEVEL_STD * math.sqrt(2 * _LEVEL_SPEED) * level_shock, _LEVEL_SPEED, steps)
    swing = _reverting(_SWING_VOLATILITY * swing_shock + spikes, _SWING_SPEED, steps)
    nerves = _reverting(0.9 * nerve_shock, 20, steps)
    variance = _USUAL_VARIANCE * np.exp(level + swing)

    shock = _CORRELATION * swing_shock + math.sqrt(1 - _CORRELATION**2) * own_shock
    log_spx = np.cumsum((0.9 * np.sqrt(variance) * shock - 0.04 * spikes + 0.07 * steps).sum(axis=1))
    first = calm.days.index(FIRST_CHAIN_DAY)
    rescale = np.sqrt(variance[:, -1] / _USUAL_VARIANCE) / calm.stress
    return RealisticState(
        seed=seed,
        days=calm.days,
        intraday_variance=variance,
        spx=calm.spx[first] * np.exp(log_spx - log_spx[first]),
        yields=calm.yields,
        ted=calm.ted * rescale,
        illiquidity=calm.illiquidity * rescale,
        models=tuple(map(_pricing_model, level[:, -1], swing[:, -1], nerves[:, -1])),
        settlement_models=tuple(map(_pricing_model, level[:, -2], swing[:, -2], nerves[:, -2])),
    )


def _trading_steps(calm: MarketState) -> NDArray[np.float64]:
    """Years of trading in the night and in each bar. A weekend counts as one night."""
    is_open = np.diff(calm.intraday_variance, axis=1) != 0
    bars = is_open * (1 - NIGHT_SHARE) / is_open.shape[1]
    return np.column_stack([np.full(len(bars), NIGHT_SHARE), bars]) / _TRADING_DAYS


def _reverting(shocks: NDArray[np.float64], speed: float, steps: NDArray[np.float64]) -> NDArray[np.float64]:
    path = [0.0]
    for decay, shock in zip(np.exp(-speed * steps).ravel().tolist(), shocks.ravel().tolist(), strict=True):
        path.append(decay * path[-1] + shock)
    return np.reshape(path[1:], steps.shape)


def _pricing_model(level: float, swing: float, nerves: float) -> Svjj:
    """Everything grows with the level, and partly with the swing, so that VVIX does not fall in a storm."""
    scale = _USUAL_VARIANCE * math.exp(level + 0.15 * swing)
    return Svjj(
        kappa=5.0,
        base_variance=1.7 * scale,
        sigma=3.9 * math.sqrt(scale) * math.exp(0.5 * swing + nerves),
        rho=-0.75,
        jump_rate=0.9,
        variance_jump=6.0 * scale,
        price_jump=-0.03,
        price_jump_slope=-0.4,
        price_jump_std=0.03,
    )
