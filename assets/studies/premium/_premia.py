"""The premia that the forecast expected, against those that sellers then earned."""

import polars as pl

from analytics.trading.trades import day_numbers, overlapping_mean
from assets.model import Inputs
from assets.studies._maturities import MATURITIES
from assets.studies.framework import Results

EXHIBIT = "Premia"
_NEEDS = "expired VIX futures, and the VIX from two years before them"
_SETTLEMENT = pl.col("realized_settlement")
_COLUMNS = {
    "expected premium": pl.col("premium"),
    "realized premium": pl.col("realized_premium"),
    "error of the forecast": (pl.col("expected_vix") - _SETTLEMENT).abs(),
    "error of the future": (pl.col("future") - _SETTLEMENT).abs(),
    "error of the spot VIX": (pl.col("vix") - _SETTLEMENT).abs(),
}


def compare_with_outcomes(inputs: Inputs, results: Results) -> None:
    rows = results.sample.cut(inputs["marts.premium_daily"]).filter("is_monthly")
    rows = rows.drop_nulls(["premium", "realized_premium"]).with_columns(**_COLUMNS)
    with results.exhibit(EXHIBIT, needs=_NEEDS) as table:
        rows = table.uses(rows).with_columns(day=day_numbers(rows["trade_date"]))
        for maturity, in_bucket in MATURITIES.items():
            with table.attempt(row=maturity) as line:
                own = line.uses(rows.filter(in_bucket))
                held = own["trading_days_to_expiry"].to_numpy().mean()
                for column in _COLUMNS:
                    mean = overlapping_mean(own[column].to_numpy(), own["day"].to_numpy(), held)
                    line.cell(maturity, column, mean.value, std_error=mean.std_error, n_obs=own.height)
