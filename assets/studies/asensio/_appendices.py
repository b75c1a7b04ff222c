"""The VIX against the S&P 500: as a hedge (appendix A) and as a forecast of its volatility (Table 8)."""

from collections.abc import Callable
from datetime import date

import polars as pl

from analytics.hedging import hedge_effectiveness, optimal_hedge_ratio
from analytics.regression import INTERCEPT, regress
from assets.model import Inputs
from assets.studies.asensio._inputs import VIX_AND_SPX, daily_sample
from assets.studies.framework import ExhibitWriter, Results
from assets.studies.framework.frames import at_least
from assets.studies.framework.series import daily_closes, daily_returns, values_on

_MONTH, _QUARTER, _YEAR = 21, 63, 252
_PAPER_YEARS = range(2006, 2013)
_INTRADAY_PAPER_DAY = date(2012, 11, 2)


def write_appendices(inputs: Inputs, results: Results) -> None:
    sample = daily_sample(results.sample)
    days = sample.cut(_index_days(inputs))
    with results.exhibit("Hedge", needs=VIX_AND_SPX, period=sample) as table:
        _write_by_year(table, days.drop_nulls(["spx_return", "vix_return"]), _write_hedge)
    for variant, write in (("as_stated", _write_forecast), ("reversed", _write_reversed)):
        with results.exhibit("Table 8", needs=VIX_AND_SPX, variant=variant, period=sample) as table:
            _write_by_year(table, days.drop_nulls("realized"), write)
    _plot_daily(days, results)
    _plot_dollar(inputs, results)
    _plot_intraday(inputs, results)


def _index_days(inputs: Inputs) -> pl.DataFrame:
    """Both indices with their returns, three-month statistics, and the next month's realized volatility."""
    vix = daily_returns(daily_closes(inputs, "VIX")).rename({"value": "vix", "log_return": "vix_return"})
    spx = daily_returns(daily_closes(inputs, "SPX")).rename({"value": "spx", "log_return": "spx_return"})
    next_month = (pl.col("spx_return") ** 2).rolling_mean(_MONTH).shift(-_MONTH)
    spx = spx.with_columns(realized=100 * (_YEAR * next_month.clip(0)).sqrt())
    return (
        vix.join(spx, on="trade_date")
        .sort("trade_date")
        .with_columns(
            correlation=pl.rolling_corr("spx_return", "vix_return", window_size=_QUARTER).fill_nan(None),
            spx_volatility=100 * _YEAR**0.5 * pl.col("spx_return").rolling_std(_QUARTER),
            vix_volatility=100 * _YEAR**0.5 * pl.col("vix_return").rolling_std(_QUARTER),
        )
        .with_columns(ratio=pl.col("spx_volatility") / pl.col("vix_volatility"))
    )


def _write_by_year(
    table: ExhibitWriter, days: pl.DataFrame, write: Callable[[ExhibitWriter, str, pl.DataFrame], None]
) -> None:
    """The whole sample, then each year with a quarter's data. The paper's years are always accounted for."""
    write(table, "All", table.uses(at_least(_QUARTER, days)))
    counts = days["trade_date"].dt.year().value_counts().sort("trade_date")
    years = [year for year, count in counts.iter_rows() if count >= _QUARTER]
    for year in _PAPER_YEARS if table.sample.name == "paper" else years:
        period = table.sample.within(date(year, 1, 1), date(year, 12, 31))
        with table.attempt(row=str(year), period=period) as cells:
            write(cells, str(year), cells.uses(at_least(_QUARTER, period.cut(days))))


def _write_hedge(table: ExhibitWriter, row: str, days: pl.DataFrame) -> None:
    correlation, ratio, rolling, highest = days.select(
        pl.corr("spx_return", "vix_return").alias("pooled"),
        pl.col("spx_return").std() / pl.col("vix_return").std(),
        pl.col("correlation").mean().fill_null(float("nan")),
        pl.col("ratio").max().fill_null(float("nan")),
    ).row(0)
    columns = {
        "Correlation, %": 100 * correlation,
        "Mean 3-month correlation, %": 100 * rolling,
        "Volatility ratio": ratio,
        "Highest 3-month ratio": highest,
        "Hedge ratio": float(optimal_hedge_ratio(correlation, ratio)),
        "Effectiveness": float(hedge_effectiveness(correlation)),
        "Effectiveness at a third": float(hedge_effectiveness(correlation, 1 / 3)),
    }
    for column, value in columns.items():
        table.cell(row, column, value, n_obs=days.height)


def _write_forecast(table: ExhibitWriter, row: str, days: pl.DataFrame) -> None:
    _write_line(table, row, days["realized"], days["vix"])
    table.mean(row, "Mean VIX less realized", (days["vix"] - days["realized"]) / 100)


def _write_reversed(table: ExhibitWriter, row: str, days: pl.DataFrame) -> None:
    _write_line(table, row, days["vix"], days["realized"])


def _write_line(table: ExhibitWriter, row: str, response: pl.Series, regressor: pl.Series) -> None:
    fit = regress(response / 100, {"slope": regressor / 100}, _MONTH)
    table.coefficient(row, "beta 0", fit, INTERCEPT)
    table.coefficient(row, "beta 1", fit, "slope")
    for column, hypothesis in (("beta 1 = 1", {"slope": 1}), ("unbiased", {INTERCEPT: 0, "slope": 1})):
        statistic, p_value = fit.wald(hypothesis)
        table.cell(row, column, statistic, p_value=p_value, n_obs=fit.n_obs)


def _plot_daily(days: pl.DataFrame, results: Results) -> None:
    hedge = pl.Series(optimal_hedge_ratio(days["correlation"], days["ratio"]))
    lines = (
        ("Figure 1", "VIX", days["vix"], "VIX"),
        ("Figure 1", "S&P 500", days["spx"], "S&P 500"),
        ("Figure 10", "Correlation", 100 * days["correlation"], "Correlation"),
        ("Figure 10", "S&P 500", days["spx_volatility"], "Volatility"),
        ("Figure 10", "VIX", days["vix_volatility"], "Volatility"),
        ("Figure 11", "Volatility ratio", days["ratio"], ""),
        ("Figure 11", "Optimal hedge ratio", hedge, ""),
        ("Figure 13", "VIX", days["vix"], ""),
        ("Figure 13", "Realized over the next month", days["realized"], ""),
    )
    for figure, series, values, panel in lines:
        results.plot(figure, series, days["trade_date"], values, panel)


def _plot_dollar(inputs: Inputs, results: Results) -> None:
    """The sample's last year with futures. Their short-term index goes on where the file of VXX ends."""
    days = results.sample.cut(inputs["marts.term_structure_daily"])
    if days.is_empty():
        return
    last_day = days["trade_date"].tail(1)
    days = days.filter(pl.col("trade_date") >= last_day.dt.offset_by("-1y").item())
    growth = (1 + days["short_term_return"].slice(1).to_numpy()).cumprod()
    results.plot("Figure 9", "Short-term futures index", days["trade_date"], [1.0, *growth])
    for label, name in (("S&P 500", "SPX"), ("VXX", "VXX")):
        prices = values_on(daily_closes(inputs, name), days["trade_date"]).to_numpy()
        results.plot("Figure 9", label, days["trade_date"], prices / prices[0])


def _plot_intraday(inputs: Inputs, results: Results) -> None:
    """The paper's day; in any other sample, the last day with intraday VIX."""
    bars = inputs["staging.intraday_series"].filter(
        "is_regular_hours", pl.col("series").is_in(["VIX", "SPX"])
    )
    last_day = results.sample.cut(bars).filter(series="VIX")["trade_date"].max()
    day = _INTRADAY_PAPER_DAY if results.sample.name == "paper" else last_day
    for (name,), rows in bars.filter(trade_date=pl.lit(day, pl.Date)).group_by("series", maintain_order=True):
        hours = rows["bar_time"].dt.hour() + rows["bar_time"].dt.minute() / 60
        results.plot("Figure 2", name, hours, rows["value"], f"{name}, {day!s}")
