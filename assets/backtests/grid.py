"""A rule under many values of its parameters, and three guards against believing the best of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from analytics.trading import performance
from assets.backtests.record import figures
from assets.backtests.result import About, Backtest, Run
from assets.backtests.rows import Orders
from assets.backtests.settings import Settings
from assets.errors import UsageError

Values = Mapping[str, Any]


class Grid:
    """All variants run on the same days. Print it for the account, or see `results`."""

    def __init__(
        self, orders: Orders, values: Sequence[Values], settings: Settings, about: Callable[[int], About]
    ) -> None:
        """`about` checks a variant for peeking, which is too slow to do for all."""
        self._orders, self._values, self._about = orders, values, about
        self._run = run = Run(orders, settings)
        self.parameters = list(values[0])
        #: The variants here, times the `tries` that were declared.
        self.tries = len(values) * settings.tries
        days = run.last + 1 - run.first
        self._excess, self._ruin = np.empty((len(values), days)), np.full(len(values), days)
        self._final_equity, self._costs = np.empty(len(values)), np.empty(len(values))
        rate, self._figures = run.book.rate[run.span], []
        for variant in range(len(values)):
            ledger = run.book.run(orders.amounts(variant))
            self._excess[variant] = ledger.excess_returns[run.span]
            self._final_equity[variant] = ledger.equity[run.last]
            self._costs[variant] = ledger.costs[run.span].sum()
            if ledger.ruin is not None:
                self._ruin[variant] = min(ledger.ruin - run.first, days)
            excess = self._excess[variant, : self._ruin[variant] + 1]
            self._figures.append(figures(excess, excess + rate[: len(excess)]))
        self._sharpe = np.array([own["sharpe"] for own in self._figures])
        # The ends of the grid may peek where its best does not, as a shift that passes zero does.
        for variant in {0, len(values) - 1, self._best}:
            about(variant)
        self.is_simulated, self.out_of_date = about(0).is_simulated, about(0).out_of_date

    @cached_property
    def results(self) -> pl.DataFrame:
        """A row for each variant, in the order given."""
        rows = [{**values, **own} for values, own in zip(self._values, self._figures, strict=True)]
        return (
            pl.DataFrame(rows, infer_schema_length=None)
            .with_columns(
                deflated_sharpe=self._sharpe - self.luck,
                costs=self._costs,
                final_equity=self._final_equity,
                is_ruined=self._ruin < self._excess.shape[1],
            )
            .fill_nan(None)
        )

    @cached_property
    def best(self) -> Backtest:
        """The highest Sharpe ratio that was not ruined. It is chosen with hindsight."""
        return self._backtest(self._best)

    @property
    def luck(self) -> float:
        """The best Sharpe ratio to expect if no variant had any merit, given how widely theirs are spread.

        The declared `tries` were other rules, so they count in full however alike the variants are.
        """
        known = self._sharpe[np.isfinite(self._sharpe)]
        own = performance.best_by_luck(self.tries, float(known.std(ddof=1)) if len(known) > 1 else 0)
        error = np.nan_to_num(self._figures[self._best]["sharpe_se"])
        return max(own, performance.best_by_luck(self._run.settings.tries, float(error)))

    @property
    def deflated_sharpe(self) -> float:
        """The best Sharpe ratio less `luck`."""
        return float(self._sharpe[self._best]) - self.luck

    @property
    def deflated_confidence(self) -> float:
        """Bailey and López de Prado's statistic, from 0 to 1. Above 0.95, the best is more than luck."""
        return performance.confidence(self.deflated_sharpe, self.best.sharpe_se)

    def superior_ability(self, against_rival: bool = True) -> float:
        """Hansen's p-value for "no variant beats always selling", or else for "none makes money"."""
        alive = self._excess[self._ruin == self._excess.shape[1]]
        return performance.superior_ability(alive, self.best.rival_returns if against_rival else None)

    def choices(self, first_days: int = 756, every: int = 252) -> pl.DataFrame:
        """Each day on which `walk_forward` chooses, and what it chooses. NULL if it holds nothing."""
        days, chosen = self._chosen(first_days, every)
        values = pl.DataFrame([*self._values, {}], infer_schema_length=None)[chosen % (len(self._values) + 1)]
        return values.insert_column(0, pl.Series("trade_date", self._orders.market.days[days]))

    def walk_forward(self, first_days: int = 756, every: int = 252) -> Backtest:
        """After `first_days`, and then at each step of `every`, trade the variant with the best past.

        It knows nothing of later days, and pays for each switch.
        """
        days, chosen = self._chosen(first_days, every)
        orders, amounts = self._orders, np.zeros(len(self._orders.day))
        period = days.searchsorted(orders.day, "right") - 1
        about = replace(self._about(self._best), peeks=None)
        for variant in set(chosen.tolist()) - {-1}:
            is_own = (period >= 0) & (chosen[period] == variant)
            amounts[is_own] = orders.amounts(variant)[is_own]
            about = replace(about, peeks=about.peeks or self._about(variant).peeks)
        start, end = orders.market.days[[days[0], self._run.last]].tolist()
        run = Run(orders, replace(self._run.settings, start=start, end=end, parameters={}, tries=1))
        return Backtest(run, amounts, replace(about, name=f"{about.name}, chosen from the past"))

    def __getitem__(self, row: int) -> Backtest:
        """The backtest of that row of `results`."""
        return self._backtest(range(len(self))[row])

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        from assets.report.backtests import grid_text

        return grid_text(self)

    def _repr_html_(self) -> str:
        from assets.report.backtests import grid_html

        return grid_html(self)

    @cached_property
    def _best(self) -> int:
        is_alive = self._ruin == self._excess.shape[1]
        return int(np.lexsort((-np.nan_to_num(self._sharpe, nan=-np.inf), ~is_alive))[0])

    def _backtest(self, variant: int) -> Backtest:
        settings = self._run.settings
        run = Run(
            self._orders,
            replace(settings, parameters={**settings.parameters, **self._values[variant]}, tries=1),
        )
        about = self._about(variant)
        chosen = f"Of {self.tries:,} such tries, luck alone gives the best a Sharpe ratio of {self.luck:.2f}."
        return Backtest(run, self._orders.amounts(variant), replace(about, notes=[chosen, *about.notes]))

    def _chosen(self, first_days: int, every: int) -> tuple[np.ndarray, np.ndarray]:
        length = self._excess.shape[1]
        if first_days < 2 or every < 1:
            raise UsageError("first_days is 2 or more, and every is 1 or more")
        if first_days >= length - 1:
            raise UsageError(
                f"the record has {length:,} days: too few to choose from the first {first_days:,}"
            )
        days = np.arange(first_days, length - 1, every)
        return days + self._run.first, performance.chosen_from_the_past(self._excess, self._ruin, days)
