from datetime import date, timedelta

import pytest

from analytics.cftc_releases import release_of


@pytest.mark.parametrize(
    ("report", "released", "basis"),
    [
        ("2024-01-16", "2024-01-19", "scheduled"),
        ("2024-03-26", "2024-03-29", "scheduled"),
        ("2023-07-03", "2023-07-07", "scheduled"),
        ("2021-06-15", "2021-06-21", "scheduled"),
        ("2025-01-07", "2025-01-13", "scheduled"),
        ("2018-12-24", "2019-02-01", "announced"),
        ("2019-03-05", "2019-03-08", "scheduled"),
        ("2023-01-31", "2023-02-24", "announced"),
        ("2023-02-28", "2023-03-24", "at the latest"),
        ("2025-09-30", "2025-11-19", "announced"),
        ("2025-11-10", "2025-12-12", "at the latest"),
        ("2026-01-20", "2026-01-23", "scheduled"),
    ],
)
def test_a_report_is_known_from_the_day_of_its_release(report, released, basis):
    assert release_of(date.fromisoformat(report)) == (date.fromisoformat(released), basis)


def test_the_late_days_of_2024_are_those_of_the_cftcs_schedule():
    days = [release_of(date(2024, 1, 2) + timedelta(weeks=week))[0] for week in range(52)]
    assert [str(day) for day in days if day.weekday() != 4] == [
        "2024-06-24",
        "2024-07-08",
        "2024-12-02",
        "2024-12-30",
    ]


def test_reports_come_out_in_order_and_never_before_their_friday():
    tuesdays = [date(2006, 6, 13) + timedelta(weeks=week) for week in range(1200)]
    days = [release_of(tuesday)[0] for tuesday in tuesdays]
    assert days == sorted(days)
    assert min(day - tuesday for day, tuesday in zip(days, tuesdays, strict=True)).days == 3
