"""Forecasts of a future's return from each predictor, with and without hindsight."""

import polars as pl

from analytics.inference.expanding import forecasts_from_the_past
from analytics.regression import InsufficientData
from analytics.trading.trades import HORIZONS, Estimate, closed_trades, overlapping_mean
from assets.backtests.market import market_from
from assets.model import Inputs
from assets.studies.framework import ExhibitWriter, Results
from assets.studies.track_record.records import PERIODS

OUT_OF_SAMPLE, IN_SAMPLE, FIGURE = "Out of sample", "In sample", "Gain over time"
CLARK_WEST, DAY_LATER, ALL_YEARS = "Clark-West", "entered a day later", "all years"
NEEDS = "over two years of VIX futures, with the VIX, the S&P 500 and VIX3M or VIX6M from earlier on"
_KEY = ["trade_date", "expiry_date"]
_ENTRIES = {DAY_LATER: 1, "entered at the signal's close": 0}
_FEWEST_EARLIER_TRADES = 504
_FEWEST_DAYS = 63
#: So that the contract outlives a trade of 21 days that is entered a day later.
_FEWEST_DAYS_LEFT = 23
_MONTHS_LEFT = pl.col("trading_days_to_expiry") / 21
_PREDICTORS = {
    "VIX premium": pl.col("premium_per_month") / pl.col("future"),
    "variance risk premium": pl.col("variance_risk_premium"),
    "slope factor": pl.col("slope_factor"),
    "basis": (1 - pl.col("vix") / pl.col("future")) / _MONTHS_LEFT,
}


def forecast_returns(inputs: Inputs, results: Results) -> None:
    futures = inputs["marts.futures_daily"].filter("is_monthly", pl.col("contract_rank").fill_null(0) <= 3)
    days = (
        inputs["marts.premium_daily"]
        .filter(pl.col("contract_rank") <= 3, pl.col("trading_days_to_expiry") >= _FEWEST_DAYS_LEFT)
        .unique("trade_date", keep="first", maintain_order=True)
        .join(inputs["marts.variance_premium_daily"].drop("vix"), on="trade_date", how="left")
        .select(*_KEY, **_PREDICTORS)
    )
    if days.height < _FEWEST_DAYS:
        for exhibit in (OUT_OF_SAMPLE, CLARK_WEST, IN_SAMPLE):
            with results.exhibit(exhibit, needs=NEEDS):
                raise InsufficientData(f"under {_FEWEST_DAYS} days")
        return
    market = market_from(futures)
    for entry, delay in _ENTRIES.items():
        trades = {
            horizon: closed_trades(market, length, delay)
            .join(days, on=_KEY, maintain_order="left")
            .with_columns(
                y=100 * pl.col("change") / pl.col("entry"),
                held=pl.col("exit_day") - pl.col("day") - delay,
            )
            for horizon, length in HORIZONS.items()
        }
        forecasts = {
            (predictor, horizon): _with_forecasts(rows.rename({predictor: "x"}).drop_nulls("x"))
            for predictor in _PREDICTORS
            for horizon, rows in trades.items()
        }
        _write(forecasts, entry, results)
        if delay:
            for predictor in _PREDICTORS:
                _plot(predictor, results.sample.cut(forecasts[predictor, "21 days"]), results)


def _with_forecasts(rows: pl.DataFrame) -> pl.DataFrame:
    """A sample's forecasts may learn from days before it."""
    x, y, day, exit_day = (rows[name].to_numpy() for name in ("x", "y", "day", "exit_day"))
    fitted, mean = forecasts_from_the_past(x, y, day, exit_day, _FEWEST_EARLIER_TRADES)
    losses = {
        "saved": (y - mean) ** 2 - (y - fitted) ** 2,
        "adjusted": 2 * (y - mean) * (fitted - mean),
        "loss": (y - mean) ** 2,
    }
    return rows["trade_date", "x", "y", "day", "held"].hstack(pl.DataFrame(losses, nan_to_null=True))


def _write(forecasts: dict[tuple[str, str], pl.DataFrame], entry: str, results: Results) -> None:
    whole = results.sample
    periods = {ALL_YEARS: whole}
    if _ENTRIES[entry]:
        parts = {name: whole.within(*dates) for name, dates in PERIODS.items()}
        periods |= {
            name: part for name, part in parts.items() if any(map(len, map(part.cut, forecasts.values())))
        }
    tested = {cell: rows.drop_nulls("saved") for cell, rows in forecasts.items()}
    for exhibit, estimate in {OUT_OF_SAMPLE: _r_squared, CLARK_WEST: _clark_west, IN_SAMPLE: _slope}.items():
        for panel, period in periods.items():
            with results.exhibit(exhibit, needs=NEEDS, variant=entry, panel=panel, period=period) as table:
                for (predictor, horizon), rows in (forecasts if exhibit == IN_SAMPLE else tested).items():
                    with table.attempt(row=predictor, column=horizon) as cell:
                        used = period.cut(rows)
                        _require_enough(cell, used)
                        found = estimate(used)
                        cell.cell(
                            predictor,
                            horizon,
                            found.value,
                            std_error=found.std_error,
                            p_value=found.p_value,
                            n_obs=used.height,
                        )


def _require_enough(cell: ExhibitWriter, rows: pl.DataFrame) -> None:
    if cell.uses(rows).height < _FEWEST_DAYS or any(rows[v].min() == rows[v].max() for v in "xy"):
        raise InsufficientData(f"under {_FEWEST_DAYS} days, or no variation in them")


def _mean(values: pl.Series, rows: pl.DataFrame) -> Estimate:
    return overlapping_mean(values.to_numpy(), rows["day"].to_numpy(), rows["held"].to_numpy().mean())


def _r_squared(rows: pl.DataFrame) -> Estimate:
    return _mean(100 * rows["saved"] / rows["loss"].mean(), rows)


def _clark_west(rows: pl.DataFrame) -> Estimate:
    return _mean(100 * rows["adjusted"] / rows["loss"].mean(), rows)


def _slope(rows: pl.DataFrame) -> Estimate:
    x, y = rows["x"].to_numpy(), rows["y"].to_numpy()
    x, y = (x - x.mean()) / x.std(), y - y.mean()
    slope = float((x * y).mean())
    # The slope's error is that of the mean of its scores, x times the residual.
    return _mean(pl.Series(slope + x * (y - slope * x)), rows)


def _plot(predictor: str, rows: pl.DataFrame, results: Results) -> None:
    points = (
        rows.drop_nulls("saved")
        .with_columns(gain=100 * pl.col("saved").cum_sum() / pl.col("loss").sum())
        .filter(pl.col("trade_date").dt.month_start().is_last_distinct())
    )
    results.plot(FIGURE, predictor, points["trade_date"], points["gain"])
