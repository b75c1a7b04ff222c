"""The premia that the forecast expected, against those that sellers then earned."""

import polars as pl

from analytics.trading.trades import day_numbers, overlapping_mean
from assets.model import Inputs
from assets.studies._maturities import MATURITIES
from assets.studies.framework import Results
from assets.studies.framework.frames import complete_rows

EXHIBIT, COVERAGE = "Premia", "Settlement range"
_NEEDS = "expired VIX futures, and the VIX from two years before them"
_SETTLEMENT = pl.col("realized_settlement")
_COLUMNS = {
    "expected premium": pl.col("premium"),
    "realized premium": pl.col("realized_premium"),
    "realized premium to the VIX's close": pl.col("realized_premium_to_close"),
    "error of the forecast": (pl.col("expected_vix") - _SETTLEMENT).abs(),
    "error of the future": (pl.col("future") - _SETTLEMENT).abs(),
    "error of the spot VIX": (pl.col("vix") - _SETTLEMENT).abs(),
}
_LOW, _HIGH, _VIX = pl.col("settlement_low"), pl.col("settlement_high"), pl.col("vix")
_RANGE_COLUMNS = {
    "inside, %": 100.0 * _SETTLEMENT.is_between(_LOW, _HIGH),
    "below, %": 100.0 * (_SETTLEMENT < _LOW),
    "above, %": 100.0 * (_SETTLEMENT > _HIGH),
    "width": _HIGH - _LOW,
}
_LEVELS = {
    "VIX under 15": _VIX < 15,
    "VIX 15 to 20": _VIX.is_between(15, 20, "left"),
    "VIX 20 to 30": _VIX.is_between(20, 30, "left"),
    "VIX 30 or more": _VIX >= 30,
}


def compare_with_outcomes(inputs: Inputs, results: Results) -> None:
    rows = results.sample.cut(inputs["marts.premium_daily"]).filter("is_monthly")
    rows = rows.drop_nulls(["premium", "realized_premium"])
    _means(results, EXHIBIT, _NEEDS, rows, MATURITIES, _COLUMNS)
    needs = "four years of VIX futures, and the VIX from two years before them"
    _means(results, COVERAGE, needs, rows.drop_nulls("settlement_low"), MATURITIES | _LEVELS, _RANGE_COLUMNS)


def _means(
    results: Results,
    exhibit: str,
    needs: str,
    rows: pl.DataFrame,
    groups: dict[str, pl.Expr],
    columns: dict[str, pl.Expr],
) -> None:
    with results.exhibit(exhibit, needs=needs) as table:
        timing = {"day": day_numbers(rows["trade_date"]), "held": rows["trading_days_to_expiry"]}
        rows = table.uses(rows).select("trade_date", "days_to_expiry", "vix", **columns, **timing)
        for group, is_in in groups.items():
            part = rows.filter(is_in)
            for column in columns:
                with table.attempt(row=group, column=column) as line:
                    own = line.uses(complete_rows(part, column, "day", "held"))
                    held = own["held"].to_numpy().mean()
                    mean = overlapping_mean(own[column].to_numpy(), own["day"].to_numpy(), held)
                    line.cell(group, column, mean.value, std_error=mean.std_error, n_obs=own.height)
