"""Keeps track of the snapshots in a file, and picks one for each day and underlying."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import polars as pl

from assets.raw.formats.refusal import Refusal
from assets.raw.layouts.layout import Layout
from assets.raw.layouts.mapping import HOW_TO_MAP
from assets.raw.readers import sessions
from assets.raw.readers.sessions import Timing

#: Stands for the day of rows in a file that names none.
UNDATED = date(1970, 1, 1)
# Some programs stamp each row as they save it. Stamps this close together are one capture.
_CAPTURE_GAP, _CAPTURE_LENGTH = timedelta(seconds=30), timedelta(minutes=5)
_SLOW_CAPTURE = timedelta(minutes=15)
_FEW_CAPTURES = 3
_Span = tuple[datetime | None, datetime | None]
_CONTRACT = ("root", "expiry_date", "is_put", "strike")
_MOST_QUOTES_OF_A_DAY = 100_000


@dataclass(frozen=True)
class Snapshot:
    """The rows of one underlying with one stated day, and with times from `first` to `last` if any."""

    day: date
    is_vix: bool
    first: datetime | None
    last: datetime | None
    price: float | None
    timing: Timing


@dataclass
class _Day:
    """What the rows of one underlying with one stated day show."""

    #: The index level, by time of the quotes.
    prices: dict[datetime | None, float | None] = field(default_factory=dict)
    last_trade: datetime | None = None
    has_later_expiry: bool = False
    first_expiry: date = date.max
    #: Whether some contract is quoted at two times, as it is in a file of several snapshots.
    has_repeats: bool = False


class Snapshots:
    def __init__(self, layout: Layout, is_doubtful: bool) -> None:
        """`is_doubtful` if only its name says that the date column dates the quotes."""
        self._layout = layout
        self._days: dict[tuple[date, bool], _Day] = defaultdict(_Day)
        #: The rows so far, while they are few enough to be of one chain.
        self._first_rows: list[pl.DataFrame] | None = [] if is_doubtful else None
        self._has_each_once = False

    def observe(self, quotes: pl.DataFrame) -> None:
        if self._first_rows is not None:
            self._first_rows.append(quotes)
            if sum(rows.height for rows in self._first_rows) > _MOST_QUOTES_OF_A_DAY:
                self._first_rows = None
        seen = quotes.group_by("day", "is_vix", "moment").agg(
            pl.max("price", "last_trade", "expiry_date"), first=pl.min("expiry_date")
        )
        for day, is_vix, moment, price, last_trade, expiry, first in seen.iter_rows():
            known = self._days[day, is_vix]
            known.prices[moment] = max(filter(None, (price, known.prices.get(moment))), default=None)
            known.last_trade = max(filter(None, (last_trade, known.last_trade)), default=None)
            known.has_later_expiry |= expiry > day
            known.first_expiry = min(known.first_expiry, first)
        if seen["moment"].n_unique() > 1:
            is_repeat = pl.struct("day", "root", "expiry_date", "strike", "is_put").is_duplicated()
            for chain in quotes.filter(is_repeat).select("day", "is_vix").unique().iter_rows():
                self._days[chain].has_repeats = True

    def fit_a_day(self, day: date) -> bool:
        """Whether the options can be a chain of that day: none has expired, and some expire later."""
        return all(known.has_later_expiry and known.first_expiry >= day for known in self._days.values())

    def chosen(self, is_day_certain: bool) -> list[Snapshot]:
        """In key order. A day that the user gave is certain: no trade in the file overrules it."""
        is_spread = len({day for day, _ in self._days}) > 1
        if self._first_rows and (is_spread or any(len(day.prices) > 1 for day in self._days.values())):
            rows = pl.concat(quotes.select("day", *_CONTRACT) for quotes in self._first_rows)
            self._has_each_once = rows.select(_CONTRACT).n_unique() > 0.99 * rows.height
            if self._has_each_once:
                _check_several_chains(rows)
        best: dict[tuple[date, bool], Snapshot] = {}
        for day, is_vix in sorted(self._days):
            for snapshot in self._candidates(day, is_vix, is_day_certain):
                chain = snapshot.timing.trade_date, is_vix
                best[chain] = max(best.get(chain, snapshot), snapshot, key=_preference)
        return [best[chain] for chain in sorted(best)]

    def _candidates(self, day: date, is_vix: bool, is_day_certain: bool) -> list[Snapshot]:
        known = self._days[day, is_vix]
        both = (self._days.get((day, kind)) for kind in (False, True))
        last_trade = max((d.last_trade for d in both if d and d.last_trade), default=None)
        if last_trade and last_trade.date() != day and is_day_certain:
            last_trade = None
        if last_trade and last_trade.date() < day - timedelta(days=3) and not known.has_later_expiry:
            raise Refusal(
                f"the rows dated {day} all expire that day and were last traded on {last_trade.date()}, "
                "so the date column seems to hold the expiry. Name the columns with --mapping FILE."
            )
        captures = _captures(list(known.prices))
        has_snapshots = "quote_time" in self._layout.required
        if len(captures) > (1 if self._has_each_once else _FEW_CAPTURES) and not (
            known.has_repeats or has_snapshots
        ):
            captures = [_one_capture(day, captures)]
        stated = None if day == UNDATED else day
        # No download holds trades from after its own time; if it seems to, that time is in another zone.
        floor = last_trade if self._layout.is_download else None
        found = [
            Snapshot(day, is_vix, first, last, known.prices[last], when)
            for first, last in captures
            if (when := sessions.timing(stated, first and max(first, floor or first), last_trade))
        ]
        # A day's own early-morning snapshots make no second chain for the day before.
        return [snapshot for snapshot in found if snapshot.timing.trade_date == day] or found


def _check_several_chains(rows: pl.DataFrame) -> None:
    """Chains of several days quote the same options again. One chain with last trades has each once."""
    days = rows.sort(_CONTRACT)["day"]
    if days.rle_id().n_unique() > 2 * days.n_unique():
        raise Refusal(
            f"each option stands once, under days from {days.min()!s} to {days.max()!s}, so these seem to "
            "be the days of last trades. If so, map that column to last_trade_time, and else to trade_date. "
            + HOW_TO_MAP
        )


def _one_capture(day: date, captures: list[_Span]) -> _Span:
    """Rows of different options are one chain if they were saved within minutes, or all after one close."""
    first, last = captures[0][0], captures[-1][1]
    ends = [sessions.timing(day, moment, None) for moment in (first, last) if moment]
    is_close = {(when.trade_date, when.snapshot) for when in ends if when} == {(day, "close")}
    if first and last and (is_close or last - first <= _SLOW_CAPTURE):
        return first, last
    raise Refusal(
        f"the quotes of {day} each have a time of their own, so they are no snapshot. If that is the time of "
        f"each option's last trade or change, map it to last_trade_time or update_time. {HOW_TO_MAP}"
    )


def _preference(snapshot: Snapshot) -> tuple[bool, int, float]:
    return snapshot.timing.trade_date == snapshot.day, *sessions.preference(snapshot.timing, snapshot.first)


def _captures(moments: list[datetime | None]) -> list[_Span]:
    spans: list[tuple[datetime, datetime]] = []
    for moment in sorted(filter(None, moments)):
        if spans and moment - spans[-1][1] < _CAPTURE_GAP and moment - spans[-1][0] < _CAPTURE_LENGTH:
            spans[-1] = spans[-1][0], moment
        else:
            spans.append((moment, moment))
    return [*spans, (None, None)] if None in moments else [*spans]
