"""Keeps track of the snapshots in a file, and picks one for each day and underlying."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import polars as pl

from assets.raw.readers import sessions
from assets.raw.readers.sessions import Timing

#: Stands for the day of rows in a file that names none.
UNDATED = date(1970, 1, 1)
# Some programs stamp each row as they save it. Stamps this close together are one capture.
_CAPTURE_GAP, _CAPTURE_LENGTH = timedelta(seconds=30), timedelta(minutes=5)


@dataclass(frozen=True)
class Snapshot:
    """The rows of one underlying with one stated day, and with times from `first` to `last` if any."""

    day: date
    is_vix: bool
    first: datetime | None
    last: datetime | None
    price: float | None
    timing: Timing


class Snapshots:
    def __init__(self) -> None:
        self._prices: dict[tuple[date, bool], dict[datetime | None, float | None]] = defaultdict(dict)
        self._last_trades: dict[date, datetime] = {}

    def observe(self, quotes: pl.DataFrame) -> None:
        seen = quotes.group_by("day", "is_vix", "moment").agg(pl.max("price", "last_trade"))
        for day, is_vix, moment, price, last_trade in seen.iter_rows():
            prices = self._prices[day, is_vix]
            prices[moment] = max(filter(None, (price, prices.get(moment))), default=None)
            if last_trade:
                self._last_trades[day] = max(last_trade, self._last_trades.get(day, last_trade))

    def chosen(self, is_day_certain: bool) -> list[Snapshot]:
        """In key order. A day that the user gave is certain, and no trade in the file overrules it."""
        best: dict[tuple[date, bool], tuple[tuple[object, ...], Snapshot]] = {}
        for (day, is_vix), prices in sorted(self._prices.items()):
            last_trade = self._last_trades.get(day)
            if is_day_certain and last_trade and last_trade.date() != day:
                last_trade = None
            for first, last in _captures(list(prices)):
                when = sessions.timing(None if day == UNDATED else day, first, last_trade)
                if when is None:
                    continue
                rank = (when.trade_date == day, *sessions.preference(when, first))
                if (when.trade_date, is_vix) not in best or rank > best[when.trade_date, is_vix][0]:
                    best[when.trade_date, is_vix] = (
                        rank,
                        Snapshot(day, is_vix, first, last, prices[last], when),
                    )
        return [best[chain][1] for chain in sorted(best)]


def _captures(moments: list[datetime | None]) -> list[tuple[datetime | None, datetime | None]]:
    spans: list[tuple[datetime, datetime]] = []
    for moment in sorted(filter(None, moments)):
        if spans and moment - spans[-1][1] < _CAPTURE_GAP and moment - spans[-1][0] < _CAPTURE_LENGTH:
            spans[-1] = spans[-1][0], moment
        else:
            spans.append((moment, moment))
    return [*spans, (None, None)] if None in moments else [*spans]
