"""The study's options, its jumps, and its daily series of the nearby future."""

from datetime import date

import numpy as np
import polars as pl
from pydantic import Field

from analytics.calendars import LAST_DAY, add_months, third_friday
from analytics.lee_mykland import jump_statistics, jump_threshold
from analytics.regression import InsufficientData
from analytics.trading.performance import DAYS_A_YEAR
from assets.model import Inputs
from assets.studies.framework import Sample, StudyOptions
from assets.studies.framework.frames import at_least
from assets.studies.framework.series import daily_closes, daily_returns

PERIOD = (date(2008, 8, 25), date(2011, 12, 30))
VIN_VIF, INFERRED = "vin_vif", "vin_vif_inferred"
_NEEDS_INDICES = "the VIX futures history with the daily VIN and VIF, which serve until 2014-10-03"
NEEDS = {
    VIN_VIF: _NEEDS_INDICES,
    INFERRED: _NEEDS_INDICES,
    "cboe": "the VIX futures history with daily SPX chains",
    "bkm": "the VIX futures history with daily SPX chains",
}
_FEWEST_DAYS = 20
_ROLL_DAYS = 5


class DaiglerOptions(StudyOptions):
    jump_window: int = Field(
        default=16, ge=4, description="K, the days in the Lee-Mykland estimate of volatility."
    )
    jump_level: float = Field(
        default=0.01, gt=0, lt=1, description="The significance level of the jump test."
    )
    variance_days: int = Field(
        default=30, ge=7, description="Calendar days in Table 3's past S&P 500 variance."
    )
    use_mid_quotes: bool = Field(
        default=True,
        description="Price the future at its mid quote where bid and ask are loaded, as the paper does.",
    )


def vix_jumps(inputs: Inputs, sample: Sample, options: DaiglerOptions) -> pl.DataFrame:
    """The testable days of the VIX, with `statistic`, `threshold` and `is_jump`; none if too few."""
    vix = daily_returns(daily_closes(inputs, "VIX"))
    statistics = jump_statistics(vix["log_return"].to_numpy(), options.jump_window)
    days = sample.cut(vix.with_columns(statistic=statistics)).filter(pl.col("statistic").is_finite())
    try:
        threshold = jump_threshold(days.height, options.jump_level)
    except InsufficientData:
        days, threshold = days.clear(), float("nan")
    return days.with_columns(threshold=threshold, is_jump=pl.col("statistic").abs() > threshold)


def nearby_days(inputs: Inputs, sample: Sample, options: DaiglerOptions) -> pl.DataFrame:
    """A row for each day and method: the nearby future, its implied convexity, and the market around it."""
    contract = ["trade_date", "expiry_date"]
    measures = ["days_to_expiry", "future", "upper_bound", "implied_convexity", "realized_variance"]
    rows = sample.cut(inputs["marts.convexity_daily"])[[*contract, "method", "is_monthly", *measures]]
    rows = rows.filter("is_monthly", pl.col("method").is_in(list(NEEDS))).drop_nulls(
        ["future", "implied_convexity"]
    )
    months = {day: _nearby_month(day) for day in rows["trade_date"].unique()}
    nearby = pl.DataFrame(
        list(months.items()), schema={"trade_date": pl.Date, "month": pl.Date}, orient="row"
    )
    rows = (
        rows.select(*contract, "method", *measures, month=pl.col("expiry_date").dt.month_start())
        .join(nearby, on=["trade_date", "month"])
        .join(
            inputs["marts.futures_daily"].select(*contract, "bid", "ask", "volume"), on=contract, how="left"
        )
        .join(_market(inputs, options), on="trade_date", how="left")
        .with_columns(is_quoted=((pl.col("bid") > 0) & (pl.col("ask") > pl.col("bid"))).fill_null(False))
    )
    if options.use_mid_quotes:
        price = pl.when("is_quoted").then((pl.col("bid") + pl.col("ask")) / 2).otherwise("future")
        moved = (pl.col("future") ** 2 - price**2) / 100**2
        rows = rows.with_columns(future=price, implied_convexity=pl.col("implied_convexity") + moved)
    rows = rows.with_columns(year=pl.col("trade_date").dt.year())
    return pl.concat([rows, _as_inferred(rows, inputs, sample)]).sort("method", "trade_date")


def _as_inferred(rows: pl.DataFrame, inputs: Inputs, sample: Sample) -> pl.DataFrame:
    """The rows under three conventions that the paper does not state, and that its numbers point to."""
    totals = inputs["marts.futures_daily"].group_by("trade_date").agg(pl.sum("volume"))
    # The paper's last contract is that of December 2011.
    last_expiry = sample.end if sample.name == "paper" else LAST_DAY
    return (
        rows.filter(pl.col("expiry_date") <= last_expiry, method=VIN_VIF)
        .with_columns(
            method=pl.lit(INFERRED),
            year=pl.col("expiry_date").dt.year(),
            days_to_expiry=pl.col("days_to_expiry") + 1,
        )
        .update(totals.cast({"volume": rows.schema["volume"]}), on="trade_date")
    )


def enough(days: pl.DataFrame, what: str = "days") -> pl.DataFrame:
    return at_least(_FEWEST_DAYS, days, what)


def quintiles(days: pl.DataFrame, column: str) -> list[pl.DataFrame]:
    """Five groups of equal size, to within one, from the lowest values to the highest."""
    group = days[column].to_numpy().argsort(kind="stable").argsort() * 5 // days.height
    return [days[np.flatnonzero(group == number)] for number in range(5)]


def _nearby_month(day: date) -> date:
    """The month of VIN's expiry: the series rolls on the Monday before the third Friday."""
    has_rolled = (third_friday(day.year, day.month) - day).days < _ROLL_DAYS
    return date(*add_months(day.year, day.month, has_rolled), 1)


def _market(inputs: Inputs, options: DaiglerOptions) -> pl.DataFrame:
    days = options.variance_days
    past_variance = pl.col("log_return").rolling_var_by(
        "trade_date", f"{days}d", min_samples=days // 2, closed="both"
    )
    spx = daily_returns(daily_closes(inputs, "SPX")).drop_nulls("log_return")
    spx = spx.select("trade_date", spx_variance=DAYS_A_YEAR * past_variance)
    vix = daily_closes(inputs, "VIX").rename({"value": "vix"})
    return vix.join(spx, on="trade_date", how="full", coalesce=True)
