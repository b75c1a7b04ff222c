"""Implied volatility of a million out-of-the-money calls in random order, so no solver starts warm."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from analytics.black import implied_volatility
from benchmarks.measure import FOLDER, WORK, Comparison, agree, fastest_call, peer_python, run_command

_OPTIONS = 1_000_000
_FORWARD = 5000.0
_LARGEST_ERROR = 1e-10
_LEVEL = 1.1


def compare() -> Iterator[Comparison]:
    rng = np.random.default_rng(0)
    years, volatility = rng.uniform(2 / 365, 2, _OPTIONS), rng.uniform(0.08, 1.2, _OPTIONS)
    deviation, distance = volatility * np.sqrt(years), rng.uniform(0, 4, _OPTIONS)
    strike = _FORWARD * np.exp(distance * deviation)
    price = _FORWARD * ndtr(deviation / 2 - distance) - strike * ndtr(-deviation / 2 - distance)
    seconds, found = fastest_call(lambda: implied_volatility(price, _FORWARD, strike, years, True))
    agree(np.max(np.abs(found - volatility)) < _LARGEST_ERROR, "our implied volatility")
    file = WORK / "options.npz"
    np.savez(file, price=price, strike=strike, forward=_FORWARD, years=years, volatility=volatility)
    lines = run_command(
        peer_python(), FOLDER / "peers/implied_volatility_libraries.py", file
    ).output.splitlines()
    for name, each, error in map(str.split, lines):
        agree(float(error) < 1e-8, f"{name}'s implied volatility")
        yield Comparison(
            "an implied volatility", name, 1e6 * seconds / _OPTIONS, 1e6 * float(each), "µs", _LEVEL
        )
