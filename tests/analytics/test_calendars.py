from datetime import date, datetime, timedelta

import pytest

from analytics import calendars


def test_every_listed_monthly_expiry(market_data):
    lines = (market_data / "monthly-expiries.txt").read_text().splitlines()
    listed = [datetime.strptime(line, "%d %B %Y").date() for line in lines if line]
    assert len(listed) == 252
    assert calendars.vix_monthly_expiries(listed[0], listed[-1]) == listed


@pytest.mark.parametrize(
    "expiry",
    ["2004-07-14", "2004-10-13", "2008-02-19", "2014-03-18", "2022-03-15", "2024-06-18", "2025-03-18"],
)
def test_expiries_off_the_usual_wednesday(expiry):
    day = date.fromisoformat(expiry)
    assert calendars.vix_monthly_expiry(day.year, day.month) == day


def test_futures_settled_on_three_days_when_stocks_were_shut():
    span = date(2004, 3, 26), date(2026, 1, 1)
    extra = set(calendars.futures_days(*span)) - set(calendars.options_days(*span))
    assert extra == {date(2015, 4, 3), date(2018, 12, 5), date(2025, 1, 9)}


def test_early_close_and_good_friday():
    assert calendars.options_close(date(2024, 11, 29)) == datetime(2024, 11, 29, 13, 15)
    assert calendars.options_close(date(2024, 11, 27)) == datetime(2024, 11, 27, 16, 15)
    assert calendars.spx_monthly_expiry(2025, 4) == date(2025, 4, 17)


def test_each_week_has_one_sample_day():
    first = date(2002, 1, 3)
    days = [first + timedelta(days=n) for n in range(7 * 1300)]
    sampled = [day for day in days if calendars.is_weekly_sample_day(day)]
    assert len(sampled) == 1300
    assert {date(2018, 7, 3), date(2018, 12, 4), date(2024, 12, 24), date(2024, 12, 18)} <= set(sampled)
