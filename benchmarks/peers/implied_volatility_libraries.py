"""Times three libraries on the calls in an .npz file, each on one thread. Runs in the peers' environment."""

import os
import sys
import timeit

os.environ["RAYON_NUM_THREADS"] = "1"

import lbriv
import numpy as np
from pyvolr import black76
from vollib.black.implied_volatility import implied_volatility

options = dict(np.load(sys.argv[1]))
price, strike, forward, years = (options[name] for name in ("price", "strike", "forward", "years"))
few = slice(5000)
solvers = {
    "lbriv": lambda: (
        lbriv.vectorized_implied_vol_strikes(price, float(forward), strike, q=1) / np.sqrt(years)
    ),
    "pyvolr": lambda: black76.implied_vol(price, "c", float(forward), strike, years, 0.0),
    "vollib": lambda: [
        implied_volatility(p, float(forward), k, 0.0, t, "c")
        for p, k, t in zip(price[few], strike[few], years[few], strict=True)
    ],
}
for name, solve in solvers.items():
    found = np.asarray(solve())
    seconds = min(timeit.repeat(solve, number=1, repeat=3))
    print(name, seconds / len(found), np.max(np.abs(found - options["volatility"][: len(found)])))
