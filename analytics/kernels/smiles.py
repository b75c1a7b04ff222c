"""Smiles that are linear in the strike between the quotes (Hülsbusch and Kraftschik, 3.1)."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from analytics.kernels.arrays import kernel_array

_SIDES = 3
_MID = 1
# Beyond this many deviations from the forward, a flat smile's options are worthless.
_TAIL_DEVIATIONS = 7.0
# Black's d₁ at which a put's forward delta, −Φ(−d₁), is −0.25.
_PUT_25_DELTA = 0.6744897501960817


@dataclass(frozen=True)
class Smiles:
    """Smile e has the points from bounds[e] up to bounds[e + 1]. Each point has a bid, a mid and an ask."""

    forwards: np.ndarray
    bounds: np.ndarray
    expiry: np.ndarray
    strikes: np.ndarray
    #: ln(K/F).
    logs: np.ndarray
    #: σ√T, by side and point.
    deviations: np.ndarray

    def integrals(self) -> np.ndarray:
        """∫O/K² dK, ∫ln(K/F) O/K² dK and ∫O dK between the outermost strikes, by smile, side and integral."""
        points = self.bounds, self.forwards, self.strikes, self.logs
        return np.stack([_integrals(*points, deviations) for deviations in self.deviations], axis=1)

    def tails(self, low: float, high: float, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The integrals over flat smiles below and above the strikes, out to multiples of the forward."""
        exists = np.diff(self.bounds) > 0
        first, last, forwards = self.bounds[:-1][exists], self.bounds[1:][exists] - 1, self.forwards[exists]
        below, above = np.zeros((2, len(exists), 3))
        with np.errstate(divide="ignore"):
            low, high = np.log(np.maximum([low, high], 0))
        below[exists] = _flat_integrals(forwards, low, self.logs[first], self.deviations[side, first])
        above[exists] = _flat_integrals(forwards, self.logs[last], high, self.deviations[side, last])
        return below, above

    def extension(self, low: float, high: float) -> np.ndarray:
        """What flat extrapolation adds to `integrals`."""
        return np.stack([np.add(*self.tails(low, high, side)) for side in range(_SIDES)], axis=1)

    def at_the_money(self) -> tuple[np.ndarray, np.ndarray]:
        """The mid deviation at the forward, and the distance between the two strikes nearest to it."""
        deviation, gap = np.full((2, len(self.forwards)), np.nan)
        exists = np.diff(self.bounds) > 1
        puts = np.bincount(self.expiry[self.strikes <= self.forwards[self.expiry]], minlength=len(exists))
        left = np.clip(self.bounds[:-1] + puts - 1, self.bounds[:-1], self.bounds[1:] - 2)[exists]
        gap[exists] = self.strikes[left + 1] - self.strikes[left]
        share = np.clip((self.forwards[exists] - self.strikes[left]) / gap[exists], 0, 1)
        mid = self.deviations[_MID]
        deviation[exists] = (1 - share) * mid[left] + share * mid[left + 1]
        return deviation, gap

    def at_put_25_delta(self) -> np.ndarray:
        """The mid deviation of the 25-delta put, linear in d₁ between the strikes around it."""
        mid = self.deviations[_MID]
        excess = mid / 2 - self.logs / mid - _PUT_25_DELTA
        crossings = np.flatnonzero((excess[:-1] >= 0) & (excess[1:] < 0) & (np.diff(self.expiry) == 0))
        # A ragged smile can cross more than once; the last crossing is the nearest to the money.
        left = crossings[np.diff(self.expiry[crossings], append=-1) != 0]
        share = excess[left] / (excess[left] - excess[left + 1])
        deviation = np.full(len(self.forwards), np.nan)
        deviation[self.expiry[left]] = (1 - share) * mid[left] + share * mid[left + 1]
        return deviation

    def to_frame(self, years: np.ndarray) -> pl.DataFrame:
        volatility = self.deviations[_MID] / np.sqrt(np.where(years > 0, years, np.nan))[self.expiry]
        columns = {"expiry": self.expiry, "strike": self.strikes, "implied_volatility": volatility}
        return pl.DataFrame(columns, nan_to_null=True)


def _integrals(bounds: np.ndarray, *arrays: np.ndarray) -> np.ndarray:
    from analytics.kernels.black import smile_integrals

    return smile_integrals(bounds, *map(kernel_array, arrays))


def _flat_integrals(forwards: np.ndarray, lows: ArrayLike, highs: ArrayLike, flat: np.ndarray) -> np.ndarray:
    """Between two values of ln(K/F). Points one deviation apart keep the panels even in it."""
    reach = flat * (_TAIL_DEVIATIONS + 2 * flat)
    lows, highs = np.maximum(lows, -reach), np.minimum(highs, reach)
    counts = np.where(lows < highs, np.ceil((highs - lows) / flat) + 1, 0).astype(np.int64)
    bounds, smile = np.append(0, counts.cumsum()), np.repeat(np.arange(len(flat)), counts)
    logs = np.minimum(lows[smile] + (np.arange(len(smile)) - bounds[smile]) * flat[smile], highs[smile])
    return _integrals(bounds, forwards, forwards[smile] * np.exp(logs), logs, flat[smile])


def fit_smiles(
    expiry: np.ndarray,
    rows: np.ndarray,
    strikes: np.ndarray,
    quotes: tuple[np.ndarray, ...],
    forwards: np.ndarray,
    growths: np.ndarray,
) -> Smiles:
    """Smiles through the out-of-the-money options at `rows`, which belong to the expiries `expiry`.

    A strike stays only if bid, mid and ask all have a volatility, so that the three smiles never cross.
    """
    from analytics.kernels.black import implied_deviations

    call_bid, call_ask, put_bid, put_ask = quotes
    strikes, forward, growth = strikes[rows], forwards[expiry], growths[expiry]
    is_put = strikes <= forward
    bid = np.where(is_put, put_bid[rows], call_bid[rows]) * growth
    ask = np.where(is_put, put_ask[rows], call_ask[rows]) * growth
    sides = bid, (bid + ask) / 2, ask
    deviations = np.array([implied_deviations(*map(kernel_array, (forward, strikes, x))) for x in sides])
    kept = np.flatnonzero((bid <= ask) & np.isfinite(deviations.sum(axis=0)))
    expiry, strikes, logs = expiry[kept], strikes[kept], np.log((strikes / forward)[kept])
    bounds = np.searchsorted(expiry, np.arange(len(forwards) + 1))
    return Smiles(forwards, bounds, expiry, strikes, logs, deviations.take(kept, axis=1))
