"""Time as the market's variance sees it: a night weighs less than a session, and a closed day less still."""

from dataclasses import dataclass

import numpy as np

from analytics import calendars

#: The usual shares of a trading day's variance: of its night, and of a weekend day or holiday.
NIGHT_WEIGHT, CLOSED_DAY_WEIGHT = 0.45, 0.1
_TRADING_DAYS, _CLOSED_DAYS = 252, 113
#: Days on the clock in a year.
YEAR = _TRADING_DAYS + CLOSED_DAY_WEIGHT * _CLOSED_DAYS

_OPEN, _CLOSE = 9.5 / 24, 16 / 24
_SESSION = _CLOSE - _OPEN
_EPOCH = np.datetime64(calendars.FIRST_DAY)


@dataclass(frozen=True)
class Spans:
    """Stretches of time, counted in trading sessions, the nights around them, and closed days."""

    sessions: np.ndarray
    nights: np.ndarray
    closed_days: np.ndarray

    @classmethod
    def between(cls, start: np.ndarray, end: np.ndarray) -> "Spans":
        """Both are New York times."""
        return cls(*(later - earlier for earlier, later in zip(_counts(start), _counts(end), strict=True)))

    def __getitem__(self, rows: np.ndarray | slice | int) -> "Spans":
        return Spans(self.sessions[rows], self.nights[rows], self.closed_days[rows])

    @property
    def days(self) -> np.ndarray:
        """Their lengths on the clock, in trading days, at the usual weights."""
        return self.trading_days + CLOSED_DAY_WEIGHT * self.closed_days

    @property
    def shifts(self) -> np.ndarray:
        """What a unit more of each weight adds to `days`, a column each, while a year keeps its length."""
        surplus = self.closed_days - self.trading_days * _CLOSED_DAYS / _TRADING_DAYS
        return np.column_stack([self.nights - self.sessions, surplus * _TRADING_DAYS / YEAR])

    @property
    def trading_days(self) -> np.ndarray:
        return (1 - NIGHT_WEIGHT) * self.sessions + NIGHT_WEIGHT * self.nights


def _counts(times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    days, calendar = times.astype("datetime64[D]"), calendars.options_calendar()
    share = (times - days) / np.timedelta64(1, "D")
    trading = np.busday_count(_EPOCH, days, busdaycal=calendar)
    closed = (days - _EPOCH).astype(np.int64) - trading
    is_open = np.is_busday(days, busdaycal=calendar)
    in_session = np.clip(share - _OPEN, 0, _SESSION)
    return (
        trading + is_open * in_session / _SESSION,
        trading + is_open * (share - in_session) / (1 - _SESSION),
        closed + ~is_open * share,
    )
