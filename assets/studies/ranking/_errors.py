"""The pricing errors of one common sample: ranks, tests and the figure."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.diebold_mariano import diebold_mariano, require_enough_days
from assets.studies._maturities import ALL_MATURITIES, MATURITIES
from assets.studies.framework import ExhibitWriter, Results
from assets.studies.ranking._methods import SPOT
from assets.studies.ranking._samples import Comparison

SMOOTHING_DAYS = 63
_SUMMARIES = {"mean error": "signed", "mean absolute error": "absolute", "mean absolute error, %": "percent"}


@dataclass(frozen=True)
class _DailyLosses:
    """For each kind of loss and each method, the mean over each day's contracts."""

    days: pl.Series
    by_kind: dict[str, dict[str, NDArray[np.float64]]]
    contract_days: int

    @property
    def best_first(self) -> list[str]:
        absolute = self.by_kind["absolute"]
        return sorted(absolute, key=lambda method: absolute[method].mean())


def describe_sample(comparison: Comparison, results: Results) -> None:
    with results.exhibit("Samples", needs=comparison.needs, variant=comparison.name) as table:
        samples = {"common sample": comparison.common}
        samples |= {
            method: comparison.prices["trade_date", method].drop_nulls() for method in comparison.entered
        }
        for label, rows in samples.items():
            with table.attempt(row=label) as row:
                row.uses(rows)
                row.cell(label, "contract-days", rows.height, n_obs=rows.height)
                row.cell(label, "days", rows["trade_date"].n_unique(), n_obs=rows.height)


def compare(comparison: Comparison, results: Results) -> None:
    for maturity, in_bucket in MATURITIES.items():
        with results.exhibit(
            "Ranking", needs=comparison.needs, variant=comparison.name, panel=maturity
        ) as table:
            rows = table.uses(comparison.common.filter(in_bucket))
            losses = _daily_losses(rows, [*comparison.ranked, *comparison.yardsticks])
            _rank(table, losses, comparison.ranked)
            if maturity == ALL_MATURITIES:
                _test_pairs(comparison, losses, results)
                _plot(comparison.name, losses, results)


def _daily_losses(rows: pl.DataFrame, methods: list[str]) -> _DailyLosses:
    days, day, contracts = np.unique(rows["trade_date"].to_numpy(), return_inverse=True, return_counts=True)
    future = rows["future"].to_numpy()
    by_kind: dict[str, dict[str, NDArray[np.float64]]] = {}
    for method in methods:
        error = rows[method].to_numpy() - future
        losses = {
            "signed": error,
            "absolute": abs(error),
            "percent": 100 * abs(error) / future,
            "squared": error**2,
        }
        for kind, loss in losses.items():
            by_kind.setdefault(kind, {})[method] = np.bincount(day, loss) / contracts
    return _DailyLosses(pl.Series(days), by_kind, rows.height)


def _rank(table: ExhibitWriter, losses: _DailyLosses, ranked: list[str]) -> None:
    order, n_obs, absolute = losses.best_first, losses.contract_days, losses.by_kind["absolute"]
    order.sort(key=lambda method: method not in ranked)
    for method in order:
        if method in ranked:
            # Methods that give the same prices share a rank.
            rank = 1 + sum(absolute[other].mean() < absolute[method].mean() for other in ranked)
            table.cell(method, "rank", rank, n_obs=n_obs)
        for column, kind in _SUMMARIES.items():
            table.cell(method, column, losses.by_kind[kind][method].mean(), n_obs=n_obs)
        root_mean_square = np.sqrt(losses.by_kind["squared"][method].mean())
        table.cell(method, "root mean square error", root_mean_square, n_obs=n_obs)
        for column, rival in {"against the best": order[0], "against the spot VIX": SPOT}.items():
            if rival != method and rival in absolute:
                _test(table, method, column, absolute[method] - absolute[rival])


def _test_pairs(comparison: Comparison, losses: _DailyLosses, results: Results) -> None:
    for kind in ("absolute", "squared"):
        panel, loss = f"{kind} error", losses.by_kind[kind]
        with results.exhibit(
            "Pairwise tests", needs=comparison.needs, variant=comparison.name, panel=panel
        ) as table:
            table.uses(comparison.common)
            require_enough_days(len(losses.days))
            for better, worse in combinations(losses.best_first, 2):
                _test(table, worse, better, loss[worse] - loss[better])


def _test(table: ExhibitWriter, row: str, column: str, differences: NDArray[np.float64]) -> None:
    with table.attempt(row=row, column=column) as cell:
        test = diebold_mariano(differences)
        cell.cell(
            row,
            column,
            test.mean_difference,
            std_error=test.std_error,
            p_value=test.p_value,
            n_obs=test.n_obs,
        )


def _plot(panel: str, losses: _DailyLosses, results: Results) -> None:
    month_ends = losses.days.dt.month_start().is_last_distinct()
    for method, loss in losses.by_kind["absolute"].items():
        smoothed = pl.Series(loss).rolling_mean(SMOOTHING_DAYS).filter(month_ends)
        results.plot("Errors over time", method, losses.days.filter(month_ends), smoothed, panel)
