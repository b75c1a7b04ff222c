"""What can be held, and what it cost each day: dated contracts, their ranks, the indices and the S&P 500.

Days and assets are numbered. A day is a place in `Market.days`. An asset is a place in `Market.expiries`, or
`Market.spx`. Prices are in index points of today's scale, in which a point has always been worth $1,000.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analytics.calendars import futures_calendar, options_calendar, vix_monthly_expiries
from analytics.futures_curve import Days, Floats, front_weight
from analytics.trading.futures_indices import (
    INDEX_MONTHS,
    LEVERAGES,
    bill_return,
    contract_weights,
    with_estimates,
)

Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]

DOLLARS_A_POINT = 1_000
#: A contract of the S&P 500 has the size of an E-mini future.
SPX_DOLLARS_A_POINT = 50
SPX = "SPX"
RANKS = {f"M{rank}": rank for rank in range(1, 10)}
#: Each index's base index and leverage.
INDICES = {base + suffix: (base, times) for base in INDEX_MONTHS for suffix, times in LEVERAGES.items()}

#: The first and the last day of each known crash, from the start of the VIX's rise to about its peak.
CRASHES = {
    "Lehman Brothers": (date(2008, 9, 15), date(2008, 11, 20)),
    "The flash crash": (date(2010, 4, 27), date(2010, 5, 20)),
    "The US downgrade": (date(2011, 7, 25), date(2011, 10, 3)),
    "China's devaluation": (date(2015, 8, 18), date(2015, 9, 1)),
    "Volmageddon": (date(2018, 2, 2), date(2018, 2, 8)),
    "Covid": (date(2020, 2, 20), date(2020, 3, 18)),
    "The yen carry trade": (date(2024, 8, 1), date(2024, 8, 5)),
    "Tariffs": (date(2025, 4, 3), date(2025, 4, 8)),
}
#: The VIX's two largest rises in points, each of one day.
SPIKES = {"February 2018": date(2018, 2, 5), "March 2020": date(2020, 3, 16)}

_YIELD_CARRIED = np.timedelta64(10, "D")
_BETA_DAYS, _FEWEST_BETA_DAYS = 252, 60


@dataclass(frozen=True)
class Quotes:
    """A row for each settlement price. A volume that is not known is NaN."""

    day: Days
    expiry: Days
    settle: Floats
    volume: Floats


@dataclass(frozen=True)
class Series:
    """In the order of the days."""

    day: Days
    value: Floats


@dataclass(frozen=True)
class Lives:
    """Each asset's days, from its first price to its expiry, laid end to end. Such a day is a `cell`."""

    #: For each asset: its first and last day, and the cell of the first. Without prices, last < first.
    first: Integers
    last: Integers
    start: Integers
    #: The rest is for each cell.
    asset: Integers
    day: Integers
    #: NaN on a day without one. `mark` is then the last price.
    price: Floats
    mark: Floats
    volume: Floats
    is_estimate: Flags
    #: The day of the final settlement.
    is_final: Flags
    #: The latest cell, up to this one, at which a position could change.
    last_chance: Integers

    def cells(self, day: Integers, asset: Integers) -> Integers:
        """−1 outside the asset's life."""
        first = self.first[asset]
        return np.where((day >= first) & (day <= self.last[asset]), self.start[asset] + day - first, -1)


@dataclass(frozen=True, eq=False)
class Market:
    days: Days
    #: Every monthly expiry of the calendar, listed or not, and the weekly ones that have prices.
    expiries: Days
    #: The assets that are monthly contracts.
    monthly: Integers
    quotes: Quotes
    spx_closes: Series
    #: Three-month Treasury yields, in percent.
    yields: Series
    #: Prices for months that were not listed, which only an index may hold.
    estimates: Quotes | None = None

    @classmethod
    def of(cls, quotes: Quotes, spx_closes: Series, yields: Series) -> "Market":
        """On the futures' trading days, from the first of `quotes` to the last. There must be one."""
        first, last = quotes.day.min(), quotes.day.max()
        days = np.arange(first, last + np.timedelta64(1, "D"))
        reach = max(last.item() + timedelta(days=370), quotes.expiry.max().item())
        monthly = np.array(vix_monthly_expiries(first.item() - timedelta(days=45), reach), days.dtype)
        expiries = np.union1d(monthly, quotes.expiry)
        days = days[np.is_busday(days, busdaycal=futures_calendar())]
        return cls(days, expiries, expiries.searchsorted(monthly), quotes, spx_closes, yields)

    @property
    def spx(self) -> int:
        return len(self.expiries)

    @cached_property
    def on_stock_days(self) -> "Market":
        """The market as the indices see it: without the days when only futures traded, and with estimates."""
        market = replace(self, days=self.days[np.is_busday(self.days, busdaycal=options_calendar())])
        day = np.arange(len(market.days))[:, None]
        contracts = market.ranked(day, np.arange(len(RANKS) + 1))
        listed, expiries = market.prices(day, contracts), self.expiries[contracts]
        curves = with_estimates(market.days, expiries, listed)
        at = np.nonzero(np.isnan(listed) & np.isfinite(curves))
        return replace(
            market, estimates=Quotes(market.days[at[0]], expiries[at], curves[at], np.nan * curves[at])
        )

    def with_next_day(self, day: np.datetime64) -> "Market":
        """One day longer, at the last day's prices, to learn what an order of today would buy."""
        lives, closes = self.lives, self.spx_closes
        live = np.flatnonzero((lives.day == len(self.days) - 1) & ~lives.is_final & ~lives.is_estimate)
        futures, spx = live[lives.asset[live] != self.spx], live[lives.asset[live] == self.spx]
        added = Quotes(
            np.full(len(futures), day),
            self.expiries[lives.asset[futures]],
            lives.mark[futures],
            np.full(len(futures), np.nan),
        )
        known = closes.day < day
        closes = Series(
            np.append(closes.day[known], np.full(len(spx), day)),
            np.append(closes.value[known], lives.mark[spx]),
        )
        quotes = _joined(self.quotes, added)
        return replace(self, days=np.append(self.days, day), quotes=quotes, spx_closes=closes)

    def prices(self, day: Integers, asset: Integers) -> Floats:
        """NaN without a price. The arguments broadcast."""
        cells = self.lives.cells(day, asset)
        return np.where(cells >= 0, self.lives.price[cells], np.nan)

    def ranked(self, day: Integers, rank: Integers | int) -> Integers:
        """The monthly contract of that rank: 1 is the first to expire after the day, listed or not."""
        return self.monthly[self._front[day] + rank - 1]

    def rank_of(self, day: Integers, contract: Integers) -> Integers:
        """A weekly contract has the rank of the next monthly one."""
        return self.monthly.searchsorted(contract) - self._front[day] + 1

    def basket(self, name: str, day: Integers) -> tuple[Integers, Floats]:
        """The contracts that a rank or an index holds at each day's close, and each one's share of them.

        Both have a row for each day. An index's shares leave out its leverage.
        """
        if name in RANKS:
            return self.ranked(day, RANKS[name])[:, None], np.ones((len(day), 1))
        first, last = INDEX_MONTHS[INDICES[name][0]]
        contracts = self.ranked(day[:, None], np.arange(first, last + 1))
        return contracts, contract_weights(self._front_weight[day], first, last)

    def dollars_a_point(self, asset: Integers) -> Floats:
        return np.where(asset == self.spx, float(SPX_DOLLARS_A_POINT), float(DOLLARS_A_POINT))

    @cached_property
    def lives(self) -> Lives:
        quotes = _joined(self.quotes, self.estimates) if self.estimates else self.quotes
        closes, last_day = self.spx_closes, len(self.days) - 1
        when = np.append(quotes.day, closes.day)
        asset = np.append(self.expiries.searchsorted(quotes.expiry), np.full(len(closes.day), self.spx))
        expiry = np.append(self.expiries, np.datetime64("9999-12-31"))
        day, final_day = self.days.searchsorted(when), self.days.searchsorted(expiry)
        # A final settlement on a day that is left out counts on the next.
        is_on_time = (self.days[day.clip(max=last_day)] == when) | (when == expiry[asset])
        rows = np.flatnonzero(is_on_time & (day <= last_day) & (when <= expiry[asset]))
        first, last = np.full(self.spx + 1, last_day + 1), final_day.clip(max=last_day)
        np.minimum.at(first, asset[rows], day[rows])
        lengths = (last - first + 1).clip(0)
        start = lengths.cumsum() - lengths
        cell, owner = np.arange(lengths.sum()), np.repeat(np.arange(self.spx + 1), lengths)
        cell_day = cell - start[owner] + first[owner]

        def spread(of_futures: Floats, of_spx: Floats) -> Floats:
            values = np.full(len(cell), np.nan)
            values[(start - first)[asset[rows]] + day[rows]] = np.append(of_futures, of_spx)[rows]
            return values

        price, is_final = spread(quotes.settle, closes.value), cell_day == final_day[owner]
        is_estimate = np.arange(len(quotes.day)) >= len(self.quotes.day)
        return Lives(
            *(first, last, start, owner, cell_day, price),
            mark=price[np.maximum.accumulate(cell * np.isfinite(price))],
            volume=spread(quotes.volume, np.nan * closes.value),
            is_estimate=spread(is_estimate.astype(float), 0 * closes.value) == 1,
            is_final=is_final,
            last_chance=np.maximum.accumulate(cell * (np.isfinite(price) | is_final)),
        )

    @cached_property
    def betas(self) -> Floats:
        """Of each rank's return to the S&P 500's, over the 252 days before each day. Column 0 is M1.

        NaN until there are 60 such days.
        """
        before = np.arange(len(self.days) - 1)[:, None]
        assets = np.column_stack(
            [np.full_like(before, self.spx), self.ranked(before, np.arange(1, len(RANKS) + 1))]
        )
        returns = self.prices(before + 1, assets) / self.prices(before, assets) - 1
        is_known = np.isfinite(returns[:, :1] + returns[:, 1:])
        x, y = np.where(is_known, returns[:, :1], 0), np.where(is_known, returns[:, 1:], 0)

        def trailing(values: Floats) -> Floats:
            sums = np.pad(values.cumsum(axis=0), ((_BETA_DAYS + 2, 0), (0, 0)))
            return (sums[_BETA_DAYS:] - sums[:-_BETA_DAYS])[:-1]

        n, sum_x, sum_y, sum_xx, sum_xy = map(trailing, (1.0 * is_known, x, y, x * x, x * y))
        spread = n * sum_xx - sum_x**2
        return (n * sum_xy - sum_x * sum_y) / np.where(
            (n >= _FEWEST_BETA_DAYS) & (spread > 0), spread, np.nan
        )

    @cached_property
    def interest(self) -> Floats:
        """What a dollar in bills earned since the day before, at that day's yield. NaN without a yield."""
        before, yields = self.days[:-1], self.yields
        latest = yields.day.searchsorted(before, "right") - 1
        is_fresh = before - np.append(yields.day, np.datetime64("1900-01-01"))[latest] <= _YIELD_CARRIED
        known = np.where(is_fresh, np.append(yields.value, np.nan)[latest], np.nan)
        return np.append(0.0, bill_return(known, np.diff(self.days).astype(float)))

    @cached_property
    def _front(self) -> Integers:
        return self.expiries[self.monthly].searchsorted(self.days, "right")

    @cached_property
    def _front_weight(self) -> Floats:
        monthly = self.expiries[self.monthly]
        return front_weight(self.days, monthly[self._front - 1], monthly[self._front])


def _joined(one: Quotes, other: Quotes) -> Quotes:
    return Quotes(*(np.append(vars(one)[name], vars(other)[name]) for name in vars(one)))
