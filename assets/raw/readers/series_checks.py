"""What the series that the marts use cannot be."""

import polars as pl

from assets.raw.formats.refusal import Refusal
from assets.raw.layouts.series_names import RATES, VOLATILITY_INDICES
from assets.raw.readers.source import Source

_SERIES, _VALUE = pl.col("series"), pl.col("value")
#: The series that the marts use.
DAILY = (*VOLATILITY_INDICES, *RATES, "SPX")
_USUAL_LEVELS = dict.fromkeys(VOLATILITY_INDICES, (4, 120)) | {"VVIX": (40, 300), "SPX": (3, 100_000)}
INDICES = tuple(_USUAL_LEVELS)
_YEAR = pl.col("trade_date").dt.year()
# From these years on, the S&P 500 has stayed far above these levels, and funds at a tenth of it far below.
_IS_UNDER_THE_SPX = (_SERIES == "SPX") & (
    ((_YEAR >= 1993) & (_VALUE < 300)) | ((_YEAR >= 2017) & (_VALUE < 1_500))
)
_MIN_DAYS = 6
_FAR_FROM_ZERO = 0.3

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


def misnamed(source: Source, values: pl.DataFrame) -> list[str]:
    """The indices whose names stand over returns, variances, funds or adjusted futures. Refuses if all do."""
    levels = values.filter(_VALUE != 0, _VALUE.is_not_nan(), _SERIES.is_in(INDICES))
    medians = levels.group_by("series", maintain_order=True).agg(
        _VALUE.median(), pl.len(), is_fund=_IS_UNDER_THE_SPX.mean() > 1 / 2
    )
    faults = {
        series: f"the values named {series} are around {median:.4g}, so they are not that index in points"
        for series, median, count, is_fund in medians.iter_rows()
        if count >= _MIN_DAYS
        and (is_fund or not _USUAL_LEVELS[series][0] <= median <= _USUAL_LEVELS[series][1])
    }
    for series, fault in faults.items():
        if len(faults) == medians.height:
            raise Refusal(
                f"{fault}. Rename their column, or pass --series with another name, such as "
                f"--series {series}_OTHER."
            )
        source.note(f"{fault[0].upper()}{fault[1:]}, and are left out.")
    return list(faults)
