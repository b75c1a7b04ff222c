"""The pricing errors of one common sample: ranks, tests and the figure."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.diebold_mariano import AccuracyTest, cosine_projections, diebold_mariano, require_enough_days
from assets.studies._maturities import ALL_MATURITIES, MATURITIES
from assets.studies.framework import ExhibitWriter, Results
from assets.studies.framework.frames import complete_rows
from assets.studies.ranking._methods import SPOT
from assets.studies.ranking._samples import Comparison

SMOOTHING_DAYS = 63
_TESTED = ("absolute", "squared")
_SUMMARIES = {"mean error": "signed", "mean absolute error": "absolute", "mean absolute error, %": "percent"}


@dataclass(frozen=True)
class _DailyLosses:
    """For each kind of loss and each method, the mean over each day's contracts."""

    days: pl.Series
    by_kind: dict[str, dict[str, NDArray[np.float64]]]
    contract_days: int

    @cached_property
    def projections(self) -> dict[str, dict[str, NDArray[np.float64]]]:
        return {
            kind: dict(zip(losses, cosine_projections(list(losses.values())), strict=True))
            for kind, losses in self.by_kind.items()
            if kind in _TESTED
        }

    def test(self, kind: str, method: str, rival: str) -> AccuracyTest:
        require_enough_days(len(self.days))
        return diebold_mariano(*(x[kind][method] - x[kind][rival] for x in (self.by_kind, self.projections)))

    @property
    def best_first(self) -> list[str]:
        absolute = self.by_kind["absolute"]
        return sorted(absolute, key=lambda method: absolute[method].mean())


def describe_sample(comparison: Comparison, results: Results) -> None:
    with results.exhibit("Samples", needs=comparison.needs, variant=comparison.name) as table:
        samples = {"common sample": comparison.common}
        samples |= {method: complete_rows(comparison.prices, method) for method in comparison.entered}
        for label, rows in samples.items():
            with table.attempt(row=label) as row:
                row.uses(rows)
                row.cell(label, "contract-days", rows.height, n_obs=rows.height)
                row.cell(label, "days", rows["trade_date"].n_unique(), n_obs=rows.height)


def compare(comparison: Comparison, results: Results) -> None:
    methods = [*comparison.ranked, *comparison.yardsticks]
    common = comparison.common[["trade_date", "days_to_expiry", "future", *methods]]
    for maturity, in_bucket in MATURITIES.items():
        with results.exhibit(
            "Ranking", needs=comparison.needs, variant=comparison.name, panel=maturity
        ) as table:
            losses = _daily_losses(table.uses(common.filter(in_bucket)), methods)
            _rank(table, losses, comparison.ranked)
            if maturity == ALL_MATURITIES:
                _test_pairs(comparison, losses, results)
                _plot(comparison.name, losses, results)


def _daily_losses(rows: pl.DataFrame, methods: list[str]) -> _DailyLosses:
    day, future = rows["trade_date"].to_physical().to_numpy(), rows["future"].to_numpy()
    starts = np.flatnonzero(np.diff(day, prepend=0))
    contracts = np.diff(starts, append=len(day))
    error = np.array([rows[method].to_numpy() for method in methods]) - future
    size = abs(error)
    losses = {"signed": error, "absolute": size, "percent": size * (100 / future), "squared": error**2}
    by_kind = {
        kind: dict(zip(methods, np.add.reduceat(loss, starts, axis=1) / contracts, strict=True))
        for kind, loss in losses.items()
    }
    return _DailyLosses(rows["trade_date"].gather(starts), by_kind, rows.height)


def _rank(table: ExhibitWriter, losses: _DailyLosses, ranked: list[str]) -> None:
    order, n_obs, absolute = losses.best_first, losses.contract_days, losses.by_kind["absolute"]
    means = {method: absolute[method].mean() for method in ranked}
    order.sort(key=lambda method: method not in ranked)
    for method in order:
        if method in ranked:
            # Methods that give the same prices share a rank.
            rank = 1 + sum(mean < means[method] for mean in means.values())
            table.cell(method, "rank", rank, n_obs=n_obs)
        for column, kind in _SUMMARIES.items():
            table.cell(method, column, losses.by_kind[kind][method].mean(), n_obs=n_obs)
        root_mean_square = np.sqrt(losses.by_kind["squared"][method].mean())
        table.cell(method, "root mean square error", root_mean_square, n_obs=n_obs)
        for column, rival in {"against the best": order[0], "against the spot VIX": SPOT}.items():
            if rival != method and rival in absolute:
                with table.attempt(row=method, column=column):
                    _write_test(table, method, column, losses.test("absolute", method, rival))


def _test_pairs(comparison: Comparison, losses: _DailyLosses, results: Results) -> None:
    for kind in _TESTED:
        with results.exhibit(
            "Pairwise tests", needs=comparison.needs, variant=comparison.name, panel=f"{kind} error"
        ) as table:
            table.uses(comparison.common)
            require_enough_days(len(losses.days))
            for better, worse in combinations(losses.best_first, 2):
                with table.attempt(row=worse, column=better):
                    _write_test(table, worse, better, losses.test(kind, worse, better))


def _write_test(table: ExhibitWriter, row: str, column: str, test: AccuracyTest) -> None:
    table.cell(
        row, column, test.mean_difference, std_error=test.std_error, p_value=test.p_value, n_obs=test.n_obs
    )


def _plot(panel: str, losses: _DailyLosses, results: Results) -> None:
    month_ends = losses.days.dt.month_start().is_last_distinct()
    smoothed = pl.DataFrame(losses.by_kind["absolute"]).select(pl.all().rolling_mean(SMOOTHING_DAYS))
    for line in smoothed.filter(month_ends):
        results.plot("Errors over time", line.name, losses.days.filter(month_ends), line, panel)
