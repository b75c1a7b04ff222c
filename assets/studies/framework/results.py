"""Collects one sample's cells and figure points."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.calendars import options_calendar
from analytics.inference.block_jackknife import months_of
from analytics.regression import InsufficientData, Regression
from assets.columns import OK
from assets.errors import UserError
from assets.studies.framework.samples import Sample

#: The share of a paper's months that must have data before anything is said about the paper.
LEAST_COVERAGE = 0.9
_Values = Iterable[Any] | pl.Series
#: What `regress` returns, or the `fit()` of a model of statsmodels.
_Fit = Regression | Any


@dataclass
class ExhibitWriter:
    """Writes the cells of one panel of one exhibit."""

    _cells: list[dict[str, Any]]
    _labels: dict[str, Any]
    _needs: str
    sample: Sample

    def uses(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Record the rows behind the cells that follow (by `trade_date`), and insist that there are some."""
        if frame.is_empty():
            raise InsufficientData("no observations")
        days = frame["trade_date"].to_numpy()
        self._labels = self._labels | {
            "sample_start": days.min().item(),
            "sample_end": days.max().item(),
            "coverage": coverage_of(days, self.sample),
        }
        return frame

    def cell(
        self,
        row: str,
        column: str,
        estimate: float | None,
        *,
        std_error: float | None = None,
        p_value: float | None = None,
        n_obs: int | None = None,
        r_squared: float | None = None,
        status: str = OK,
    ) -> None:
        """One number, with its error and p-value if it has them. `status` says why it is missing."""
        estimate, std_error = _number(estimate, "the estimate"), _number(std_error, "std_error")
        if status == OK and estimate is not None and not math.isfinite(estimate):
            status = f"not defined on this sample; needs {self._needs}"
        t_stat = estimate / std_error if estimate is not None and std_error else None
        numbers = {
            "estimate": estimate,
            "std_error": std_error,
            "t_stat": t_stat,
            "p_value": _number(p_value, "p_value"),
            "r_squared": _number(r_squared, "r_squared"),
        }
        self._cells.append(
            self._labels
            | numbers
            | {"row_label": row, "column_label": column, "n_obs": n_obs}
            | {"status": status, "needs": self._needs}
        )

    def mean(self, row: str, column: str, values: pl.Series) -> None:
        self.cell(row, column, values.to_numpy().mean(), n_obs=len(values))

    def coefficient(self, row: str, column: str, fit: _Fit, term: str) -> None:
        """One term of a regression, with the regression's N and R-squared."""
        fit = _as_regression(fit)
        self.cell(
            row,
            column,
            fit.estimate(term),
            std_error=fit.std_error(term),
            p_value=fit.p_value(term),
            n_obs=fit.n_obs,
            r_squared=fit.r_squared,
        )

    def regression(self, column: str, fit: _Fit, labels: Mapping[str, str] | None = None) -> None:
        """One cell for each term, down a column. `labels` renames terms."""
        fit = _as_regression(fit)
        for term in fit.terms:
            self.coefficient((labels or {}).get(term, term), column, fit, term)

    @contextmanager
    def attempt(
        self, *, row: str = "", column: str = "", period: Sample | None = None
    ) -> Iterator["ExhibitWriter"]:
        """A part of the panel that may lack data while the others do not, and may cover a sub-period."""
        try:
            yield ExhibitWriter(self._cells, self._labels, self._needs, period or self.sample)
        except InsufficientData as shortage:
            self.cell(row, column, None, status=f"{shortage}; needs {self._needs}")


@dataclass
class Results:
    sample: Sample
    cells: list[dict[str, Any]] = field(default_factory=list)
    points: list[pl.DataFrame] = field(default_factory=list)

    @contextmanager
    def exhibit(
        self,
        name: str,
        *,
        needs: str = "more data",
        variant: str = "",
        panel: str = "",
        period: Sample | None = None,
    ) -> Iterator[ExhibitWriter]:
        """Open a panel. InsufficientData inside the block becomes a row that gives the reason and `needs`.

        `period` is the sub-period that the panel covers, if it is not the whole sample.
        """
        labels = {"sample": self.sample.name, "exhibit": name, "variant": variant, "panel": panel}
        with ExhibitWriter(self.cells, labels, needs, period or self.sample).attempt() as writer:
            yield writer

    def plot(self, figure: str, series: str, x: _Values, y: _Values, panel: str = "") -> None:
        """Add a series to a figure. `x` holds dates or numbers."""
        xs, ys = pl.Series(values=x), pl.Series(values=y).cast(pl.Float64)
        is_dated = xs.dtype == pl.Date
        points = pl.DataFrame(
            {"y": ys, "x_date" if is_dated else "x": xs if is_dated else xs.cast(pl.Float64)}
        )
        if (is_missing := np.isnan(ys.to_numpy())).any():
            points = points[np.flatnonzero(~is_missing)]
        if xs.has_nulls():
            points = points.drop_nulls()
        labels = {"sample": self.sample.name, "figure": figure, "panel": panel, "series": series}
        constants = [pl.Series(name, [label], pl.String) for name, label in labels.items()]
        constants.append(
            pl.Series("x", [None], pl.Float64) if is_dated else pl.Series("x_date", [None], pl.Date)
        )
        columns = points.to_dict() | {x.name: x.new_from_index(0, points.height) for x in constants}
        self.points.append(pl.DataFrame([columns[name] for name in ("y", "x_date", "x", *labels)]))


def _number(value: Any, name: str) -> float | None:
    """Libraries often return one number as an array."""
    try:
        return (
            None if value is None else float(value if isinstance(value, float) else np.asarray(value).item())
        )
    except (TypeError, ValueError):
        raise UserError(f"{name} of a cell must be one number, not this {type(value).__name__}.") from None


def _as_regression(fit: _Fit) -> Regression:
    if isinstance(fit, Regression):
        return fit
    if np.ndim(getattr(fit, "params", 0)) != 1 or len(fit.params) != len(fit.model.exog_names or ()):
        raise UserError(
            "a regression must come from regress(), or be a fit of statsmodels with one estimate for each "
            f"regressor, not this {type(fit).__name__}. Write other numbers with table.cell()."
        )
    return Regression(
        terms=tuple(fit.model.exog_names),
        estimates=np.asarray(fit.params),
        covariance=np.asarray(fit.cov_params()),
        p_values=np.asarray(fit.pvalues),
        n_obs=int(fit.nobs),
        r_squared=getattr(fit, "rsquared", math.nan),
        adjusted_r_squared=getattr(fit, "rsquared_adj", math.nan),
    )


def coverage_of(days: NDArray[np.datetime64], sample: Sample) -> float | None:
    """The share of the sample's calendar months with data, weighted by trading days."""
    if sample.name != "paper":
        return None
    months, trading_days = _trading_days_by_month(sample)
    if not len(months):
        return None
    has_data = np.isin(months, months_of(days).view(np.int64), kind="table")
    return float(trading_days[has_data].sum() / trading_days.sum())


@lru_cache(maxsize=64)
def _trading_days_by_month(sample: Sample) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    days = np.arange(np.datetime64(sample.start), np.datetime64(sample.end) + 1)
    open_days = days[np.is_busday(days, busdaycal=options_calendar())]
    return np.unique(months_of(open_days).view(np.int64), return_counts=True)
