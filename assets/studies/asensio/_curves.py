"""Table 2, the averages quoted in the text, and the figures of the futures curve."""

from datetime import date

import polars as pl

from analytics.descriptive import describe
from assets.model import Inputs
from assets.studies.asensio._inputs import (
    CRISIS,
    FUTURES_AND_VIX,
    LONGEST_TENOR,
    PERIOD,
    POST_CRISIS,
    PRE_CRISIS,
    daily_sample,
)
from assets.studies.framework import ExhibitWriter, Results
from assets.studies.framework.frames import at_least, complete_rows
from assets.studies.framework.series import daily_series

_TENORS = range(2, LONGEST_TENOR + 1)
_FUTURES = {f"F{j}": f"f{j}_filled" for j in range(1, LONGEST_TENOR)}
_SUFFIXES = {"equal_months": "", "actual_days": "_days"}
_PAPER_DAYS = {"Figure 4": PERIOD[1], "Figure 6": date(2010, 11, 3)}
_FEWEST_WEEKS = 5
_DAYS_PER_MONTH = 365.25 / 12


def write_curves(inputs: Inputs, weeks: pl.DataFrame, results: Results) -> None:
    for variant, suffix in _SUFFIXES.items():
        swaps = {"VIX": "vix"} | {f"{k}-month": f"vix_{k}m{suffix}" for k in _TENORS}
        for panel, columns in (("Futures", _FUTURES), ("Term structure", swaps)):
            with results.exhibit("Table 2", needs=FUTURES_AND_VIX, variant=variant, panel=panel) as table:
                _write_moments(table, at_least(_FEWEST_WEEKS, weeks, "weeks"), columns)
    _write_averages(weeks, results)
    days = inputs["marts.term_structure_daily"].drop_nulls(["vix", "f1_filled"])
    _write_snapshots(inputs, results.sample.cut(days), results)
    _plot_history(inputs, daily_sample(results.sample).cut(days), results)


def _write_moments(table: ExhibitWriter, weeks: pl.DataFrame, columns: dict[str, str]) -> None:
    for label, name in columns.items():
        with table.attempt(column=label) as cells:
            found = describe(cells.uses(complete_rows(weeks, name))[name])
            rows = {
                "Average": found.mean,
                "Max": found.maximum,
                "Min": found.minimum,
                "Std dev": found.std_dev,
                "Skew": found.skewness,
                "Kurt": found.excess_kurtosis,
            }
            for row, value in rows.items():
                cells.cell(row, label, value, n_obs=found.n_obs)


def _write_averages(weeks: pl.DataFrame, results: Results) -> None:
    sample = results.sample
    periods = {"Full sample": sample}
    if sample.name == "paper":
        named = {"Pre-crisis": PRE_CRISIS, "Crisis": CRISIS, "Post-crisis": POST_CRISIS}
        named["Before 2009"] = (PERIOD[0], date(2008, 12, 31))
        periods |= {label: sample.within(*dates) for label, dates in named.items()}
    premium = pl.col("f6_filled") - pl.col("vix")
    measures = {
        "VIX": pl.col("vix"),
        "6-month VIX less VIX": pl.col("vix_6m_days") - pl.col("vix"),
        "F6 less VIX": premium,
        "F6 above VIX, %": 100.0 * (premium > 0),
        "Open interest, thousands": pl.col("total_open_interest") / 1000,
    }
    with results.exhibit("Averages", needs=FUTURES_AND_VIX) as table:
        at_least(_FEWEST_WEEKS, weeks, "weeks")
        values = weeks.select("trade_date", **measures)
        for column, period in periods.items():
            for row in measures:
                with table.attempt(row=row, column=column, period=period) as cells:
                    cells.mean(row, column, cells.uses(complete_rows(period.cut(values), row))[row])


def _write_snapshots(inputs: Inputs, days: pl.DataFrame, results: Results) -> None:
    """The curves on the paper's two days. In other samples, the last day, and the last with options."""
    columns = ["trade_date", "root", "days_to_expiry", "atm_volatility", "put_25_delta_volatility"]
    expiries = inputs["marts.option_expiries_daily"][columns].filter(root="SPX").drop_nulls("atm_volatility")
    with_options = days.join(expiries, on="trade_date", how="semi", maintain_order="left")
    curves = {"Figure 4": days.tail(1), "Figure 6": with_options.tail(1)}
    if results.sample.name == "paper":
        for figure, day in _PAPER_DAYS.items():
            curves[figure] = days.filter(trade_date=day)
            period = results.sample.within(day, day)
            with results.exhibit("Curve", needs=FUTURES_AND_VIX, panel=figure, period=period) as table:
                values = table.uses(curves[figure]).row(0, named=True)
                for row, name in {"VIX": "vix", **_FUTURES}.items():
                    if values[name] is not None:
                        table.cell(row, "Close", values[name])
    for figure, curve in curves.items():
        if curve.height:
            _plot_curve(figure, curve.row(0, named=True), results)
    for day in curves["Figure 6"]["trade_date"]:
        _plot_implied_volatilities(expiries, day, results)


def _plot_curve(figure: str, curve: dict, results: Results) -> None:
    ranks, panel = range(1, LONGEST_TENOR + 1), str(curve["trade_date"])
    months = [curve[f"f{j}_filled_days"] / _DAYS_PER_MONTH for j in ranks]
    futures = [curve["vix"], *(curve[f"f{j}_filled"] for j in ranks)]
    results.plot(figure, "VIX and futures", [0.0, *months], futures, panel)
    swaps = [curve["vix"], *(curve[f"vix_{k}m_days"] for k in _TENORS)]
    results.plot(figure, "VIX term structure", months, swaps, panel)


def _plot_implied_volatilities(expiries: pl.DataFrame, day: date, results: Results) -> None:
    expiries = expiries.filter(pl.col("days_to_expiry") <= LONGEST_TENOR * _DAYS_PER_MONTH, trade_date=day)
    months = expiries["days_to_expiry"] / _DAYS_PER_MONTH
    results.plot("Figure 6", "SPX at the money", months, expiries["atm_volatility"], str(day))
    results.plot("Figure 6", "SPX 25-delta put", months, expiries["put_25_delta_volatility"], str(day))


def _plot_history(inputs: Inputs, days: pl.DataFrame, results: Results) -> None:
    dates = days["trade_date"]
    results.plot("Figure 5", "F6 less VIX", dates, days["f6_filled"] - days["vix"])
    results.plot("Figure 5", "VIX", dates, days["vix"])
    results.plot("Figure 7", "Open interest", dates, days["total_open_interest"], "Open interest, contracts")
    fund = daily_sample(results.sample).cut(daily_series(inputs, "VXX_MARKET_CAP"))
    for figure in ("Figure 7", "Figure 8"):
        results.plot(figure, "VXX", fund["trade_date"], fund["value"], "VXX market value, as loaded")
