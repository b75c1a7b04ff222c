"""Final settlements beside the VIX of the same morning, for the claims about the settlement's bias."""

import polars as pl

from assets.model import Inputs

INPUTS = ("marts.futures_daily", "staging.series", "raw.series")
NEEDS = "the VIX futures history, and the VIX history with its opening values"
GAP = pl.col("realized_settlement") - pl.col("vix")


def settlements(inputs: Inputs) -> pl.DataFrame:
    """A row for each monthly expiry: `trade_date`, `realized_settlement`, and the VIX's open as `vix`."""
    is_vix, key = pl.col("series") == "VIX", ["trade_date", "load_id"]
    # Only raw.series has the open. The file that counts is the one that gave the day's close.
    opens = (
        inputs.scan("raw.series")
        .filter(is_vix, pl.col("open") > 0)
        .join(inputs.scan("staging.series").filter(is_vix), on=key, how="semi")
        .group_by("trade_date")
        .agg(vix=pl.col("open").max())
    )
    settled = inputs.scan("marts.futures_daily").filter("is_monthly").drop_nulls("realized_settlement")
    expiries = settled.select("realized_settlement", trade_date="expiry_date").unique()
    return expiries.join(opens, on="trade_date").sort("trade_date").collect()
