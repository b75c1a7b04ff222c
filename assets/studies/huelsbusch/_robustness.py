"""The checks that Hülsbusch's footnotes 3, 14 and 21 describe without printing."""

from collections.abc import Mapping

import polars as pl

from analytics.liquidity_regression import regress_scaled
from assets.marts.series import index_closes
from assets.model import Inputs
from assets.studies.framework import ExhibitWriter, Results
from assets.studies.framework.frames import complete_rows, split_by
from assets.studies.huelsbusch._panel import CHAINS, METHODS
from assets.studies.huelsbusch._regressions import periods_of

_KEY = ["trade_date", "expiry_date"]
_INDEX_OF_BUCKET = {"T1": "VIX", "T3": "VIX3M", "T6": "VIX6M"}
_FUTURE = pl.col("future")


def write_footnotes(inputs: Inputs, rows: pl.DataFrame, lags: int | None, results: Results) -> None:
    columns = [*_KEY, "method", "snapshot", "parity_future", "model_free_future", "model_free_future_smile"]
    closes = split_by(inputs["marts.convexity_daily"][columns].filter(snapshot="close"), "method")
    prices = rows[[*_KEY, "bucket", "future", "model_free_future_bkm"]]
    _traded_future(prices, closes, results)
    _interpolation(prices, closes, results)
    _own_maturity(inputs, rows, lags, results)


def _traded_future(rows: pl.DataFrame, closes: Mapping[str, pl.DataFrame], results: Results) -> None:
    """The correction about F is E[(VIX − F)²]: that about the forward, plus the square of their distance."""
    forwards = closes["bkm"][[*_KEY, "parity_future"]]
    price, distance = pl.col("model_free_future_bkm"), pl.col("parity_future") - _FUTURE
    measures = {
        "mean change": 100 * ((price**2 - distance**2).sqrt() - price) / _FUTURE,
        "forward over 1% off": 100.0 * (distance.abs() > _FUTURE / 100),
    }
    with results.exhibit("Footnote 3", needs=CHAINS) as table:
        _write_means(table, rows.join(forwards, on=_KEY, maintain_order="left"), measures)


def _interpolation(rows: pl.DataFrame, closes: Mapping[str, pl.DataFrame], results: Results) -> None:
    def prices(method: str, **columns: str) -> pl.DataFrame:
        return closes[method].select(*_KEY, **columns)

    gap = 100 * (pl.col("other") - pl.col("linear")) / _FUTURE
    rivals = {f"{method}, listed strikes": (method, method) for method in METHODS} | {
        "surface": ("surface", "cboe")
    }
    for panel, (method, base) in rivals.items():
        pairs = rows.join(prices(method, other="model_free_future"), on=_KEY, maintain_order="left")
        pairs = pairs.join(prices(base, linear="model_free_future_smile"), on=_KEY, maintain_order="left")
        with results.exhibit("Footnote 14", needs=CHAINS, panel=panel) as table:
            _write_means(table, pairs, {"mean change": gap, "mean absolute change": gap.abs()})


def _write_means(table: ExhibitWriter, rows: pl.DataFrame, measures: dict[str, pl.Expr]) -> None:
    values = table.uses(rows.select("trade_date", "bucket", **measures).fill_nan(None).drop_nulls())
    for bucket, part in sorted(split_by(values, "bucket").items()):
        for column in measures:
            table.mean(bucket, column, part[column])


def _own_maturity(inputs: Inputs, rows: pl.DataFrame, lags: int | None, results: Results) -> None:
    needs = f"{CHAINS}; VIX, VIX3M, VIX6M and VVIX"
    by_bucket = split_by(complete_rows(rows, "bucket", "squared_error", "vvix"), "bucket")
    for bucket, name in _INDEX_OF_BUCKET.items():
        index = index_closes(inputs["staging.series"], name, "index")
        errors = by_bucket[bucket].join(index, on="trade_date", maintain_order="left")
        for panel, period in periods_of(results.sample).items():
            with (
                results.exhibit("Footnote 21", needs=needs, panel=panel, period=period) as table,
                table.attempt(column=bucket) as part,
            ):
                days = part.uses(period.cut(errors))
                fit = regress_scaled(
                    days["squared_error"], {"index": days["index"], "VVIX": days["vvix"]}, (), lags
                )
                part.regression(bucket, fit)
                part.cell("adjusted R-squared", bucket, fit.adjusted_r_squared, n_obs=fit.n_obs)
