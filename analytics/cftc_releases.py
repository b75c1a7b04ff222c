"""When the CFTC's weekly report of positions became public. No report is dated before its release."""

from datetime import date
from functools import cache

import holidays
import numpy as np

from analytics.calendars import LAST_DAY

SCHEDULED, ANNOUNCED, AT_THE_LATEST = BASES = ("scheduled", "announced", "at the latest")
_WORKING_DAYS = 3
_FRIDAY = 4
#: The late reports, by the Friday on which each was due. These follow the CFTC's announcements.
_ANNOUNCED = {
    # The shutdown of 2018: two reports a week from 1 February.
    "2018-12-28": "2019-02-01",
    "2019-01-04": "2019-02-05",
    "2019-01-11": "2019-02-08",
    "2019-01-18": "2019-02-12",
    "2019-01-25": "2019-02-15",
    "2019-02-01": "2019-02-19",
    "2019-02-08": "2019-02-22",
    "2019-02-15": "2019-02-26",
    "2019-02-22": "2019-03-01",
    "2019-03-01": "2019-03-05",
    # The attack on ION, through which many firms report.
    "2023-02-03": "2023-02-24",
    # The shutdown of 2025.
    "2025-10-03": "2025-11-19",
    "2025-10-10": "2025-11-21",
    "2025-10-17": "2025-11-25",
    "2025-10-24": "2025-12-02",
    "2025-10-31": "2025-12-05",
}
#: The first and last Friday of late reports whose days we could not confirm, and a day when all were out.
_AT_THE_LATEST = (
    # The report began in July 2010, and the earlier years followed in that year.
    ("2000-01-01", "2010-12-31", "2011-01-07"),
    # The shutdown of 2013.
    ("2013-10-04", "2013-11-08", "2013-11-15"),
    # ION again.
    ("2023-02-10", "2023-03-17", "2023-03-24"),
    # The rest of 2025, as announced in November. The CFTC then worked faster.
    ("2025-11-07", "2025-11-07", "2025-12-10"),
    *(
        (due, due, released)
        for due, released in {
            "2025-11-14": "2025-12-12",
            "2025-11-21": "2025-12-16",
            "2025-11-28": "2025-12-19",
            "2025-12-05": "2025-12-23",
            "2025-12-12": "2025-12-30",
            "2025-12-19": "2026-01-06",
            "2025-12-26": "2026-01-09",
            "2026-01-02": "2026-01-13",
            "2026-01-09": "2026-01-16",
            "2026-01-16": "2026-01-20",
        }.items()
    ),
)


def release_of(report_date: date) -> tuple[date, str]:
    """The day, and which of BASES it rests on.

    It is out at 15:30 New York time, three federal working days after its date and not before Friday.
    """
    friday = np.datetime64(report_date) + (_FRIDAY - report_date.weekday()) % 7
    if str(friday) in _ANNOUNCED:
        return date.fromisoformat(_ANNOUNCED[str(friday)]), ANNOUNCED
    for first, last, released in _AT_THE_LATEST:
        if first <= str(friday) <= last:
            return date.fromisoformat(released), AT_THE_LATEST
    ready = np.busday_offset(report_date, _WORKING_DAYS, "backward", busdaycal=_federal_calendar())
    day = np.busday_offset(max(ready, friday), 0, "forward", busdaycal=_federal_calendar())
    return date.fromisoformat(str(day)), SCHEDULED


@cache
def _federal_calendar() -> np.busdaycalendar:
    closed = holidays.country_holidays("US", years=range(2010, LAST_DAY.year + 1), categories=("government",))
    return np.busdaycalendar(holidays=sorted(day for day, name in closed.items() if "half-day" not in name))
