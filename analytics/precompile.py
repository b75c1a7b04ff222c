"""Run at install: fills Numba's cache, so that the first build need not compile."""

import numpy as np
import polars as pl

from analytics.black import black_price
from analytics.cev_gmm import fit_windows
from analytics.kernels.arrays import kernel_array
from analytics.kernels.layout import pair_quotes
from analytics.strips import value_strips
from analytics.surface.fit import fit_surface


def _run_each_kernel() -> None:
    strikes = np.arange(80.0, 121.0)
    calls, puts = (black_price(100, strikes, 0.1, 0.3, is_call) for is_call in (True, False))
    prices = kernel_array(calls)
    pair_quotes(np.arange(1), prices, kernel_array(calls, bool), prices, prices)
    value_strips(strikes, calls, calls, puts, puts, 0.1, 0.0)
    expiry = pl.DataFrame({"chain": 0, "is_vix": False, "years": 0.1, "rate": 0.0, "clock_days": 27.0})
    fit_surface(expiry, np.zeros(1), strikes, (calls, calls, puts, puts))
    fit_windows([20 + np.random.default_rng(0).normal(size=200)])


if __name__ == "__main__":
    _run_each_kernel()
