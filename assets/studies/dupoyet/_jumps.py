"""Table I: the Jiang-Oomen test on each month of intraday VIX."""

from contextlib import suppress

import numpy as np
import polars as pl

from analytics.regression import InsufficientData
from analytics.swap_variance import JumpTest, jiang_oomen
from assets.model import Inputs
from assets.studies.dupoyet._settings import JUMP_TEST_PERIOD, DupoyetOptions, narrowed
from assets.studies.framework import Results
from assets.studies.framework.frames import split_by

NEEDS_BARS = "intraday VIX bars (the paper has 5-minute bars from May 2002 to September 2006)"


def write_jump_tests(inputs: Inputs, options: DupoyetOptions, results: Results) -> None:
    period = narrowed(results.sample, JUMP_TEST_PERIOD)
    returns = _bar_returns(period.cut(inputs["staging.intraday_series"]), options.bar_minutes)
    months = split_by(
        returns.select("trade_date", "log_return", month=pl.col("trade_date").dt.month_start()), "month"
    )
    tests = {}
    for month, bars in months.items():
        # The panel by month gives the reason.
        with suppress(InsufficientData):
            tests[month] = jiang_oomen(bars["log_return"], options.jump_test_powers)
    with results.exhibit("Table I", needs=NEEDS_BARS, panel="Summary", period=period) as table:
        for name, value in _summary(list(tests.values()), table.uses(returns)).items():
            table.cell(name, "all months", value, n_obs=len(tests))
    with results.exhibit("Table I", needs=NEEDS_BARS, panel="By month", period=period) as table:
        table.uses(returns)
        for month, bars in months.items():
            label = f"{month:%Y-%m}"
            with table.attempt(row=label, column="statistic") as row:
                row.uses(bars)
                test = tests.get(month) or jiang_oomen(bars["log_return"], options.jump_test_powers)
                row.cell(label, "statistic", test.statistic, p_value=test.p_value, n_obs=test.n_obs)
    statistics = [test.statistic for test in tests.values()]
    results.plot("Jump tests", "statistic", pl.Series(list(tests), dtype=pl.Date), statistics)


def _bar_returns(bars: pl.DataFrame, minutes: int) -> pl.DataFrame:
    """Log returns within regular hours. One over a night or a missing bar would look like a jump."""
    step = pl.col("slot").diff().over("trade_date")
    return (
        bars.filter(pl.col("series") == "VIX", pl.col("is_regular_hours"), pl.col("value") > 0)
        .sort("bar_time")
        .with_columns(slot=pl.col("bar_time").dt.truncate(f"{minutes}m"))
        .filter(pl.col("slot").is_first_distinct())
        .with_columns(step=step, log_return=pl.col("value").log().diff().over("trade_date"))
        .filter(pl.col("step") <= 1.5 * pl.col("step").median().over("trade_date"))
    )


def _summary(tests: list[JumpTest], returns: pl.DataFrame) -> dict[str, float]:
    if not tests:
        raise InsufficientData("no month has enough moving bars")
    statistics, p_values, counts = np.array(tests).T
    return {
        "rejected at 5%": 100 * np.mean(p_values < 0.05),
        "rejected at 1%": 100 * np.mean(p_values < 0.01),
        "rejected at 5%, upward": 100 * np.mean((p_values < 0.05) & (statistics > 0)),
        "returns a day": returns.height / returns["trade_date"].n_unique(),
        "returns a month": counts.mean(),
    }
