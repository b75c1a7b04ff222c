"""A made-up market that obeys Verma's model exactly, so that the fair value is the future."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl
from scipy.signal import lfilter

from analytics.calendars import options_days, vix_monthly_expiries
from assets.marts.pricing import fair_value, upper_bounds, verdicts
from assets.model import Inputs
from orchestration.loader.registry import model_of

KAPPA, THETA, SIGMA = 5.0, 25.0, 16.0
KEY = ["trade_date", "expiry_date"]
FIRST_FUTURES_DAY, FIRST_CHAIN_DAY, LAST_DAY = date(2017, 1, 3), date(2017, 7, 3), date(2018, 6, 29)


def table(name, frame):
    """`frame` as the declared table, with NULL in the columns that it lacks."""
    (declared,) = (t for t in model_of(name).tables if t.name == name)
    return declared.conform(pl.concat([declared.empty(), frame], how="diagonal_relaxed"))


@cache
def ou_market():
    days = options_days(date(2007, 1, 3), LAST_DAY)
    a = np.exp(-KAPPA / 252)
    shocks = np.random.default_rng(0).normal(0, SIGMA * np.sqrt((1 - a * a) / (2 * KAPPA)), len(days))
    vix = pl.DataFrame({"trade_date": days, "value": THETA + lfilter([1], [1, -a], shocks)})
    left = pl.col("days_to_expiry")
    decay = (-KAPPA * left / 365).exp()
    futures = (
        vix.filter(pl.col("trade_date") >= FIRST_FUTURES_DAY)
        .join(pl.DataFrame({"expiry_date": vix_monthly_expiries(days[0], date(2019, 1, 1))}), how="cross")
        .with_columns(days_to_expiry=(pl.col("expiry_date") - pl.col("trade_date")).dt.total_days())
        .filter(left.is_between(0, 180))
        .with_columns(settle=THETA + (pl.col("value") - THETA) * decay, is_monthly=True)
        .with_columns(contract_rank=pl.when(left > 0).then(left).rank().over("trade_date"))
    )
    bounds = futures.filter(pl.col("trade_date") >= FIRST_CHAIN_DAY).with_columns(
        upper_bound=(pl.col("settle") ** 2 + SIGMA**2 * (1 - decay**2) / (2 * KAPPA)).sqrt(),
        snapshot=pl.lit("close"),
        upper_bound_se=0.1,
    )
    flat = futures.filter(left.is_between(1, 63)).with_columns(
        upper_bound="value", snapshot=pl.lit("close"), upper_bound_se=1.0, method=pl.lit("indices")
    )
    chains = [bounds.filter(left > 0).with_columns(method=pl.lit(m)) for m in ("cboe", "bkm", "surface")]
    frames = {
        "staging.series": pl.concat(
            vix.with_columns(series=pl.lit(name), is_options_day=True) for name in ("VIX", "VIX3M")
        ),
        "marts.futures_daily": futures,
        "marts.convexity_daily": pl.concat([*chains, flat]).with_columns(
            future="settle", implied_convexity=(pl.col("upper_bound") ** 2 - pl.col("settle") ** 2) / 1e4
        ),
        "marts.option_expiries_daily": bounds.select(
            "trade_date", "snapshot", underlying=pl.lit("SPX")
        ).unique(),
        "marts.model_prices_daily": pl.DataFrame(),
    }
    return {name: table(name, frame) for name, frame in frames.items()}


def with_marts(tables, options=None):
    tables = tables | upper_bounds.MODELS[0].run(Inputs(tables))
    tables |= verdicts.MODELS[0].run(Inputs(tables))
    return tables | fair_value.MODELS[0].run(Inputs(tables), options)


def until(tables, last_day):
    return {name: frame.filter(pl.col("trade_date") <= last_day) for name, frame in tables.items()}


def failed_rules(declared, frame):
    from expectations.validation import validate

    outcomes = validate(declared, frame)
    return {outcome.name: outcome.severity for outcome in outcomes if not outcome.passed}
