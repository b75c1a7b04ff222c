"""The study's periods, options and weekly data."""

from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import Field

from assets.model import Inputs
from assets.studies.framework import Sample, StudyOptions
from assets.studies.framework.series import daily_closes, values_on

PERIOD = (date(2006, 1, 4), date(2012, 2, 1))
# The paper gives months; these Wednesdays give its counts of 104, 66 and 148 weeks.
PRE_CRISIS = (PERIOD[0], date(2007, 12, 31))
CRISIS = (date(2008, 1, 1), date(2009, 4, 1))
POST_CRISIS = (date(2009, 4, 2), PERIOD[1])
# The daily figures and Table 8 run on past the last weekly forecast.
_DAILY_PERIOD = (date(2006, 1, 1), date(2012, 10, 31))

LONGEST_TENOR = 7
FUTURES_AND_VIX = "the VIX futures history and the daily VIX"
VIX_AND_SPX = "the daily VIX and S&P 500"


class AsensioOptions(StudyOptions):
    lags: int | None = Field(
        default=None,
        ge=0,
        description="Newey-West lags of equation 14; by default the weeks that forecasts overlap.",
    )
    rolling_weeks: int = Field(default=52, ge=10, description="The window of the rolling regressions.")
    stress_level: float = Field(default=25, gt=0, description="The VIX from which a week counts as stressed.")
    capital_flow_series: str = Field(
        default="HFRXGL", description="The series of hedge funds' net asset value."
    )
    tail_risk_series: str = Field(
        default="USDBRL25R6M", description="The series of the USDBRL risk reversal."
    )
    factors: list[str] = Field(
        default=[],
        description="Loaded series to add to Table 7 as weekly log changes, such as prices and volumes.",
    )
    spread_factors: list[str] = Field(
        default=[],
        description="Loaded series to add to Table 7 as weekly differences, such as rates and spreads.",
    )


def daily_sample(sample: Sample) -> Sample:
    """The sample of the exhibits on daily data."""
    start, end = _DAILY_PERIOD
    shifted = {"paper": Sample("paper", start, end), "since": Sample("since", end + timedelta(days=1))}
    return shifted.get(sample.name, sample)


def weeks_with_outcomes(inputs: Inputs, sample: Sample) -> pl.DataFrame:
    """The sample's weekly curves, with the VIX j months on (`vix_after_j`) and at fj's expiry (`vix_at_j`).

    A sample chooses the days of the forecasts; their outcomes may lie after its end.
    """
    return with_outcomes(inputs, sample.cut(inputs["marts.term_structure_weekly"]))


def with_outcomes(inputs: Inputs, curves: pl.DataFrame) -> pl.DataFrame:
    weeks = curves.drop_nulls(["vix", "f1_filled"]).sort("trade_date")
    vix, today = daily_closes(inputs, "VIX"), pl.col("trade_date")
    later = {}
    for j in range(1, LONGEST_TENOR + 1):
        later[f"vix_after_{j}"] = today.dt.offset_by(f"{j}mo")
        later[f"vix_at_{j}"] = today + pl.duration(days=pl.col(f"f{j}_filled_days"))
    return weeks.with_columns(values_on(vix, days).alias(days.name) for days in weeks.select(**later))


def by_month(weeks: pl.DataFrame, pattern: str, months: int) -> NDArray[np.float64]:
    """The columns that `pattern` names for months 1 to `months`, as a matrix with NaN for NULL."""
    names = [pattern.format(j) for j in range(1, months + 1)]
    return np.array([weeks[name].to_numpy() for name in names], float).T
