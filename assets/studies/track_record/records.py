"""Trades every signal, and sums up the trades by source, side, horizon and period."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from pydantic import Field

from analytics.calendars import FIRST_DAY, LAST_DAY
from analytics.trading.trades import FEWEST_SPELLS, HORIZONS, Record, closed_trades, trading_record
from assets.backtests.market import market_from
from assets.columns import OK
from assets.studies.framework import StudyOptions
from assets.studies.framework.frames import split_by
from assets.studies.track_record.signals import SIGNALS
from assets.studies.track_record.table import ALL, BOTH, JUDGED, TABLE
from assets.studies.track_record.verdict import judge

#: Eight years each, from the first futures.
PERIODS = {
    "2004-2011": (FIRST_DAY, date(2011, 12, 31)),
    "2012-2019": (date(2012, 1, 1), date(2019, 12, 31)),
    "since 2020": (date(2020, 1, 1), LAST_DAY),
}
_SIDES = {BOTH: (-1, 1), "sell": (-1, 0), "buy": (0, 1)}
_KEY = ["trade_date", "expiry_date"]


class TrackRecordOptions(StudyOptions):
    cost: float = Field(
        0.05,
        ge=0,
        le=5,
        description="Index points for getting in and out; 0.05 is one tick. A final settlement saves half.",
    )


def track_records(
    tables: Mapping[str, pl.DataFrame], options: TrackRecordOptions, signals: Iterable[str] = SIGNALS
) -> pl.DataFrame:
    futures = tables["marts.futures_daily"].filter("is_monthly")
    contracts = futures.select(*_KEY, "contract_rank").drop_nulls().with_row_index("contract_day")
    market = market_from(futures)
    outcomes = {
        name: _outcomes(contracts, closed_trades(market, days, cost=options.cost / 2))
        for name, days in HORIZONS.items()
    }
    periods = {ALL: (FIRST_DAY, LAST_DAY)} | PERIODS
    if options.start or options.end:
        periods["custom"] = (options.start or FIRST_DAY, options.end or LAST_DAY)
    rows = []
    for name in signals:
        calls = SIGNALS[name].read(tables, contracts)
        sources = {name: own for name, own in split_by(calls, "source").items() if name is not None}
        for horizon, outcome in outcomes.items():
            whole = list(_rows(calls, outcome, periods, horizon == JUDGED))
            for source, own in ({ALL: calls} | sources).items():
                found = (
                    whole if own.height == calls.height else _rows(own, outcome, periods, horizon == JUDGED)
                )
                labels = {"signal": name, "source": source, "horizon": horizon, "cost": options.cost}
                rows += [labels | row for row in found]
    return pl.DataFrame(rows, schema=TABLE.schema)


def _outcomes(contracts: pl.DataFrame, trades: pl.DataFrame) -> dict[str, np.ndarray]:
    """For each of `contracts`, the trade that would have followed. Its change is NaN if there was none."""
    trades = contracts.join(trades, on=_KEY, how="left", validate="1:1", maintain_order="left")
    columns = trades.select(
        "trade_date",
        "contract_rank",
        "change",
        "cost",
        day=pl.col("day").fill_null(0),
        held=(pl.col("exit_day") - pl.col("day") - 1).fill_null(0),
    )
    return {column.name: column.to_numpy() for column in columns}


def _rows(
    calls: pl.DataFrame,
    outcomes: Mapping[str, np.ndarray],
    periods: Mapping[str, tuple[date, date]],
    is_judged: bool,
) -> Iterator[dict[str, Any]]:
    """A row for each side and period with trades, and always one for the period `all`."""
    called = calls["contract_day"].to_numpy()
    has_ended = np.isfinite(outcomes["change"][called])
    dates, *columns = (
        outcomes[name][called[has_ended]]
        for name in ("trade_date", "change", "day", "held", "contract_rank", "cost")
    )
    positions, days = calls["position"].to_numpy()[has_ended], dates.view(np.int64)
    spans = {
        period: tuple(days.searchsorted(np.array(ends, "datetime64[D]").view(np.int64) + np.arange(2)))
        for period, ends in periods.items()
    }

    # A period may hold all of the trades, and a signal may only ever sell.
    @cache
    def record(first: int, stop: int, limits: tuple[float, float]) -> tuple[Record, date, date] | None:
        position = positions[first:stop].clip(*limits)
        if not len(traded := np.flatnonzero(position != 0) + first):
            return None
        found = trading_record(position, *(column[first:stop] for column in columns))
        return found, dates[traded[0]].item(), dates[traded[-1]].item()

    for side, limits in _SIDES.items():
        limits = max(limits[0], positions.min(initial=0)), min(limits[1], positions.max(initial=0))
        records, rows = {}, {ALL: {"trades": 0, "spells": 0, "status": "no trade has ended"}}
        for period, span in spans.items():
            if found := record(*span, limits):
                records[period], rows[period] = found[0], _figures(*found)
        if is_judged:
            verdict, reason = judge(records.get(ALL), {p: records[p] for p in PERIODS if p in records})
            rows[ALL] |= {"verdict": verdict, "reason": reason}
        yield from ({"side": side, "period": period} | row for period, row in rows.items())


def _figures(record: Record, first: date, last: date) -> dict[str, Any]:
    if record.profit.std_error is None:
        status = f"too few trades for a standard error, which takes {FEWEST_SPELLS} spells and 32 days"
    elif record.advantage.std_error is None:
        status = "the signal always said sell"
    else:
        status = OK
    return {
        "first_date": first,
        "last_date": last,
        "trades": record.trades,
        "spells": record.spells,
        "profit": record.profit.value,
        "profit_se": record.profit.std_error,
        "profit_p_value": record.profit.p_value,
        "always_short": record.always_short,
        "advantage": record.advantage.value,
        "advantage_se": record.advantage.std_error,
        "advantage_p_value": record.advantage.p_value,
        "share_won": record.share_won,
        "worst_trade": record.worst,
        "status": status,
    }
