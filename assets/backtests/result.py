"""A rule's orders run through an account, as the frames that a user reads."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from analytics.calendars import futures_calendar, options_calendar
from analytics.futures_curve import Floats
from analytics.trading import performance
from analytics.trading.account import NAMES, Book, sums
from analytics.trading.market import SPX, Flags, Integers
from assets.backtests.record import RUINED, Record
from assets.backtests.rows import Orders, instrument_name
from assets.backtests.settings import Settings
from assets.columns import OK
from assets.report.words import counted, listed, sentence

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

#: What a day's status can say, and what was then done.
EVENTS = {
    "no price": "A contract had no price. It was not traded, and kept its last price until the next",
    "no final settlement": "A contract expired without a final settlement, and was closed at its last price",
    "not listed": "The rule named a contract that had no price so far, or had expired. It was not traded",
    "estimated price": "An index held a month that was not listed, at S&P's estimate of its price",
    "not hedged": "There was no beta or no S&P 500 to hedge with, so futures were held without a hedge",
    "no yield": "There was no Treasury yield (DGS3MO), so no interest was earned",
}
_NOTHING = 1e-12
_SUSPECT_SHARPE, _SUSPECT_ERRORS = 2.0, 4
_FIRST_RIVAL_WEIGHT = 0.1


@dataclass(frozen=True)
class About:
    """What is known of a rule before it is traded."""

    name: str = "the rule"
    is_simulated: bool = False
    #: How it peeks, if the user insisted.
    peeks: str | None = None
    notes: Sequence[str] = ()
    #: A warning for each table that it reads whose model has failed.
    out_of_date: Sequence[str] = ()
    #: The last day of each series that its signal may rest on.
    last_closes: Sequence[tuple[str, date]] = ()


class Run:
    """The orders that fall due within the record, and the record's first and last day."""

    def __init__(self, orders: Orders, settings: Settings) -> None:
        self.orders, self.settings, days = orders, settings, orders.market.days
        self.first = int(
            days.searchsorted(np.datetime64(settings.start)) if settings.start else orders.day[0]
        )
        end = int(days.searchsorted(np.datetime64(settings.end), "right")) if settings.end else len(days)
        self.due = int(orders.day.searchsorted(end - settings.lag))
        self.traded_on = orders.day[: self.due] + settings.lag
        self.book = Book(
            orders.market,
            self.traded_on,
            orders.instrument[: self.due],
            orders.in_weights,
            settings,
            self.first,
        )
        closed = max(int(self.book.day.max(initial=0)), int(orders.day[-1]) + settings.lag + 1)
        self.last = end - 1 if settings.end else min(closed, end - 1)
        self.span = slice(self.first, self.last + 1)


class Backtest(Record):
    """Print it, or show it in a notebook, for the whole account. docs/backtests.md explains each part."""

    def __init__(self, run: Run, amounts: Floats, about: About) -> None:
        self._run, self._amounts, self._about = run, amounts, about
        self._book, self._market = run.book, run.orders.market
        self._ledger = run.book.run(amounts)
        self.settings, self.terms = run.settings, run.settings.in_words
        self.name, self.is_simulated, self.out_of_date = about.name, about.is_simulated, about.out_of_date
        self.peeks = about.peeks
        has_ruin = self._ledger.ruin is not None and self._ledger.ruin <= run.last
        self._ruin = self._ledger.ruin if has_ruin else None

    @cached_property
    def daily(self) -> pl.DataFrame:  # type: ignore[override]
        """A row for each trading day, in dollars. `pnl` is after costs, and has any interest in it."""
        ledger, book, span = self._ledger, self._book, self._run.span
        day, value = np.arange(len(ledger.equity)), self._value * (book.asset != self._market.spx)
        pnl = ledger.gains - ledger.costs + ledger.interest
        opening = np.where(day <= (len(day) if self._ruin is None else self._ruin), ledger.opening, np.nan)
        columns = {
            "trade_date": self._market.days,
            "pnl": pnl,
            "equity": ledger.equity,
            "total_return": pnl / opening,
            "excess_return": (pnl - ledger.interest) / opening,
            "cost": ledger.costs,
            "interest": ledger.interest,
            "exposure": sums(book.day, ledger.held * value, len(day)),
            "traded": sums(book.day, np.abs(self._change) * value * ~self._is_final, len(day)),
        }
        frame = pl.DataFrame({name: values[span] for name, values in columns.items()}, nan_to_null=True)
        return frame.with_columns(status=self._statuses())

    @cached_property
    def positions(self) -> pl.DataFrame:
        """What was held after each day's settlement, by contract. `price` is NULL on a day without one."""
        held = self._ledger.held
        return self._by_contract(held != 0, contracts=held, value=held * self._value)

    @cached_property
    def trades(self) -> pl.DataFrame:
        """Each change in a contract, rolls and final settlements among them."""
        change = self._change
        return self._by_contract(
            np.abs(change) > _NOTHING * np.abs(self._ledger.held),
            contracts=change,
            cost=np.abs(change) * self._book.fee,
            is_final_settlement=self._is_final,
        )

    @cached_property
    def next(self) -> pl.DataFrame:  # type: ignore[override]
        """What to hold after the next settlement, at the last prices, and the `change` that it takes.

        It is empty unless the record reaches the last prices. With `lag=0` the next row is not yet known, so
        this is what is held now. An `instrument` of NULL says to hold nothing.
        """
        run, market, ahead = self._run, self._market, self
        if run.last == len(market.days) - 1 and self.settings.lag:
            calendar = futures_calendar() if market.estimates is None else options_calendar()
            day = np.busday_offset(market.days[-1], 1, busdaycal=calendar)
            orders = replace(run.orders, market=market.with_next_day(day))
            ahead = Backtest(Run(orders, replace(self.settings, end=day.item())), self._amounts, self._about)
        last, held, change = (
            len(ahead._market.days) - 1,
            ahead._ledger.held,
            ahead._change * (ahead is not self),
        )
        is_shown = ((held != 0) | (change != 0)) & ~ahead._is_final & (ahead._book.day == last)
        is_priced = np.isfinite(market.prices(np.array(len(market.days) - 1), ahead._book.asset))
        rows = ahead._by_contract(is_shown, contracts=held, change=change, status=is_priced).select(
            "instrument",
            "contracts",
            "change",
            pl.when("status").then(pl.lit(OK)).otherwise(pl.lit("no price")).alias("status"),
        )
        days, instruments = ahead._events.get("not listed", (np.empty(0), None))
        missed = (
            [] if instruments is None else [instrument_name(n, market) for n in instruments[days == last]]
        )
        others = [(name, None, None, "not listed") for name in missed]
        nothing = [(None, 0, 0, OK)] * rows.is_empty()
        rows = rows.vstack(pl.DataFrame(others or nothing, rows.schema, orient="row"))
        # A rule without its data has no row, which would pass for an order to close everything.
        known_on = market.days[max(len(market.days) - max(self.settings.lag, 1), 0)].item()
        if late := [name for name, end in self._about.last_closes if end < known_on]:
            warning = f"the signal may be missing: {known_on} has no close of {listed(late)}"
            rows = rows.with_columns(pl.col("status").replace(OK, warning))
        rows = rows.select(pl.lit(ahead._market.days[-1].item()).alias("trade_date"), pl.all())
        return rows if run.last == len(market.days) - 1 else rows.clear()

    @property
    def returns(self) -> "pd.Series":
        """The daily returns as pandas, as quantstats takes them."""
        days = self.daily.select("trade_date", "total_return").drop_nulls().to_pandas()
        return days.set_index("trade_date")["total_return"].rename(self.name)

    @cached_property
    def rival(self) -> "Backtest":
        """Always selling on the same terms, at the weight that, with hindsight, gives the same risk."""
        run, market, dates = self._run, self._market.on_stock_days, self.daily["trade_date"]
        # It trades on the rule's first and last chances to.
        first, last = market.days.searchsorted(self._market.days[[run.first, run.last]])
        is_open_at_end = (self._ledger.held[self._book.day == run.last] != 0).any()
        day = np.arange(first, max(first + 1, last - self.settings.lag + is_open_at_end))
        day = day.clip(max=len(market.days) - 1)
        orders = Orders(market, day, np.full(len(day), -1 - NAMES.index(self.settings.rival)), True, ())
        settings = replace(self.settings, start=dates[0], end=dates[-1], whole_contracts=False, parameters={})
        own, risk = Run(orders, settings), np.nan_to_num(performance.volatility(self._excess))
        until = (market.days <= np.datetime64(dates[len(self._excess) - 1])) & (
            market.days >= market.days[day[0]]
        )
        weight = _FIRST_RIVAL_WEIGHT
        # Costs are not quite in proportion to the weight, so it is set twice.
        for _ in range(2):
            ledger = own.book.run(np.full(len(day), -weight))
            found = performance.volatility(ledger.excess_returns[until])
            if ledger.ruin is None and found > 0:
                weight *= risk / found
        name = f"always selling {self.settings.rival} at a weight of {weight:.2g}"
        return Backtest(own, np.full(len(day), -weight), About(name, self.is_simulated))

    @cached_property
    def rival_returns(self) -> Floats:  # type: ignore[override]
        days = self.daily.select("trade_date").join(
            self.rival.daily, "trade_date", "left", maintain_order="left"
        )
        return days["excess_return"].fill_null(0).to_numpy()

    @property
    def deflated_sharpe(self) -> float:
        """The Sharpe ratio less what the best of `tries` independent rules without any merit would show."""
        return self.sharpe - performance.best_by_luck(self.settings.tries, self.sharpe_se)

    @cached_property
    def notes(self) -> list[str]:  # type: ignore[override]
        """All that the figures do not say, the gravest first."""
        about, days = self._about, self._market.days
        notes = [f"PEEKING: {about.peeks}. Nobody could have traded this."] if about.peeks else []
        if self._ruin is not None:
            left = self._ledger.equity[self._run.last]
            owed = f", with ${-left:,.0f} owed" * bool(left <= -1)
            notes.append(f"RUINED on {days[self._ruin]}{owed}. All was closed, and the figures end there.")
        notes += map(sentence, about.out_of_date)
        is_suspect = self.sharpe > max(_SUSPECT_SHARPE, _SUSPECT_ERRORS * self.sharpe_se)
        if is_suspect and len(self._excess) > performance.DAYS_A_YEAR and not about.peeks:
            notes.append("A Sharpe ratio this high is most often a leak. See that no row uses a later day.")
        if self.settings.lag == 0:
            notes.append(
                "lag=0 trades at the settlement of the row's own day. The VIX's close may come after that "
                "settlement, as it has by 15 minutes since 2020-10-26, so such a trade may not be possible."
            )
        if self.settings.tries > 1 and np.isfinite(self.sharpe):
            notes.append(
                f"Deflated for {self.settings.tries:,} tries, the Sharpe ratio is {self.deflated_sharpe:.2f}."
            )
        for event, (day, instrument) in self._events.items():
            first = day.argmin()
            what = "" if instrument is None else f" ({instrument_name(instrument[first], self._market)})"
            notes.append(f"{EVENTS[event]}: {counted(len(set(day)), 'day')}, from {days[day[first]]}{what}.")
        if (ruin := self.rival._ruin) is not None:
            day = self.rival._market.days[ruin]
            if self._ruin is None or day < days[self._ruin]:
                notes.append(
                    f"Always selling at this risk was ruined on {day}, and holds nothing after it. "
                    "To compare the two, make the rule smaller."
                )
        if missed := self.rival._events.get("not listed"):
            notes.append(
                f"For want of prices, always selling held nothing on {counted(len(missed[0]), 'day')}."
            )
        lives, cells = self._market.lives, self._book.cells
        is_large = (np.abs(self._change) > lives.volume[cells] + _NOTHING) & ~self._is_final & self._is_inside
        if is_large.any():
            notes.append(
                f"Larger than the contract's volume on the day: {counted(int(is_large.sum()), 'trade')}, "
                f"the last on {days[self._book.day[is_large].max()]}."
            )
        return [*notes, *self._run.orders.notes, *about.notes]

    def plot(self) -> "Figure":
        """Equity and drawdown, beside the rival's."""
        from assets.report.backtests import figure

        return figure(self)

    def write_page(self, path: str | os.PathLike[str]) -> Path:
        """One HTML file in the report's style, which needs no other."""
        from assets.report.rules_page import write_page

        return write_page(self, Path(path))

    def __repr__(self) -> str:
        from assets.report.backtests import text

        return text(self)

    def _repr_html_(self) -> str:
        from assets.report.backtests import notebook_html

        return notebook_html(self)

    @cached_property
    def _change(self) -> Floats:
        return self._ledger.held - self._book.before(self._ledger.held)

    @cached_property
    def _value(self) -> Floats:
        """Of one contract, in dollars."""
        return self._market.lives.mark[self._book.cells] * self._market.dollars_a_point(self._book.asset)

    @cached_property
    def _is_final(self) -> Flags:
        return self._market.lives.is_final[self._book.cells]

    @cached_property
    def _is_inside(self) -> Flags:
        return self._book.day <= self._run.last

    def _by_contract(self, is_shown: Flags, **columns: Floats | Flags) -> pl.DataFrame:
        book, market, shown = self._book, self._market, is_shown & self._is_inside
        expiry = np.append(market.expiries, np.datetime64("NaT"))[book.asset[shown]]
        rows = pl.DataFrame(
            {
                "trade_date": market.days[book.day[shown]],
                "expiry_date": expiry,
                "price": market.lives.price[book.cells[shown]],
                **{name: values[shown] for name, values in columns.items()},
            },
            nan_to_null=True,
        )
        instrument = pl.col("expiry_date").cast(pl.String).fill_null(SPX).alias("instrument")
        return rows.insert_column(1, instrument).sort("trade_date", "instrument")

    @cached_property
    def _events(self) -> dict[str, tuple[Integers, Integers | None]]:
        """The days on which each of EVENTS happened, each with the instrument."""
        book, market, run, lives = self._book, self._market, self._run, self._market.lives
        last = run.last if self._ruin is None else self._ruin
        is_held = (self._ledger.held != 0) | (self._change != 0)
        has_no_price, is_estimate = np.isnan(lives.price[book.cells]), lives.is_estimate[book.cells]
        is_wanted = book.wanted(self._amounts)[:-1] != 0
        in_cells = {
            "no price": has_no_price & ~self._is_final & (is_held | is_wanted),
            "no final settlement": has_no_price & self._is_final & is_held,
            "estimated price": (is_estimate & is_held) | (book.before(is_estimate * self._ledger.held) != 0),
        }
        found = {event: (book.day[is_so], book.asset[is_so]) for event, is_so in in_cells.items()}
        day, instrument = run.orders.day[: run.due], run.orders.instrument[: run.due]
        dated = np.flatnonzero(instrument >= 0)
        expired = dated[market.expiries[instrument[dated]] < market.days[day[dated]]]
        for event, orders in {
            "not listed": np.append(book.unlisted, expired),
            "not hedged": book.unhedged,
        }.items():
            orders = orders[self._amounts[orders] != 0]
            found[event] = (run.traded_on[orders], instrument[orders])
        events: dict[str, tuple[Integers, Integers | None]] = {
            event: (day[day <= last], what[day <= last]) for event, (day, what) in found.items()
        }
        if self.settings.interest:
            days = np.arange(run.first + 1, last + 1)
            events["no yield"] = (days[np.isnan(market.interest[days])], None)
        return {event: events[event] for event in EVENTS if event in events and len(events[event][0])}

    def _statuses(self) -> pl.Series:
        """Each day's events are the bits of a number, so that each kind of status is written once."""
        bits, names = np.zeros(len(self._market.days), np.intp), [*self._events, RUINED]
        for place, (day, _) in enumerate(self._events.values()):
            bits[day] |= 1 << place
        if self._ruin is not None:
            bits[self._ruin :] |= 1 << len(self._events)
        texts = [
            "; ".join(name for place, name in enumerate(names) if number >> place & 1) or OK
            for number in range(1 << len(names))
        ]
        return pl.Series(texts).gather(bits[self._run.span])
