from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from analytics.calendars import NEW_YORK, options_days
from tests.assets.raw.samples import Parsed, table

# America has changed its clocks, and Europe not yet.
DAYS = options_days(date(2024, 3, 4), date(2024, 3, 15))


def stamps(first, step, count):
    return [datetime.combine(day, first) + n * timedelta(minutes=step) for day in DAYS for n in range(count)]


def local(moment, zone):
    return moment.replace(tzinfo=NEW_YORK).astimezone(ZoneInfo(zone))


@pytest.mark.parametrize(
    "zone", ["America/New_York", "America/Chicago", "UTC", "Europe/Berlin", "Asia/Shanghai"]
)
@pytest.mark.parametrize(
    "bars", [(time(9, 30), 30, 13), (time(3, 15), 15, 52), (time(9, 30), 60, 7)], ids=str
)
def test_an_indexs_bars_show_their_zone(zone, bars):
    times = stamps(*bars)
    result = Parsed(table("time,close", [(f"{local(at, zone):%F %T}", 15) for at in times]), "VIX.csv")
    assert result.intraday["bar_time"].to_list() == times and zone in result.note


@pytest.mark.parametrize("hours", [-5, -1, 3, 12])
@pytest.mark.parametrize("bars", [(time(9, 30), 15, 27), (time(3, 15), 15, 52)], ids=str)
def test_bars_whose_stated_clock_is_hours_off_are_refused(hours, bars):
    times = [at + timedelta(hours=hours) for at in stamps(*bars)]
    cause = f"{abs(hours)} h {'earlier' if hours > 0 else 'later'}"
    assert cause in Parsed(table("time,close", [(local(at, "UTC"), 15) for at in times]), "VIX.csv").error
    assert (
        cause
        in Parsed(table("time,close", [(at, 15) for at in times]), "VIX.csv", time_zone=NEW_YORK.key).error
    )


@pytest.mark.parametrize(
    "bars", [(time(9), 60, 7), (time(10), 60, 8), (time(8), 240, 2), (time(0, 30), 30, 47)], ids=str
)
def test_long_bars_and_bars_around_the_clock_keep_their_stated_times(bars):
    times = stamps(*bars)
    result = Parsed(table("time,close", [(local(at, "UTC"), 15) for at in times]), "VIX.csv")
    assert result.intraday["bar_time"].to_list() == times


def test_a_part_of_the_day_stays_as_it_is_written():
    times = stamps(time(10), 30, 5)
    assert (
        Parsed(table("time,close", [(at, 15) for at in times]), "VIX.csv").intraday["bar_time"].to_list()
        == times
    )


def test_a_columns_name_may_give_the_zone():
    times = stamps(time(10), 30, 5)
    text = table("Time (JST),close", [(f"{local(at, 'Asia/Tokyo'):%F %T}", 15) for at in times])
    assert Parsed(text, "VIX.csv").intraday["bar_time"].to_list() == times


@pytest.mark.parametrize(
    "written",
    [
        lambda day: local(datetime.combine(day, time(16, 15)), "Asia/Shanghai"),
        lambda day: f"{local(datetime.combine(day, time(16, 15)), 'Asia/Tokyo'):%F %T}",
        lambda day: datetime.combine(day, time(), ZoneInfo("Asia/Tokyo")),
        lambda day: datetime.combine(day, time(), ZoneInfo("Europe/Berlin")).astimezone(UTC),
        lambda day: int(datetime.combine(day, time(), ZoneInfo("Asia/Shanghai")).timestamp()),
        lambda day: datetime.combine(day, time(), UTC).astimezone(NEW_YORK),
        lambda day: local(datetime.combine(day, time()), "Europe/Berlin"),
        lambda day: datetime.combine(day, time(23)),
    ],
)
def test_daily_closes_land_on_their_trading_day(written):
    result = Parsed(table("time,close", [(written(day), 15) for day in DAYS]), "VIX.csv")
    assert result.series["trade_date"].to_list() == DAYS


def test_one_close_with_an_offset_is_enough():
    assert Parsed("time,VIX\n2024-03-06 05:15:00+08:00,15\n").values == [("VIX", date(2024, 3, 5), 15)]
