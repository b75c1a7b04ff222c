"""A made-up VIX history, with futures at the true prices of the process that drew it."""

from datetime import date
from functools import cache

import polars as pl

from analytics.calendars import options_days, vix_monthly_expiries
from analytics.cev import futures_price
from assets.marts.pricing import model_fits, model_prices
from assets.model import Inputs
from tests.analytics import cev_oracle as oracle

DAYS = options_days(date(2015, 1, 2), date(2017, 4, 28))
FITS, PRICES = model_fits.FITS.name, model_prices.PRICES.name


def market(closes=None):
    """The futures start on the 501st day, so the first four days lack a full window."""
    closes = oracle.simulate(oracle.CEV, len(DAYS), seed=5)[0] if closes is None else closes
    series = pl.DataFrame({"trade_date": DAYS, "value": closes}).with_columns(
        series=pl.lit("VIX"), is_options_day=True
    )
    futures = (
        series[500:]
        .join(pl.DataFrame({"expiry_date": vix_monthly_expiries(DAYS[500], date(2017, 9, 30))}), how="cross")
        .with_columns(days_to_expiry=(pl.col("expiry_date") - pl.col("trade_date")).dt.total_days())
        .filter(pl.col("days_to_expiry").is_between(0, 120))
    )
    true = futures_price(futures["value"], 6, 20, futures["days_to_expiry"] / 365)
    futures = futures.drop("series", "value", "is_options_day").with_columns(
        settle=true, close=true, is_monthly=True, contract_rank=1, volume=pl.int_range(pl.len()) % 7 * 100
    )
    return {"staging.series": series, "marts.futures_daily": futures}


def build(tables, previous=None, options=None):
    fits = model_fits.MODEL.run(Inputs(tables, previous=previous or {}), options)
    return fits | model_prices.MODELS[0].run(Inputs(tables | fits))


@cache
def clean_build():
    return build(market())
