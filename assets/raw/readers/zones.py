"""Finds the trading day, and New York's time, of prices that were stamped on another clock."""

from datetime import timedelta

import polars as pl

from analytics.calendars import NEW_YORK
from assets.raw.formats.refusal import Refusal
from assets.raw.readers import bar_days
from assets.raw.readers.source import Source

#: One for each clock that brokers and their customers commonly keep.
_ZONES = (
    *(NEW_YORK.key, "America/Chicago", "America/Denver", "America/Los_Angeles", "America/Sao_Paulo", "UTC"),
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Europe/Moscow", "Asia/Dubai", "Asia/Kolkata"),
    *("Asia/Bangkok", "Asia/Shanghai", "Asia/Tokyo", "Australia/Sydney"),
)
# In minutes of New York's day. Cboe has published the VIX from 03:15 since 2016.
_EARLY_OPEN, _OPEN, _CLOSE, _LATE_CLOSE, _EVENING = 195, 570, 960, 975, 1050
# By how much the first and last bars may miss those times beyond a bar's length, and by how much more they
# must miss them on New York's clock.
_SLACK, _CLEAR_LEAD = 20, 40
_STRAY_SHARE = 0.05
_FEWEST_DAYS, _SATURDAY = 3, 6


def _minutes(moments: pl.Expr) -> pl.Expr:
    return moments.dt.hour().cast(pl.Int32) * 60 + moments.dt.minute()


def trading_days(source: Source, texts: pl.Series, written: pl.Series) -> pl.Series:
    """The days of daily prices that carry a time: a close of 05:15 in Shanghai is of the day before."""
    first = str(texts.first(ignore_nulls=True))
    if (":" not in first and not first[:9].isdigit()) or first[-8:] == "00:00:00":
        return written
    moment = pl.col("moment")
    moments = source.dates.moments(texts, source.zone).alias("moment").to_frame()
    is_in_session = _minutes(moment).is_between(_OPEN - _SLACK, _EVENING)
    days = moments.select(
        pl.when(is_in_session).then(moment.dt.date()).otherwise(pl.lit(written))
    ).to_series()
    if not days.equals(written):
        source.note("Its times are of another zone. Each row counts for its day in New York.")
    if moments.select((_minutes(moment) > 0).any()).item() and (step := bar_days.step_back(days)):
        source.note(
            "Its times are of another zone, and put rows on weekends. "
            f"Each row counts for the day {'before' if step < 0 else 'after'} its date."
        )
        days = days.dt.offset_by(f"{step}d")
    return days.alias(written.name)


def in_new_york(source: Source, bars: pl.DataFrame, is_index: pl.Expr) -> pl.DataFrame:
    """Bars whose times name no zone, on the clock on which an index's bars fill its trading hours."""
    times = bars.filter(is_index)["bar_time"].unique().sort()
    zone = source.zone.key
    if len(times) > 1:
        length, miss = float(times.diff().dt.total_minutes().median()), _miss(times)  # type: ignore[arg-type]
        if source.dates.has_used_zone and not source.stated_zone:
            misses = {name: _miss(_converted(times, name)) for name in _ZONES if miss >= _CLEAR_LEAD}
            best = min(misses, key=misses.__getitem__, default=None)
            if best and misses[best] <= length + _SLACK and misses[best] + _CLEAR_LEAD <= miss:
                source.note(
                    f"Intraday bars; their times name no zone, and fit the trading hours as {best}'s. "
                    "If that is wrong, pass --time-zone."
                )
                return bars.with_columns(_converted(bars["bar_time"], best))
            if (times.dt.weekday() == _SATURDAY).mean() > _STRAY_SHARE / 2:  # type: ignore[operator]
                raise Refusal(
                    "its times name no zone, and as New York's they would put bars on Saturdays. Pass "
                    "--time-zone ZONE, such as Asia/Shanghai or Europe/Athens."
                )
        # A bar may be stamped at its start or at its end.
        if miss > 2 * length + _CLEAR_LEAD and times.dt.date().n_unique() >= _FEWEST_DAYS:
            _check_clock(times, length)
    source.note(f"Intraday bars; times without a zone are taken as {zone}'s.")
    return bars


def _check_clock(times: pl.Series, length: float) -> None:
    """Bars may miss the trading hours, but not fill them exactly at another time of day."""
    miss, hours = min((_miss(times + timedelta(hours=hours)), hours) for hours in range(-12, 12))
    if miss <= length + _SLACK:
        shift = f"{abs(hours)} h {'later' if hours > 0 else 'earlier'}"
        raise Refusal(
            f"its bars would fill the trading hours only {shift}, so their clock is wrong. Save the times "
            "as text without an offset, and pass their true --time-zone."
        )


def _converted(times: pl.Series, zone: str) -> pl.Series:
    aware = times.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    return aware.dt.convert_time_zone(NEW_YORK.key).dt.replace_time_zone(None)


def _miss(times: pl.Series) -> float:
    """By how many minutes a day's first and last bars miss the open and the close, on the average."""
    clock = _minutes(pl.col("bar_time"))
    days = (
        times.to_frame()
        .group_by(pl.col("bar_time").dt.date().alias("day"))
        .agg(first=clock.min(), last=clock.max())
    )
    first, last = pl.col("first"), pl.col("last")
    miss = (
        pl.min_horizontal((first - _OPEN).abs(), (first - _EARLY_OPEN).abs())
        + (last - last.clip(_CLOSE, _LATE_CLOSE)).abs()
    )
    # Half days and cut days say nothing of the clock.
    return days.select(miss.filter(miss <= miss.quantile(1 - 2 * _STRAY_SHARE)).mean()).item()
