"""Trades ready-made weights in vectorbt. Saves the answers, and prints the fastest run's seconds."""

import sys
import time

import numpy as np
import vectorbt as vbt

source, target, repeats = sys.argv[1], sys.argv[2], int(sys.argv[3])
given = dict(np.load(source))
rules = given["weights"].shape[1]
prices, fees = (np.tile(given[name], rules) for name in ("prices", "fees"))
sizes = np.repeat(given["weights"], 2, axis=1) * np.tile(given["shares"], rules)
times = []
for _ in range(repeats):
    started = time.perf_counter()
    portfolio = vbt.Portfolio.from_orders(
        prices,
        sizes,
        "targetpercent",
        fees=fees,
        init_cash=100_000,
        group_by=np.arange(2 * rules) // 2,
        cash_sharing=True,
        call_seq="auto",
        freq="1D",
    )
    equity, sharpe = portfolio.value(), portfolio.sharpe_ratio(year_freq="252D")
    times.append(time.perf_counter() - started)
np.savez(target, equity=np.atleast_1d(equity.iloc[-1]), sharpe=np.atleast_1d(sharpe))
print(min(times))
