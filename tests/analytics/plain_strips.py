"""Plain, slow versions of the option mathematics, as oracles for the compiled ones."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr


def plain_black(forward, strike, years, volatility, is_call, rate=0.0):
    sign, deviation = np.where(is_call, 1, -1), volatility * np.sqrt(years)
    d1 = np.log(forward / strike) / deviation + deviation / 2
    return np.exp(-rate * years) * sign * (forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation)))


def plain_volatility(price, forward, strike, years, is_call, rate=0.0):
    return brentq(
        lambda v: plain_black(forward, strike, years, v, is_call, rate) - price, 1e-4, 20, xtol=1e-14
    )


def plain_selection(strikes, call_bid, call_ask, put_bid, put_ask, years, rate):
    """The forward, K0, and the (bid, ask) of each strike used."""
    calls = {k: (bid, ask) for k, bid, ask in zip(strikes, call_bid, call_ask, strict=True) if bid >= 0}
    puts = {k: (bid, ask) for k, bid, ask in zip(strikes, put_bid, put_ask, strict=True) if bid >= 0}
    paired = [k for k in calls if k in puts and all(0 < q[1] >= q[0] for q in (calls[k], puts[k]))]
    difference = {k: (sum(calls[k]) - sum(puts[k])) / 2 for k in paired}
    nearest = min(paired, key=lambda k: round(abs(difference[k]), 8))
    forward = nearest + math.exp(rate * years) * difference[nearest]
    k0 = max(k for k in paired if k <= forward)
    used = {k0: tuple(np.add(calls[k0], puts[k0]) / 2)}
    for quotes, wing in (
        (puts, [k for k in reversed(puts) if k < k0]),
        (calls, [k for k in calls if k > k0]),
    ):
        zeros = 0
        for k in wing:
            bid, ask = quotes[k]
            if bid == 0 or ask == 0:
                zeros += 1
            elif bid <= ask:
                zeros, used[k] = 0, (bid, ask)
            if zeros == 2:
                break
    return forward, k0, dict(sorted(used.items()))


def plain_cboe_variance(strikes, call_bid, call_ask, put_bid, put_ask, years, rate, ask_share=0.5):
    forward, k0, used = plain_selection(strikes, call_bid, call_ask, put_bid, put_ask, years, rate)
    gaps = np.gradient(list(used))
    total = sum(
        gap / k**2 * (bid + ask_share * (ask - bid))
        for gap, (k, (bid, ask)) in zip(gaps, used.items(), strict=True)
    )
    return (2 * math.exp(rate * years) * total - (forward / k0 - 1) ** 2) / years


def grid_values(strikes, volatilities, forward, years, rate, step):
    """Hülsbusch and Kraftschik's sums over a fine grid: equations 8 and 14, and appendix A.2."""
    grid = np.arange(strikes[0], strikes[-1] + step / 2, step)
    prices = plain_black(forward, grid, years, np.interp(grid, strikes, volatilities), grid > forward, rate)
    growth = math.exp(rate * years)
    spot = forward / growth
    x = np.log(grid / spot)
    # BKM's options are out of the money against the spot, so those between it and the forward are calls.
    against_spot = prices + np.where((grid > spot) & (grid <= forward), (forward - grid) / growth, 0)
    h1, h2, h3 = (
        np.trapezoid(weight * against_spot / grid**2, grid)
        for weight in (2 * (1 - x), 6 * x - 3 * x**2, 12 * x**2 - 4 * x**3)
    )
    mean = growth - 1 - growth * (h1 / 2 + h2 / 6 + h3 / 24)
    return {
        "variance_cboe": 2 * growth * np.trapezoid(prices / grid**2, grid) / years,
        "variance_bkm": (growth * h1 - mean**2) / years,
        "convexity_correction": 2 * growth * np.trapezoid(prices, grid) / 100**2,
    }
