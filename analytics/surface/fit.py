"""Smiles without static arbitrage, fitted to all the expiries of a chain at once, and what they integrate to.

Strikes and prices are undiscounted and over the forward. A deviation is σ√T.

1. The forward is a weighted mean of what parity gives, among the strikes that agree with their median.
2. A first fit of the out-of-the-money quotes weighs down those that it misses. One with no bid is a ceiling.
3. Where a spread or butterfly of neighbours is a sure profit, the quote furthest from that fit is left out.
4. The second fit weighs each quote by its spread. A smile is a cubic spline of log volatility in
   asinh(ln(K/F) / σ√T), and a chain's expiries are solved together. Where one has no quotes it follows its
   neighbours, or else the mean shape of real chains, so all get the same kind of tail.
5. Prices are made convex in the strike and, for SPX, to rise with the expiry; the better quoted expiry keeps
   its own. VIX expiries have different futures, so theirs need not rise.
6. The integrals stop where a settlement's would: for SPX at the least bid, for VIX at the highest strike.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from analytics.kernels.arrays import kernel_array

# Every smile is priced at the same strikes: close together at the money, where the shortest expiries live.
_GRID_SCALE, _GRID_STEP = 0.01, 0.125
_NODES = np.arange(-54, 52) * _GRID_STEP
_LOG_GRID = _GRID_SCALE * np.sinh(_NODES)
GRID = kernel_array(np.exp(_LOG_GRID))
_GRID_WIDTHS = GRID * _GRID_SCALE * np.cosh(_NODES) * _GRID_STEP
# What the trapezoid rule adds at the kink where puts give way to calls.
_KINK = (_GRID_SCALE * _GRID_STEP) ** 2 / 12

#: The least bid, in index points. The settlement's strip ends where options are worth less.
TICK = 0.05
#: The highest strike that Cboe lists on the VIX.
HIGHEST_VIX = 200.0
#: A call is far if its strike is over this multiple of the forward.
FAR_STRIKE = 3.0
# Relative errors of a volatility. The first rounds all but ignore spreads, since a stale quote can be tight.
_ROUGH_FLOORS, _FINE_FLOORS = kernel_array([0.05, 0.01, 0.004]), kernel_array([0.002, 0.002])
_FEWEST_QUOTES = 5
# In deviations at the money.
_CLOSEST_POINT, _FURTHEST_NEAREST_QUOTE = 0.25, 1.5
_MOST_TAIL_SHARE, _MOST_MENDED_SHARE = 2 / 3, 0.02
# A smile's usual slope by place, as the splines measure both. At ½, total variance is linear in ln K.
# They are the means of real SPX and VIX chains. The VIX has a floor, so only its calls' wing rises.
_USUAL_SLOPES = (
    {-4.5: -0.6, -3.5: -0.65, -2.3: -0.62, -1.1: -0.3, 0.8: -0.3, 1.6: 0.6, 3.5: 0.6},
    {-2.0: 0.0, -0.7: 0.3, 1.3: 0.27, 3.0: 0.45},
)


@dataclass(frozen=True)
class Surface:
    """`expiries` has a row for each expiry given, in order.

    `variance` is the total variance of the log contract for SPX, and the variance of the settlement over F²
    for VIX. `half_spread` and `tail` are in its units: what the quotes' half-spreads add up to, and the part
    beyond the outermost quotes. So is `far_calls`, the part beyond FAR_STRIKE. `prices` has a row for each
    expiry, with the out-of-the-money price at each strike of GRID, or NaN.
    """

    expiries: pl.DataFrame
    prices: np.ndarray

    def points(self, rows: np.ndarray) -> pl.DataFrame:
        """Enough of these smiles to draw them: `row`, `moneyness` (K/F), `price` and `deviation`."""
        forwards, at_money = (self.expiries[n].to_numpy()[rows, None] for n in ("forward", "atm_deviation"))
        is_apart = (np.abs(_LOG_GRID) > _CLOSEST_POINT * at_money) & (np.arange(len(GRID)) % 2 == 0)
        is_shown = (is_apart & (self.prices[rows] * forwards >= TICK / 2)) | (_NODES == 0)
        places, nodes = np.nonzero(is_shown)
        strikes, prices = GRID[nodes], self.prices[rows[places], nodes]
        return pl.DataFrame(
            {
                "row": rows[places],
                "moneyness": strikes,
                "price": prices,
                "deviation": _implied(strikes, prices),
            }
        )


@dataclass(frozen=True)
class _Quotes:
    """Options out of the money. Expiry e has those from bounds[e] up to bounds[e + 1]."""

    bounds: np.ndarray
    strikes: np.ndarray
    bids: np.ndarray
    asks: np.ndarray

    def each(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, np.diff(self.bounds))


def fit_surface(
    strips: pl.DataFrame, starts: np.ndarray, strikes: np.ndarray, quotes: tuple[np.ndarray, ...]
) -> Surface:
    """Fit the expiries that lie end to end in `strikes` and `quotes`, as in `value_strips`.

    `strips` has a row for each: `chain` (the same number for a day and underlying), `is_vix`, `years`,
    `rate`, and `clock_days`, the time to expiry by which smiles are near or far from each other.
    """
    from analytics.kernels import quotes as screen
    from analytics.kernels import splines

    bounds, strikes = kernel_array(np.append(starts, len(strikes)), np.int64), kernel_array(strikes)
    quotes = tuple(map(kernel_array, quotes))
    years, rate, clock, is_vix = (
        strips[name].to_numpy() for name in ("years", "rate", "clock_days", "is_vix")
    )
    growths = kernel_array(np.where(years > 0, np.exp(rate * years), np.nan))
    forwards = screen.parity_forwards(bounds, strikes, quotes, growths)
    otm = _Quotes(*screen.out_of_the_money(bounds, strikes, quotes, growths, forwards))
    is_ceiling = otm.bids == 0
    deviations = _implied(otm.strikes, np.where(is_ceiling, otm.asks, (otm.bids + otm.asks) / 2))
    scales, distances = screen.near_the_money(otm.bounds, otm.strikes, otm.bids, deviations)
    faults = {
        "expired": ~(years > 0),
        "no rate": np.isnan(rate),
        "no strike has both a call and a put bid": ~(forwards > 0),
        f"fewer than {_FEWEST_QUOTES} usable strikes": np.isnan(scales),
        "no quotes near the money": distances > _FURTHEST_NEAREST_QUOTE * scales,
    }
    chains = _chains(strips["chain"].to_numpy(), years, ~np.any(list(faults.values()), axis=0))

    points, sensitivities = _points(otm, deviations, otm.each(scales))
    coefficients, residuals = np.zeros((len(years), splines.COEFFICIENTS)), np.zeros(len(otm.strikes))
    slopes = [np.interp(splines.SLOPE_PLACES, list(usual), list(usual.values())) for usual in _USUAL_SLOPES]

    def fit(floors: np.ndarray) -> None:
        for chain in chains:
            shape = np.log(clock[chain]), slopes[int(is_vix[chain[0]])]
            splines.fit_splines(
                chain, *shape, otm.bounds, points, is_ceiling, floors, coefficients, residuals
            )

    fit(_ROUGH_FLOORS)
    spreads = points[2]
    misfits = np.where(is_ceiling, -residuals, np.abs(residuals) - spreads)
    misfits[np.isinf(spreads)] = np.inf
    is_out = screen.breaks_arbitrage(otm.bounds, otm.strikes, otm.bids, otm.asks, misfits)
    spreads[is_out] = np.inf
    fit(_FINE_FLOORS)

    summary = _summarise(otm, is_out, spreads, residuals, sensitivities, is_vix)
    prices = _prices(coefficients, scales)
    strip = _Strip(forwards, is_vix, summary["lowest_strike"], summary["highest_strike"])
    moved = _remove_arbitrage(chains, prices, strip, summary["half_spread"], clock)
    variance, tail = strip.integrals(prices)
    faults[f"fewer than {_FEWEST_QUOTES} strikes are free of arbitrage"] = (
        summary["quotes_used"] < _FEWEST_QUOTES
    )
    faults["the quotes stop too near the money"] = ~(tail < _MOST_TAIL_SHARE * variance)
    faults["its prices are an arbitrage against other expiries"] = (
        moved > summary["half_spread"] + _MOST_MENDED_SHARE * variance
    )
    is_sound = ~np.any(list(faults.values()), axis=0)
    prices[~is_sound] = np.nan
    values = {
        "variance": variance,
        "tail": tail,
        "far_calls": strip.far_calls(prices),
        "atm_deviation": _implied(np.ones(len(years)), prices[:, _NODES == 0]),
        **{name: summary[name] for name in ("half_spread", "share_in_spread")},
        **{name: summary[name] * forwards for name in ("lowest_strike", "highest_strike")},
    }
    columns = {
        "forward": forwards,
        **{name: summary[name].astype(np.int64) for name in ("quotes_used", "quotes_left_out")},
        **{name: np.where(is_sound, value, np.nan) for name, value in values.items()},
        "status": pl.Series([*faults, "ok"]).gather(np.argmax([*faults.values(), is_sound], axis=0)),
    }
    return Surface(pl.DataFrame(columns, nan_to_null=True), prices)


def _implied(strikes: np.ndarray, prices: np.ndarray) -> np.ndarray:
    from analytics.kernels.black import implied_deviations

    return implied_deviations(*map(kernel_array, (np.ones(len(strikes)), strikes, prices)))


def _chains(numbers: np.ndarray, years: np.ndarray, is_usable: np.ndarray) -> list[np.ndarray]:
    """The usable expiries of each chain, in order of time."""
    order = np.lexsort((years, numbers))
    order = order[is_usable[order]]
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []


def _points(otm: _Quotes, deviations: np.ndarray, scales: np.ndarray) -> tuple[tuple, np.ndarray]:
    """The quotes' places, values and half-spreads for the splines, and the price of a unit of value."""
    from analytics.kernels.splines import HIGHEST_PLACE, LOWEST_PLACE

    logs = np.log(otm.strikes)
    places = np.arcsinh(logs / scales)
    sensitivities = deviations * np.exp(-((logs / deviations - deviations / 2) ** 2) / 2) / np.sqrt(2 * np.pi)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        spreads = (otm.asks - otm.bids) / 2 / sensitivities
    is_usable = (places >= LOWEST_PLACE) & (places <= HIGHEST_PLACE) & (spreads >= 0)
    return (places, np.log(deviations / scales), np.where(is_usable, spreads, np.inf)), sensitivities


def _summarise(
    otm: _Quotes,
    is_out: np.ndarray,
    spreads: np.ndarray,
    residuals: np.ndarray,
    sensitivities: np.ndarray,
    is_vix: np.ndarray,
) -> dict[str, np.ndarray]:
    """Counts and ranges of the quotes used. Where a quote misses the smile, the miss widens its spread."""
    used = np.flatnonzero(np.isfinite(spreads) & (otm.bids > 0))
    strikes, misses, spreads = otm.strikes[used], np.abs(residuals[used]), spreads[used]
    bounds = np.searchsorted(used, otm.bounds)
    counts, padded = np.diff(bounds), np.append(strikes, np.nan)
    gaps = np.diff(padded, prepend=0)
    gaps[bounds] = 0
    doubts = (gaps[1:] + gaps[:-1]) * sensitivities[used] * np.maximum(spreads, misses)
    doubts /= np.where(np.repeat(is_vix, counts), 1, strikes**2)

    def totals(values: np.ndarray) -> np.ndarray:
        return np.where(counts > 0, np.add.reduceat(np.append(values, 0.0), bounds)[:-1], 0)

    return {
        "quotes_used": counts,
        "quotes_left_out": np.diff(np.searchsorted(np.flatnonzero(is_out), otm.bounds)),
        "share_in_spread": totals(misses <= spreads) / np.maximum(counts, 1),
        "half_spread": totals(doubts),
        "lowest_strike": padded[bounds[:-1]],
        "highest_strike": padded[bounds[1:] - 1],
    }


def _prices(coefficients: np.ndarray, scales: np.ndarray) -> np.ndarray:
    from analytics.kernels.black import time_values
    from analytics.kernels.splines import spline_values

    prices, rows = np.full((len(scales), len(GRID)), np.nan), np.flatnonzero(coefficients.any(axis=1))
    scale = scales[rows, None]
    deviations = scale * np.exp(spline_values(coefficients[rows], np.arcsinh(_LOG_GRID / scale)))
    arrays = np.ones(deviations.size), np.tile(GRID, len(rows)), deviations
    prices[rows] = time_values(*map(kernel_array, arrays)).reshape(deviations.shape)
    return prices


class _Strip:
    """Sums prices on the grid to 2∫O/K² dK for SPX, and to 2∫O dK for VIX."""

    def __init__(
        self, forwards: np.ndarray, is_vix: np.ndarray, lowest: np.ndarray, highest: np.ndarray
    ) -> None:
        def share_below(strikes: np.ndarray) -> np.ndarray:
            return np.clip((strikes[:, None] - GRID) / _GRID_WIDTHS + 0.5, 0, 1)

        self.is_vix = is_vix
        self.weights = (
            2 * _GRID_WIDTHS * np.where(is_vix[:, None], share_below(HIGHEST_VIX / forwards), GRID**-2)
        )
        self.quoted = share_below(highest) - share_below(lowest)
        self._ticks = np.where(is_vix, 0, TICK / forwards)[:, None]

    def integrals(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whole, and the part beyond the quotes."""
        # It fades out around a tick, so that the sum does not jump when a node's price crosses it.
        cheapness = np.square(np.square(self._ticks / (prices + 1e-30)))
        parts = prices * self.weights / (1 + cheapness)
        return parts.sum(axis=1) - 2 * _KINK, (parts * (1 - self.quoted)).sum(axis=1)

    def far_calls(self, prices: np.ndarray) -> np.ndarray:
        """For VIX options, whose integral does not fade out."""
        shares = np.clip((GRID - FAR_STRIKE) / _GRID_WIDTHS + 0.5, 0, 1)
        far = shares > 0
        return (prices[:, far] * self.weights[:, far] * shares[far]).sum(axis=1)


def _remove_arbitrage(
    chains: list[np.ndarray], prices: np.ndarray, strip: _Strip, half_spreads: np.ndarray, clock: np.ndarray
) -> np.ndarray:
    """Mend the prices in place. Returns how far that moves each strip where it has quotes."""
    from analytics.kernels.arbitrage import remove_arbitrage

    fitted = prices.copy()
    variance, tail = strip.integrals(prices)
    doubt = half_spreads + tail
    for chain in chains:
        # Each VIX expiry has a future of its own, so their prices need not rise with time.
        rises = not strip.is_vix[chain[0]]
        clashes = np.triu((variance - doubt)[chain, None] > (variance + doubt)[chain]) & rises
        # Stale quotes can be tight, so of two expiries that clash, the one less like its neighbours yields.
        is_clashing = (clashes | clashes.T).any(axis=0)
        oddness = _oddness(variance[chain] / clock[chain]) * is_clashing if is_clashing.any() else is_clashing
        order = np.lexsort((doubt[chain] / variance[chain], oddness))
        rows = prices[chain]
        remove_arbitrage(GRID, rows, order, rises)
        prices[chain] = rows
    return (np.abs(prices - fitted) * strip.weights * strip.quoted).sum(axis=1)


def _oddness(rates: np.ndarray) -> np.ndarray:
    """How far each lies, by ratio, from the median of the four around it."""
    around = sliding_window_view(np.pad(rates, 2, "reflect"), 5)[:, [0, 1, 3, 4]]
    return np.abs(np.log(np.abs(rates / np.median(around, axis=1))))
