"""Prints the figures of docs/surface.md: python -m benchmarks.surface_accuracy [simulated] [real]."""

import sys
from datetime import date

import numpy as np
import polars as pl

from analytics.convexity import vin_vif_forward_variances
from analytics.surface.trading_clock import Spans
from assets.marts.options import option_expiries
from assets.marts.pricing import convexity
from assets.marts.pricing.methods.surface import CORRECTION_ERROR
from assets.model import Inputs
from assets.simulation.market import simulate_market, true_prices
from benchmarks.indices_accuracy import daily_changes
from benchmarks.measure import WORK, market_data
from tests.homes import Tables

_MODELS = (option_expiries.MODELS[0], convexity.MODELS[0])
_QUOTES, _CONVEXITY = "staging.option_quotes", "marts.convexity_daily"
_KEY = ["trade_date", "expiry_date"]
_SEEDS, _DAYS = (31, 32, 33, 34), 50
_NOISE = 0.11


class _Market:
    """Staged files, whose marts can be computed again from fewer quotes."""

    def __init__(self, tables: Tables) -> None:
        made = {table.name for model in _MODELS for table in model.tables}
        self._inputs = {name: tables[name] for model in _MODELS for name in model.inputs if name not in made}
        self.quotes = self._inputs[_QUOTES]
        self.marts = self.marts_of(self.quotes)

    def marts_of(self, quotes: pl.DataFrame) -> dict[str, pl.DataFrame]:
        tables = self._inputs | {_QUOTES: quotes}
        for model in _MODELS:
            tables |= model.run(Inputs(tables))
        return tables


def _misses(miss: pl.Expr, error: str) -> dict[str, pl.Expr]:
    return {
        "rows": miss.count(),
        "mean": miss.mean(),
        "mean_absolute": miss.abs().mean(),
        "median_se": pl.col(error).filter(miss.is_not_null()).median(),
        "within_two_se": (miss.abs() <= 2 * pl.col(error)).mean(),
    }


def _simulated() -> None:
    parts, noisy = [], []
    for seed in _SEEDS:
        folder = WORK / f"surface-{seed}"
        same = {"days": _DAYS, "seed": seed, "history_days": 5, "market": "realistic"}
        simulate_market(folder / "files", quotes_per_day=6000, stale_quotes=0.02, cut_strikes=True, **same)
        marts = _Market(Tables(folder / "home", [folder / "files"])).marts
        parts.append(marts[_CONVEXITY].join(true_prices(**same), on=_KEY))
        noisy.append(daily_changes(_with_noisy_futures(marts, seed)).head(3))
    print(f"Simulated, with noise of {_NOISE} points in the futures", pl.concat(noisy).mean())
    rows = pl.concat(parts).filter(pl.col("method").is_in(["surface", "cboe"]))
    for truth in ("true_settlement", "true_future"):
        misses = _misses(pl.col("model_free_future") - pl.col(truth), "model_free_future_se")
        print(f"Simulated: the model-free price less {truth}", rows.group_by("method").agg(**misses))


def _with_noisy_futures(marts: dict[str, pl.DataFrame], seed: int) -> pl.DataFrame:
    futures = marts["marts.futures_daily"]
    noise = np.random.default_rng(seed).normal(0, _NOISE, futures.height)
    tables = marts | {"marts.futures_daily": futures.with_columns(pl.col("settle") + noise)}
    return convexity.MODELS[0].run(Inputs(tables))[_CONVEXITY].filter("is_monthly", method="surface")


def _real() -> None:
    market = _Market(
        Tables(WORK / "surface-real", [market_data() / n for n in ("history", "chains", "more")])
    )
    rows = market.marts[_CONVEXITY].filter("is_monthly", pl.col("method").is_in(["surface", "cboe"]))
    by_cboe = rows.filter(pl.col("trade_date") != date(2023, 10, 27)).sort(_KEY)
    errors = by_cboe.filter(method="surface").group_by("contract_rank").agg(pl.median("upper_bound_se"))
    print("Median errors on Cboe's closes", errors.sort("contract_rank"))
    _zigzags(by_cboe.drop_nulls("future"))
    surface = rows.filter(method="surface")
    examples = surface.filter(pl.col("trade_date").is_in([date(2023, 5, 26), date(2023, 10, 27)]))
    print("Examples", examples.select(*_KEY, "future", "upper_bound", "upper_bound_se"))
    _thinned(market, surface)
    _vin_vif(market, surface)
    datashop = _Market(Tables(WORK / "surface-datashop", [market_data() / "other-layouts/datashop"]))
    misses = _misses(pl.col("convexity_correction") / pl.col("whole") - 1, "error")
    cuts = pl.concat(map(_cut_vix_calls, (market, datashop))).group_by("trade_date").agg(**misses)
    print("Corrections from VIX strikes up to 40 over those from all, less 1", cuts.sort("trade_date"))


def _zigzag(values: pl.Expr) -> pl.Expr:
    return (values - (values.shift(1) + values.shift(-1)) / 2).over("trade_date", "method")


def _zigzags(rows: pl.DataFrame) -> None:
    """The zigzag, and how much of it follows the number of trading days that each contract covers."""
    starts = rows["expiry_date"].cast(pl.Datetime("us")).to_numpy()
    rows = rows.with_columns(days=Spans.between(starts, starts + np.timedelta64(30, "D")).days)
    zigzags = rows.select(
        "method",
        _zigzag(pl.col("upper_bound", "future")),
        # What a price would do if its variance went by the trading clock alone.
        clock=_zigzag(pl.col("days").log()) * pl.col("upper_bound") / 2,
    ).drop_nulls()
    clock, gap = pl.col("clock"), pl.col("upper_bound") - pl.col("future")

    def slope(values: pl.Expr) -> pl.Expr:
        return pl.cov(values, clock) / clock.var()

    parts = zigzags.group_by("method").agg(
        bounds_follow=slope(pl.col("upper_bound")),
        futures_follow=slope(pl.col("future")),
        zigzag=gap.abs().mean(),
        by_calendar=(slope(gap) * clock).abs().mean(),
        rest=(gap - slope(gap) * clock).abs().mean(),
    )
    print("The zigzag and the calendar", parts)


def _thinned(market: _Market, surface: pl.DataFrame) -> None:
    """How far the bounds move when quotes are withheld, against the errors that they then claim."""
    key = ["trade_date", "underlying", "root", "expiry_date"]
    expiries = market.marts["marts.surface_expiries_daily"].join(
        market.marts["marts.option_expiries_daily"].select(*key, "is_monthly"), on=key
    )
    deviation = pl.col("atm_volatility") / 100 * (pl.col("days_to_expiry") / 365).sqrt()
    luck = pl.Series(np.random.default_rng(0).uniform(size=expiries.height))
    expiries = expiries.sort(key).select(*key, "is_monthly", "forward", deviation=deviation, luck=luck)
    quotes = market.quotes.join(expiries, on=key)
    distance = (pl.col("strike") / pl.col("forward")).log() / pl.col("deviation")
    whole = surface.select(*_KEY, whole="upper_bound")
    for name, is_kept in {
        "monthly expiries": pl.col("is_monthly"),
        "a random half of the expiries": pl.col("luck") < 0.5,
        "3 deviations": distance.abs() < 3,
        "6 deviations": distance.abs() < 6,
        "3 to 9 deviations, at random": distance.abs() < 3 + 6 * pl.col("luck"),
    }.items():
        rows = (
            market.marts_of(quotes.filter(is_kept))[_CONVEXITY].filter(method="surface").join(whole, on=_KEY)
        )
        # The day's noise is the same with and without them, so only the measurement's own error counts.
        rows = rows.with_columns(own=1e4 * pl.col("forward_variance_se") / (2 * pl.col("upper_bound")))
        misses = _misses(pl.col("upper_bound") - pl.col("whole"), "own")
        print(f"Bounds from {name} only, less those from all", rows.select(**misses))


def _vin_vif(market: _Market, surface: pl.DataFrame) -> None:
    """The method vin_vif, on the VIN and VIF that each chain's monthly expiries give."""
    monthly = market.marts["marts.option_expiries_daily"].filter(
        "is_monthly", pl.col("days_to_expiry") >= 5, underlying="SPX"
    )
    level = 100 * pl.col("variance_cboe").sort_by("expiry_date").sqrt()
    rows = vin_vif_forward_variances(monthly.group_by("trade_date").agg(vin=level.get(0), vif=level.get(1)))
    rows = rows.join(surface.select(*_KEY, "upper_bound"), on=_KEY)
    miss = 100 * pl.col("forward_variance").sqrt() / pl.col("upper_bound") - 1
    print(
        "vin_vif over surface, less 1", rows.select(pl.len(), mean=miss.mean(), rms=miss.pow(2).mean().sqrt())
    )


def _cut_vix_calls(market: _Market) -> pl.DataFrame:
    expiries, name = "marts.surface_expiries_daily", "convexity_correction"
    cut = market.marts_of(market.quotes.filter(pl.col("strike") <= 40, underlying="VIX"))[expiries]
    whole = market.marts[expiries].select(*_KEY, "root", whole=name)
    rows = cut.join(whole, on=[*_KEY, "root"])
    return rows.with_columns(error=CORRECTION_ERROR / pl.col("whole"))


if __name__ == "__main__":
    pl.Config.set_tbl_rows(40).set_float_precision(
        3
    ).set_tbl_hide_column_data_types().set_tbl_hide_dataframe_shape()
    for name, measure in {"simulated": _simulated, "real": _real}.items():
        if name in sys.argv[1:] or not sys.argv[1:]:
            measure()
