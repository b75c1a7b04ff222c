"""Our own study: every way to price a VIX future, ranked on the same contracts and days."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import Field, field_validator

from analytics.diebold_mariano import diebold_mariano, require_enough_days
from analytics.regression import InsufficientData
from assets.model import Inputs
from assets.studies._framework import Exhibit, ExhibitWriter, Figure, Results, Study, StudyOptions
from assets.studies._maturities import ALL_MATURITIES, MATURITIES
from assets.studies._ranking_prices import INPUTS, METHODS, SPOT, Comparison, comparisons

_SMOOTHING_DAYS = 63
_SUMMARIES = {"mean error": "signed", "mean absolute error": "absolute", "mean absolute error, %": "percent"}


class RankingOptions(StudyOptions):
    exclude: list[str] = Field(
        default=[], description="Methods to leave out, by row label, so that their gaps shorten no sample."
    )

    @field_validator("exclude")
    @classmethod
    def _check_names(cls, names: list[str]) -> list[str]:
        if unknown := [name for name in names if name not in METHODS]:
            raise ValueError(f"no method is named {unknown[0]!r}; the methods are: {'; '.join(METHODS)}")
        return names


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


def _run(inputs: Inputs, options: RankingOptions, results: Results) -> None:
    for comparison in comparisons(
        {name: results.sample.cut(inputs[name]) for name in INPUTS}, options.exclude
    ):
        _describe_sample(comparison, results)
        if comparison.common.is_empty():
            for exhibit in ("Ranking", "Pairwise tests"):
                with results.exhibit(exhibit, needs=comparison.needs, variant=comparison.name):
                    raise InsufficientData("no contract and day has a price from every method")
        else:
            _compare(comparison, results)


def _describe_sample(comparison: Comparison, results: Results) -> None:
    with results.exhibit("Samples", needs=comparison.needs, variant=comparison.name) as table:
        samples = {"common sample": comparison.common}
        samples |= {method: comparison.prices.drop_nulls(method) for method in comparison.entered}
        for label, rows in samples.items():
            with table.attempt(row=label) as row:
                row.uses(rows)
                row.cell(label, "contract-days", rows.height, n_obs=rows.height)
                row.cell(label, "days", rows["trade_date"].n_unique(), n_obs=rows.height)


def _compare(comparison: Comparison, results: Results) -> None:
    for maturity, in_bucket in MATURITIES.items():
        with results.exhibit(
            "Ranking", needs=comparison.needs, variant=comparison.name, panel=maturity
        ) as table:
            rows = table.uses(comparison.common.filter(in_bucket))
            losses = _daily_losses(rows, comparison.ranked)
            _rank(table, losses)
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


def _rank(table: ExhibitWriter, losses: _DailyLosses) -> None:
    order, n_obs, absolute = losses.best_first, losses.contract_days, losses.by_kind["absolute"]
    for method in order:
        # Methods that give the same prices share a rank.
        rank = 1 + sum(absolute[other].mean() < absolute[method].mean() for other in order)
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
        smoothed = pl.Series(loss).rolling_mean(_SMOOTHING_DAYS).filter(month_ends)
        results.plot("Errors over time", method, losses.days.filter(month_ends), smoothed, panel)


STUDY = Study(
    name="ranking",
    paper="ours",
    title="All the ways to price a VIX future, ranked",
    summary=(
        "Which method comes closest to the day's futures prices? The bounds, the model-free "
        "prices, Verma's fair "
        "values, Dupoyet's models and the plain spot VIX are compared on the same contracts and days. "
        "The methods need different data, so there is one ranking for each common sample."
    ),
    period=None,
    inputs=INPUTS,
    run=_run,
    options=RankingOptions,
    exhibits=(
        Exhibit(
            "Ranking",
            "Pricing errors by common sample and maturity",
            "The error is the method's price less the future, in index points; each day weighs "
            "the same, and N is "
            "contract-days. The last two columns are differences of mean absolute error, with "
            "Diebold-Mariano tests whose N is days.",
        ),
        Exhibit(
            "Pairwise tests",
            "Diebold-Mariano tests of every pair, all maturities",
            "The row's mean loss less the column's, with HAC errors on the daily means; N is days.",
        ),
        Exhibit(
            "Samples",
            "What each method covers, and what they share",
            "Monthly contracts with a settlement price.",
        ),
    ),
    figures=(
        Figure(
            "Errors over time",
            f"Mean absolute error over the last {_SMOOTHING_DAYS} days of the common sample",
            "Date",
            "Index points",
            "three months of VIX futures, with the VIX and VIX3M or with chains",
        ),
    ),
)
MODEL = STUDY.model
