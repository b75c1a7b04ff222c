"""vix-utils' term structure and roll weights, from files on disk. Runs in the peers' environment."""

import logging
import sys
import time
import warnings
from pathlib import Path

import vix_utils
from vix_utils.download_vix_futures import read_csv_future_files

logging.disable(logging.CRITICAL)
warnings.simplefilter("ignore")
folder = Path(sys.argv[1])
started = time.perf_counter()
records = read_csv_future_files(folder)
for name in ("Trade Date", "Expiry"):
    records[name] = records[name].dt.tz_localize(None)
curve = vix_utils.pivot_futures_on_monthly_tenor(records)
weights = vix_utils.vix_constant_maturity_weights(vix_utils.vix_futures_trade_dates_and_expiry_dates())
print(time.perf_counter() - started)
front = curve[1][["Expiry", "Settle"]].join(weights["Front Month Weight"])
front.to_csv(folder / "front.csv")
