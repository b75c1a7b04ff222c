"""Smiles that are linear in the strike between the quotes (Hülsbusch and Kraftschik, 3.1)."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from analytics.kernels.arrays import kernel_array

_SIDES = 3
_MID = 1
# Black's d₁ at which a put's forward delta, −Φ(−d₁), is −0.25.
_PUT_25_DELTA = 0.6744897501960817


@dataclass(frozen=True)
class Smiles:
    """Smile e has the points from bounds[e] up to bounds[e + 1]. Each point has a bid, a mid and an ask."""

    forwards: np.ndarray
    bounds: np.ndarray
    expiry: np.ndarray
    strikes: np.ndarray
    #: σ√T, by point and side.
    deviations: np.ndarray
    #: Undiscounted out-of-the-money prices, by point and side.
    values: np.ndarray

    def integrals(self) -> np.ndarray:
        """∫O/K² dK, ∫ln(K/F) O/K² dK and ∫O dK between the outermost strikes, by smile, side and integral."""
        from analytics.kernels.black import smile_integrals

        arrays = map(kernel_array, (self.forwards, self.strikes, self.deviations, self.values))
        return smile_integrals(self.bounds, *arrays)

    def tails(self, low: float, high: float, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The integrals over flat smiles below and above the strikes, out to multiples of the forward."""
        from analytics.kernels.black import flat_integrals

        exists = np.diff(self.bounds) > 0
        first, last, forwards = self.bounds[:-1][exists], self.bounds[1:][exists] - 1, self.forwards[exists]
        lower = (forwards, low * forwards, self.strikes[first], self.deviations[first, side])
        upper = (forwards, self.strikes[last], high * forwards, self.deviations[last, side])
        below, above = np.zeros((2, len(exists), 3))
        below[exists], above[exists] = (flat_integrals(*map(kernel_array, tail)) for tail in (lower, upper))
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
        deviation[exists] = (1 - share) * self.deviations[left, _MID] + share * self.deviations[
            left + 1, _MID
        ]
        return deviation, gap

    def at_put_25_delta(self) -> np.ndarray:
        """The mid deviation of the 25-delta put, linear in d₁ between the strikes around it."""
        mid = self.deviations[:, _MID]
        excess = np.log(self.forwards[self.expiry] / self.strikes) / mid + mid / 2 - _PUT_25_DELTA
        crossings = np.flatnonzero((excess[:-1] >= 0) & (excess[1:] < 0) & (np.diff(self.expiry) == 0))
        # A ragged smile can cross more than once; the last crossing is the nearest to the money.
        left = crossings[np.diff(self.expiry[crossings], append=-1) != 0]
        share = excess[left] / (excess[left] - excess[left + 1])
        deviation = np.full(len(self.forwards), np.nan)
        deviation[self.expiry[left]] = (1 - share) * mid[left] + share * mid[left + 1]
        return deviation

    def to_frame(self, years: np.ndarray) -> pl.DataFrame:
        volatility = self.deviations[:, _MID] / np.sqrt(np.where(years > 0, years, np.nan))[self.expiry]
        columns = {"expiry": self.expiry, "strike": self.strikes, "implied_volatility": volatility}
        return pl.DataFrame(columns, nan_to_null=True)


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
    values = np.stack([bid, (bid + ask) / 2, ask], axis=1)
    deviations = implied_deviations(*map(kernel_array, (forward, strikes, values))).reshape(-1, _SIDES)
    kept = np.flatnonzero((bid <= ask) & np.isfinite(deviations[:, 0] + deviations[:, 1] + deviations[:, 2]))
    expiry, strikes, deviations, values = (
        x.take(kept, axis=0) for x in (expiry, strikes, deviations, values)
    )
    bounds = np.searchsorted(expiry, np.arange(len(forwards) + 1))
    return Smiles(forwards, bounds, expiry, strikes, deviations, values)
