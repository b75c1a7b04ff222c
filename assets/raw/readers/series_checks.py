"""What the series that the marts use cannot be."""

import polars as pl

from assets.raw.formats.refusal import Refusal
from assets.raw.layouts.series_names import RATES, VOLATILITY_INDICES

_SERIES, _VALUE, _DAY = pl.col("series"), pl.col("value"), pl.col("trade_date")
_DAILY = (*VOLATILITY_INDICES, *RATES, "SPX")
_MIN_DAYS = 6
_FAR_FROM_ZERO = 0.3
_MONDAY, _FRIDAY, _SUNDAY = 1, 5, 7

# Far wider than any market has been. Merely odd values load, and the checks warn of them.
IS_IMPOSSIBLE = (
    (_SERIES.is_in(VOLATILITY_INDICES) & ~_VALUE.is_between(0.01, 5_000))
    | (_SERIES.is_in(RATES) & ~_VALUE.is_between(-9, 90))
    | ((_SERIES == "SPX") & ~_VALUE.is_between(0.01, 1e6))
)

# FRED's older workbooks write 0.00 on holidays. A rate that truly touches zero is near it on the days around.
IS_HOLIDAY_ZERO = (
    _SERIES.is_in(RATES)
    & (_VALUE == 0)
    & (
        pl.min_horizontal(
            pl.when(_VALUE != 0).then(_VALUE).fill_null(strategy=way).over("series")
            for way in ("forward", "backward")
        )
        > _FAR_FROM_ZERO
    )
)


def check_days(values: pl.DataFrame) -> None:
    """Refuse values that are not those of the days that they stand under."""
    weekday = _DAY.dt.weekday()
    spreads = (
        values.filter(_SERIES.is_in(_DAILY))
        .group_by("series", maintain_order=True)
        .agg(
            days=pl.len(),
            mondays=(weekday == _MONDAY).mean(),
            firsts=(_DAY.dt.day() == 1).mean(),
            is_early=((weekday == _SUNDAY).sum() > 2) & (weekday != _FRIDAY).all(),
        )
        .filter(pl.col("days") >= _MIN_DAYS)
    )
    for series, _, mondays, firsts, is_early in spreads.iter_rows():
        # The first and the last row may be of a part of a period.
        if max(mondays, firsts) > 0.8:
            period = "week" if mondays > firsts else "month"
            raise Refusal(
                f"{series} has one row a {period}, dated by its start, so the values are not those days' "
                "closes. Download daily data."
            )
        if is_early:
            raise Refusal(
                f"{series} has rows on Sundays and none on Fridays, so the dates are not the trading days; a "
                "change of time zone may have moved them. Load the original file."
            )
