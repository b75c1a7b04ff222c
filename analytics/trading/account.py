"""From orders to dollars: the contracts held each day, what they gained, and what trading them cost.

An order says what to hold after one day's settlement. Rolling needs no case of its own: a rank or an index
names other contracts than the day before, and every change in a contract is paid for.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics.futures_curve import Floats
from analytics.trading.market import INDICES, RANKS, SPX, Flags, Integers, Market

#: An instrument is an asset's number, or for a name, −1 less its place here.
NAMES = (SPX, *RANKS, *INDICES)

# At usual costs, the error that is left is some hundreds of times smaller than the last round's change.
_MOST_ROUNDS, _CLOSE_ENOUGH = 30, 1e-10


@dataclass(frozen=True)
class Terms:
    #: Dollars at the start.
    capital: float = 100_000
    #: Points for each contract bought or sold.
    cost: float = 0.025
    spx_cost: float = 0.0
    #: Round each future's position to the nearest whole contract.
    whole_contracts: bool = False
    #: Equity earns the yield of Treasury bills.
    interest: bool = False
    #: Offset each future with the S&P 500, at its rank's trailing beta.
    hedge: bool = False


@dataclass(frozen=True)
class Ledger:
    """Dollars for each day of the market, and contracts for each of `Book.cells`."""

    held: Floats
    gains: Floats
    costs: Floats
    interest: Floats
    equity: Floats
    #: The equity of the day before.
    opening: Floats
    #: The day on which equity reached zero, and all was closed.
    ruin: int | None

    @property
    def excess_returns(self) -> Floats:
        """Without interest. Zero after ruin."""
        returns, alive = np.zeros(len(self.equity)), slice(None if self.ruin is None else self.ruin + 1)
        returns[alive] = (self.gains - self.costs)[alive] / self.opening[alive]
        return returns


@dataclass(frozen=True)
class RoundTrips:
    """Cells of the market, and points for one contract bought. A trade that has not ended has NaN."""

    entry: Integers
    exit: Integers
    gain: Floats
    cost: Floats


def sums(places: Integers, values: Floats, length: int) -> Floats:
    """The values added up by place."""
    return np.asarray(np.bincount(places, values, length), float)


def fees(market: Market, cells: Integers, terms: Terms) -> Floats:
    """Points for trading one contract. A final settlement is free."""
    lives = market.lives
    return np.where(lives.asset[cells] == market.spx, terms.spx_cost, terms.cost) * ~lives.is_final[cells]


def round_trips(
    market: Market, day: Integers, contract: Integers, days_held: int, terms: Terms
) -> RoundTrips:
    """What a Book gives for one contract bought on each `day` and kept that long, for all of them at once.

    It needs a price to enter and to leave. It leaves at the final settlement if that comes first.
    """
    lives = market.lives
    entry = lives.cells(day, contract)
    last = lives.cells(lives.last[contract], contract)
    due = np.where(lives.is_final[last], np.minimum(entry + days_held, last), entry + days_held)
    priced = np.append(np.flatnonzero(np.isfinite(lives.price)), len(lives.price))
    exit = priced[priced.searchsorted(due).clip(max=len(priced) - 1)]
    has_ended = (entry >= 0) & ~lives.is_final[entry] & (exit <= last)
    exit = np.where(has_ended, exit, entry)
    gain = np.where(has_ended, lives.price[exit] - lives.price[entry], np.nan)
    return RoundTrips(entry, exit, gain, fees(market, entry, terms) + fees(market, exit, terms))


class Book:
    """The contracts behind a list of orders, whatever their sizes. A grid of rules shares one."""

    def __init__(
        self,
        market: Market,
        day: Integers,
        instrument: Integers,
        in_weights: bool,
        terms: Terms,
        opened: int = 0,
    ) -> None:
        """An order is an `instrument` to hold after a `day`'s settlement. Interest runs from `opened`."""
        self.market, self.terms, self._in_weights = market, terms, in_weights
        lives = market.lives
        #: The orders that name a contract without any price so far, and those left without a hedge.
        self.unlisted, self.unhedged = np.empty(0, np.intp), np.empty(0, np.intp)
        order, cell, units = self._legs(day, instrument)
        if terms.hedge:
            order, cell, units = self._with_hedges(order, cell, units)
        is_wanted = np.zeros(len(lives.day), bool)
        is_wanted[cell] = True
        # A position that cannot be traded stays, and one that is no longer wanted is closed a cell later.
        is_held = is_wanted[lives.last_chance]
        is_used = is_wanted | is_held
        is_used[1:] |= is_held[:-1] & (lives.asset[1:] == lives.asset[:-1])
        self.cells = cells = np.flatnonzero(is_used)
        self.day, self.asset = lives.day[cells], lives.asset[cells]
        place = np.full(len(is_used), len(cells))
        place[cells] = np.arange(len(cells))
        self._order, self._place, self._units = order, place[cell], units
        self._set_at = place[lives.last_chance[cells]]
        self._set_on = lives.day[lives.last_chance[cells]]
        self._follows = 1.0 * ((np.diff(cells) == 1) & (np.diff(self.asset) == 0))
        size, is_spx = market.dollars_a_point(self.asset), self.asset == market.spx
        self.move = (lives.mark[cells] - lives.mark[cells - 1]) * size
        self.fee = fees(market, cells, terms) * size
        self._is_rounded: Flags = ~is_spx & terms.whole_contracts
        self.rate = np.nan_to_num(market.interest) if terms.interest else np.zeros(len(market.days))
        self.rate[: opened + 1] = 0

    def wanted(self, amounts: Floats) -> Floats:
        """For each cell and one more: contracts, or contracts for a dollar of equity."""
        return sums(self._place, amounts[self._order] * self._units, len(self.cells) + 1)

    def before(self, held: Floats) -> Floats:
        """What each cell's contract was held at the day before."""
        earlier = np.zeros(len(held))
        np.multiply(held[:-1], self._follows, out=earlier[1:])
        return earlier

    def run(self, amounts: Floats) -> Ledger:
        """`amounts` has each order's contracts or weight. A weight is of equity before the day's costs."""
        capital, rate = self.terms.capital, self.rate
        held = self.wanted(amounts)[self._set_at]
        if self._in_weights:
            worth = self._worth(held)
            held = held * worth[self._set_on]
        if self.terms.whole_contracts:
            held = np.where(self._is_rounded, held.round(), held)
        gains, costs = self._dollars(held)
        if self._in_weights:
            # Adding up dollars would lose all digits of an account that decays, as a long index does.
            equity = np.append(capital, (worth - costs)[:-1]) * (1 + rate) + gains - costs
        else:
            growth = (1 + rate).cumprod()
            equity = growth * (capital + ((gains - costs) / growth).cumsum())
        ruin = int((equity <= 0).argmax()) if equity.min() <= 0 else None
        opening = np.append(capital, equity[:-1])
        interest = opening * rate
        if ruin is not None:
            held = held * (self._set_on < ruin)
            gains, costs = self._dollars(held)
            interest[ruin + 1 :] = 0
            equity[ruin:] = opening[ruin] + (gains - costs + interest)[ruin:].cumsum()
            opening = np.append(capital, equity[:-1])
        return Ledger(held, gains, costs, interest, equity, opening, ruin)

    def _legs(self, day: Integers, instrument: Integers) -> tuple[Integers, Integers, Floats]:
        """Each order's cells, and the contracts in each for an amount of 1."""
        market, lives, legs = self.market, self.market.lives, []
        kinds = instrument.clip(max=0)
        for kind in {0, *(-np.flatnonzero(np.bincount(-kinds))).tolist()}:
            order, name = np.flatnonzero(kinds == kind), NAMES[-1 - kind] if kind else ""
            if name in ("", SPX):
                assets = (np.full(len(order), market.spx) if name else instrument[order])[:, None]
                shares = np.ones(assets.shape)
            else:
                assets, shares = market.basket(name, day[order])
            cells = lives.cells(day[order, None], assets)
            is_open = (cells >= 0) & ~lives.is_final[cells] & ((name in INDICES) | ~lives.is_estimate[cells])
            is_listed = (is_open | (shares == 0)).all(axis=1)
            is_lapsed = (
                np.append(market.expiries, market.days[-1:] + 1)[assets[:, 0]] <= market.days[day[order]]
            )
            self.unlisted = np.append(self.unlisted, order[~is_listed & ~is_lapsed])
            if self._in_weights:
                value = (shares * lives.mark[cells]).sum(axis=1) * market.dollars_a_point(assets[:, 0])
                shares = shares / value[:, None]
            rows, columns = np.nonzero(is_listed[:, None] & (shares != 0))
            leverage = INDICES[name][1] if name in INDICES else 1.0
            legs.append((order[rows], cells[rows, columns], leverage * shares[rows, columns]))
        order, cell, units = map(np.concatenate, zip(*legs, strict=True))
        return order, cell, units

    def _with_hedges(
        self, order: Integers, cell: Integers, units: Floats
    ) -> tuple[Integers, Integers, Floats]:
        market, lives = self.market, self.market.lives
        day, asset, spx = lives.day[cell], lives.asset[cell], np.full(len(cell), market.spx)
        beta = market.betas[day, market.rank_of(day, asset).clip(1, len(RANKS)) - 1]
        hedge = lives.cells(day, spx)
        dollars = beta * units * lives.mark[cell] * market.dollars_a_point(asset)
        is_future, is_possible = asset != spx, np.isfinite(beta) & (hedge >= 0)
        self.unhedged, kept = order[is_future & ~is_possible], is_future & is_possible
        contracts = -dollars / (lives.mark[hedge] * market.dollars_a_point(spx))
        return np.append(order, order[kept]), np.append(cell, hedge[kept]), np.append(units, contracts[kept])

    def _dollars(self, held: Floats) -> tuple[Floats, Floats]:
        before, days = self.before(held), len(self.market.days)
        gains, costs = before * self.move, np.abs(held - before) * self.fee
        return sums(self.day, gains, days), sums(self.day, costs, days)

    def _worth(self, per_dollar: Floats) -> Floats:
        """Each day's equity before its costs, which sets the size of that day's trades.

        A day's growth hardly depends on the equity, so a few rounds over all days at once settle it. What
        follows a loss of everything is of no use, and is only kept positive.
        """
        if not self.terms.whole_contracts:
            worth, growth = np.full(len(self.rate), float(self.terms.capital)), np.ones(len(self.rate) - 1)
            for _ in range(_MOST_ROUNDS):
                gains, costs = self._dollars(per_dollar * worth[self._set_on])
                guess, growth = growth, ((worth - costs)[:-1] * (1 + self.rate[1:]) + gains[1:]) / worth[:-1]
                if growth.min(initial=1) <= 0:
                    growth[(growth <= 0).argmax() :] = 1
                worth[1:] = self.terms.capital * growth.cumprod()
                if np.abs(growth - guess).max(initial=0) < _CLOSE_ENOUGH:
                    return worth
        return self._worth_day_by_day(per_dollar)

    def _worth_day_by_day(self, per_dollar: Floats) -> Floats:
        """Rounding makes each day depend on all before it."""
        wanted, held = per_dollar.tolist(), [0.0] * (len(per_dollar) + 1)
        worth, equity = [], self.terms.capital
        for rate, cells in zip(self.rate.tolist(), self._cells_by_day, strict=True):
            equity = equity * (1 + rate) + sum(held[earlier] * move for _, earlier, move, *_ in cells)
            worth.append(equity)
            for cell, earlier, _, fee, set_on, is_rounded in cells if equity > 0 else ():
                size = wanted[cell] * worth[set_on]
                held[cell] = round(size) if is_rounded else size
                equity -= abs(held[cell] - held[earlier]) * fee
        return np.array(worth)

    @cached_property
    def _cells_by_day(self) -> list[list[tuple[int, int, float, float, int, bool]]]:
        place = np.arange(len(self.cells))
        earlier = self.before(place.astype(float) + 1).astype(np.intp) - 1
        columns = (place, earlier, self.move, self.fee, self._set_on, self._is_rounded)
        by_day: list[list[tuple[int, int, float, float, int, bool]]] = [[] for _ in self.rate]
        for day, cell in zip(
            self.day.tolist(), zip(*(c.tolist() for c in columns), strict=True), strict=True
        ):
            by_day[day].append(cell)
        return by_day
