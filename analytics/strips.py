"""Model-free variances and the convexity correction, from the out-of-the-money options of each expiry.

With O the undiscounted price of a put below a centre C and of a call above it, and g = F/C − 1:

    A = ∫ O/K² dK        B = ∫ ln(K/C) O/K² dK
    Cboe variance        (2A − g²) / T                  Cboe's VIX white paper
    BKM variance         (2A − 2B − (g − A)²) / T       Bakshi, Kapadia and Madan (2003)
    convexity correction 2 ∫ O dK − (F − C)²            Hülsbusch and Kraftschik (2017), equation 5

BKM's is the variance of the log return. Its mean, g − A, is spanned exactly here and not by their series.
On listed strikes the centre is K0 and the integrals are Cboe's sums; on the smile it is the forward.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from analytics.kernels.arrays import kernel_array
from analytics.kernels.moments import listed_moments
from analytics.kernels.smiles import Smiles, fit_smiles

_SIDES = ("_bid", "", "_ask")
_MIN_STRIKES = 5


@dataclass(frozen=True)
class StripValues:
    """What `value_strips` finds. Volatilities are decimals.

    `expiries` has a row for each expiry, in order: `forward`, `k0`, `strikes_used`, `inverted_quotes` (bids
    above the ask next nearer the money), `lowest_strike`, `highest_strike`, `status`, and `variance_cboe`,
    `variance_bkm` and `convexity_correction` (points squared over 10,000), each at mid and with `_bid` and
    `_ask`. With the smile it has these three again with `_smile`, `_smile_bid` and `_smile_ask`, and
    `atm_volatility`, `put_25_delta_volatility`, `atm_strike_gap`, `missing_below` and `missing_above`: the
    shares of Cboe's variance that a flat smile puts beyond the outermost strikes.

    With `moments` it has the `skewness` and `kurtosis` of the log return, on the listed strikes at mid.

    `smiles` has a row for each point of a smile: `expiry` (a row of `expiries`), `strike` and
    `implied_volatility`, at mid.
    """

    expiries: pl.DataFrame
    smiles: pl.DataFrame


def value_strips(
    strikes: ArrayLike,
    call_bid: ArrayLike,
    call_ask: ArrayLike,
    put_bid: ArrayLike,
    put_ask: ArrayLike,
    years: ArrayLike,
    rate: ArrayLike,
    *,
    starts: ArrayLike = (0,),
    smile: bool = True,
    moments: bool = False,
    extrapolate_to: tuple[float, float] | None = None,
) -> StripValues:
    """Value one expiry, or many that lie end to end and begin at the places `starts`.

    Strikes rise within an expiry, and NaN is a missing quote. `years` and `rate` are one number, or one for
    each expiry. `smile=False` skips the implied volatilities. `extrapolate_to=(low, high)` extends each
    smile flat to these multiples of the forward; (0, inf) takes the whole tails.
    """
    from analytics.kernels.strips import listed_sums, select_strikes

    strikes = kernel_array(strikes)
    quotes = tuple(map(kernel_array, (call_bid, call_ask, put_bid, put_ask)))
    bounds = kernel_array(np.append(starts, len(strikes)), np.int64)
    _check_layout(bounds, strikes, quotes)
    years, rate = (np.broadcast_to(np.asarray(x, dtype=np.float64), len(bounds) - 1) for x in (years, rate))
    growth = kernel_array(np.exp(rate * years))
    forward, centres, dearest, inversions, used = select_strikes(bounds, strikes, quotes, growth)
    rows = np.flatnonzero(used)
    used_bounds = np.searchsorted(rows, bounds)
    counts, k0 = np.diff(used_bounds), _pick(strikes, centres, centres >= 0)
    straddle = _pick(quotes[1], centres, centres >= 0) + _pick(quotes[3], centres, centres >= 0)
    sums = listed_sums(used_bounds, rows, centres, strikes, quotes) * growth[:, None, None]
    values = _measures(sums, forward, k0, years, "")
    if moments:
        values |= listed_moments(sums[:, 1].T, forward, k0)
    faults = {
        "expired": ~(years > 0),
        "no rate": np.isnan(rate),
        "no strike has both a call and a put quote": np.isnan(forward),
        "no quoted strike below the forward": centres < 0,
        f"fewer than {_MIN_STRIKES} usable strikes": counts < _MIN_STRIKES,
        "a wing option costs more than the straddle": dearest > straddle,
        "variance is not positive": ~(np.minimum(values["variance_cboe"], values["variance_bkm"]) > 0),
    }
    smiles = pl.DataFrame(schema={"expiry": pl.Int64, "strike": pl.Float64, "implied_volatility": pl.Float64})
    if smile:
        fitted = fit_smiles(np.repeat(np.arange(len(years)), counts), rows, strikes, quotes, forward, growth)
        values |= _smile_measures(fitted, years, extrapolate_to)
        faults["too few implied volatilities"] = np.diff(fitted.bounds) < 2
        smiles = fitted.to_frame(years)
    is_sound = ~np.any(list(faults.values()), axis=0)
    columns = {
        "forward": forward,
        "k0": k0,
        "strikes_used": counts,
        "inverted_quotes": inversions,
        "lowest_strike": _pick(strikes[rows], used_bounds[:-1], counts > 0),
        "highest_strike": _pick(strikes[rows], used_bounds[1:] - 1, counts > 0),
        **{name: np.where(is_sound, value, np.nan) for name, value in values.items()},
        "status": pl.Series([*faults, "ok"]).gather(np.argmax([*faults.values(), is_sound], axis=0)),
    }
    return StripValues(pl.DataFrame(columns, nan_to_null=True), smiles)


def _check_layout(bounds: np.ndarray, strikes: np.ndarray, quotes: tuple[np.ndarray, ...]) -> None:
    """The kernels do not check their indices."""
    if any(len(side) != len(strikes) for side in quotes):
        raise ValueError("There must be one bid and one ask, of calls and of puts, for each strike.")
    if bounds[0] != 0 or (np.diff(bounds) < 0).any():
        raise ValueError("`starts` must begin at 0, rise, and stay within the strikes.")
    falls = np.flatnonzero(strikes[1:] <= strikes[:-1]) + 1
    if not (strikes > 0).all() or (bounds[np.searchsorted(bounds, falls)] != falls).any():
        raise ValueError("Strikes must be positive and rise within each expiry.")


def _pick(values: np.ndarray, places: np.ndarray, exists: np.ndarray) -> np.ndarray:
    picked = np.full(len(places), np.nan)
    picked[exists] = values[places[exists]]
    return picked


def _measures(
    sums: np.ndarray, forward: np.ndarray, centre: np.ndarray, years: np.ndarray, suffix: str
) -> dict[str, np.ndarray]:
    a, b, *_, area = sums.T
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = forward / centre - 1
        measures = {
            "variance_cboe": (2 * a - offset**2) / years,
            "variance_bkm": (2 * a - 2 * b - (offset - a) ** 2) / years,
            "convexity_correction": (2 * area - (forward - centre) ** 2) / 100**2,
        }
    return {
        f"{name}{suffix}{side}": value
        for name, by_side in measures.items()
        for side, value in zip(_SIDES, by_side, strict=True)
    }


def _smile_measures(
    smiles: Smiles, years: np.ndarray, extrapolate_to: tuple[float, float] | None
) -> dict[str, np.ndarray]:
    inside = smiles.integrals()
    sums = inside if extrapolate_to is None else inside + smiles.extension(*extrapolate_to)
    below, above = (tail[:, 0] for tail in smiles.tails(0.0, np.inf, side=1))
    deviation, gap = smiles.at_the_money()
    with np.errstate(divide="ignore", invalid="ignore"):
        whole = below + inside[:, 1, 0] + above
        return _measures(sums, smiles.forwards, smiles.forwards, years, "_smile") | {
            "atm_volatility": deviation / np.sqrt(years),
            "put_25_delta_volatility": smiles.at_put_25_delta() / np.sqrt(years),
            "atm_strike_gap": gap,
            "missing_below": below / whole,
            "missing_above": above / whole,
        }
