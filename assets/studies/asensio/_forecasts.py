"""Equation 14: Tables 3 to 6, the sub-periods and regimes of any sample, and the rolling slopes."""

from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.expectations_hypothesis import SLOPE, fit_expectations, overlap_weeks, realized_change
from analytics.inference.block_jackknife import MonthlyRegression, block_months, last_coefficient
from analytics.regression import INTERCEPT, InsufficientData, regress
from assets.studies.asensio._inputs import (
    CRISIS,
    FUTURES_AND_VIX,
    LONGEST_TENOR,
    POST_CRISIS,
    PRE_CRISIS,
    AsensioOptions,
    by_month,
)
from assets.studies.framework import ExhibitWriter, Results, Sample
from assets.studies.framework.frames import at_least

VARIANTS = ("equal_months", "actual_days", "actual_days_both_sides")
_PAPER_PERIODS = {"Table 4": PRE_CRISIS, "Table 5": CRISIS, "Table 6": POST_CRISIS}
_FEWEST_WEEKS = 52
_FEWEST_WEEKS_IN_A_REGIME = 20
_PARTS = 3
_JACKKNIFE = "beta = 1, jackknife"

_Forecasts = dict[int, pl.DataFrame]


def write_forecast_tests(weeks: pl.DataFrame, options: AsensioOptions, results: Results) -> None:
    for variant in VARIANTS:
        forecasts = {k: equation_14(weeks, variant, k) for k in range(LONGEST_TENOR, 1, -1)}
        for exhibit, panel, period in _periods(results.sample, forecasts[LONGEST_TENOR]):
            with results.exhibit(
                exhibit, needs=FUTURES_AND_VIX, variant=variant, panel=panel, period=period
            ) as table:
                _write_tenors(table, forecasts, options)
        with results.exhibit("Regimes", needs=FUTURES_AND_VIX, variant=variant) as table:
            _write_regimes(table, forecasts, options)
        for tenor, rows in forecasts.items():
            slope = _rolling_slope(rows, options.rolling_weeks)
            results.plot("Figure 8", _label(tenor), rows["trade_date"], slope, panel=variant)


def equation_14(weeks: pl.DataFrame, variant: str, tenor: int) -> pl.DataFrame:
    """Both sides of equation 14, in decimal variance, for the weeks whose outcome is known."""
    vix = weeks["vix"].to_numpy() / 100
    if variant == "equal_months":
        swap, later = f"vix_{tenor}m", "vix_after_{}"
    else:
        swap, later = f"vix_{tenor}m_days", "vix_at_{}"
    weights = np.ones((weeks.height, tenor))
    if variant == "actual_days_both_sides":
        weights = np.diff(by_month(weeks, "f{}_filled_days", tenor), axis=1, prepend=0)
    realized = realized_change(vix, by_month(weeks, later, tenor - 1) / 100, weights)
    spread = (weeks[swap].to_numpy() / 100) ** 2 - vix**2
    sides = weeks["trade_date", "vix"].hstack([pl.Series("realized", realized), pl.Series("spread", spread)])
    return sides[np.flatnonzero(np.isfinite(realized + spread))]


def _periods(sample: Sample, longest: pl.DataFrame) -> list[tuple[str, str, Sample]]:
    """Exhibit, panel and dates. The paper's sub-periods are its own; other samples are cut into thirds."""
    periods = [("Table 3", "", sample)]
    if sample.name == "paper":
        return periods + [(name, "", sample.within(*dates)) for name, dates in _PAPER_PERIODS.items()]
    if longest.height >= _PARTS * _FEWEST_WEEKS:
        for days in np.array_split(longest["trade_date"].to_numpy(), _PARTS):
            first: date = days[0].item()
            last: date = days[-1].item()
            periods.append(("Sub-periods", f"{first} to {last}", sample.within(first, last)))
    return periods


def _write_tenors(table: ExhibitWriter, forecasts: _Forecasts, options: AsensioOptions) -> None:
    _insist_on_a_year(table.sample.cut(forecasts[2]))
    for tenor, rows in forecasts.items():
        column = _label(tenor)
        with table.attempt(column=column) as cells:
            used = _insist_on_a_year(cells.uses(table.sample.cut(rows)))
            test = fit_expectations(
                used["realized"].to_numpy(), used["spread"].to_numpy(), _lags(tenor, options)
            )
            cells.regression(column, test.fit, labels={INTERCEPT: "alpha", SLOPE: "beta"})
            hypotheses = {
                "alpha = 0 and beta = 1": test.unbiased,
                "beta = 1": test.unit_slope,
                "beta = 0": test.zero_slope,
            }
            for row, (statistic, p_value) in hypotheses.items():
                cells.cell(row, column, statistic, p_value=p_value, n_obs=test.fit.n_obs)
            with cells.attempt(row=_JACKKNIFE, column=column) as jackknife:
                _write_jackknife(jackknife, used, tenor)


def _write_jackknife(table: ExhibitWriter, rows: pl.DataFrame, tenor: int) -> None:
    days, realized, spread = (rows[name].to_numpy() for name in ("trade_date", "realized", "spread"))
    slope = MonthlyRegression.of(days, realized, [spread]).estimate(last_coefficient, block_months(tenor - 1))
    table.cell(
        _JACKKNIFE, _label(tenor), slope.t_statistic(1) ** 2, p_value=slope.p_value(1), n_obs=rows.height
    )


def _write_regimes(table: ExhibitWriter, forecasts: _Forecasts, options: AsensioOptions) -> None:
    """One regression with a dummy, since splitting the weeks would hide their overlap from the errors."""
    _insist_on_both_regimes(forecasts[2], options.stress_level)
    for tenor, rows in forecasts.items():
        with table.attempt(column=_label(tenor)) as cells:
            _insist_on_both_regimes(cells.uses(rows), options.stress_level)
            stressed = (rows["vix"] >= options.stress_level).cast(pl.Float64)
            regressors = {
                "beta, calm": rows["spread"],
                "alpha, stressed less calm": stressed,
                "beta, stressed less calm": rows["spread"] * stressed,
            }
            fit = regress(rows["realized"], regressors, _lags(tenor, options))
            cells.regression(_label(tenor), fit, labels={INTERCEPT: "alpha, calm"})


def _rolling_slope(rows: pl.DataFrame, window: int) -> NDArray[np.float64]:
    """The slope over the forecasts made in the `window` weeks up to each day, if few of them are missing."""
    days, y, x = (rows[name].to_numpy() for name in ("trade_date", "realized", "spread"))
    # Half a week short, so that a holiday's Tuesday does not let one more week in.
    first = days.searchsorted(days - (7 * window - 3), "right")
    sums = np.pad(np.cumsum([np.ones(len(x)), x, y, x * x, x * y], axis=1), ((0, 0), (1, 0)))
    n, sx, sy, sxx, sxy = sums[:, 1:] - sums[:, first]
    variation = sxx - sx * sx / n
    return (sxy - sx * sy / n) / np.where((n >= 0.9 * window) & (variation > 1e-9 * sxx), variation, np.nan)


def _insist_on_a_year(rows: pl.DataFrame) -> pl.DataFrame:
    return at_least(_FEWEST_WEEKS, rows, "weeks with an outcome")


def _insist_on_both_regimes(rows: pl.DataFrame, stress_level: float) -> None:
    stressed = int((_insist_on_a_year(rows)["vix"] >= stress_level).sum())
    if min(stressed, rows.height - stressed) < _FEWEST_WEEKS_IN_A_REGIME:
        raise InsufficientData(
            f"{stressed} of {rows.height} weeks are stressed; a regime takes {_FEWEST_WEEKS_IN_A_REGIME}"
        )


def _lags(tenor: int, options: AsensioOptions) -> int:
    return overlap_weeks(tenor - 1) if options.lags is None else options.lags


def _label(tenor: int) -> str:
    return f"{tenor}-1"
