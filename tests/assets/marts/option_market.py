"""A made-up market with flat smiles, in which every value of the option marts has a closed form."""

from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from analytics import calendars
from assets.columns import QUOTE_KEY
from assets.marts.options import liquidity, option_expiries, vol_indices
from assets.marts.pricing import convexity
from assets.model import Inputs
from tests.analytics.plain_strips import plain_black

EXPIRIES, SMILES = "marts.option_expiries_daily", "marts.option_smiles_daily"
INDICES, CONVEXITY, LIQUIDITY = "marts.vol_indices_daily", "marts.convexity_daily", "marts.liquidity_daily"
DAY = date(2024, 5, 2)
RATE, FUTURE, VOLVOL = 0.04, 19.3, 0.8
MONTHLY = calendars.vix_monthly_expiries(date(2004, 1, 1), date(2030, 1, 1))


def years_to(day, expiry, root):
    start, end = (
        calendars.options_close(day),
        datetime.combine(expiry, time(16) if root == "SPXW" else time(9, 30)),
    )
    start, end = (moment.replace(tzinfo=calendars.NEW_YORK).timestamp() for moment in (start, end))
    return (end - start) / (365 * 86_400)


def strip(day, root, expiry, volatility):
    """Quotes 1% either side of Black's price."""
    underlying, years = root[:3], years_to(day, expiry, root)
    forward = 5003.0 if underlying == "SPX" else FUTURE
    strikes = forward * np.exp(np.linspace(-6, 6.5, 120) * volatility * np.sqrt(years))
    strikes, is_call = strikes.repeat(2), np.tile([True, False], len(strikes))
    prices = plain_black(forward, strikes, years, volatility, is_call, RATE)
    return pl.DataFrame(
        {
            "strike": strikes,
            "option_type": np.where(is_call, "C", "P"),
            "bid": prices * 0.99,
            "ask": prices * 1.01,
        }
    ).with_columns(
        trade_date=day,
        underlying=pl.lit(underlying),
        root=pl.lit(root),
        expiry_date=expiry,
        volume=pl.lit(2, pl.Int64),
        open_interest=pl.lit(None, pl.Int64),
    )


def quotes_of(day=DAY, volatility=lambda years: 0.2):
    """Eight monthly SPX expiries, six Fridays of weekly ones, and three VIX expiries."""
    monthly = (calendars.spx_monthly_expiry(*calendars.add_months(day.year, day.month, n)) for n in range(8))
    fridays = (day + timedelta(days=n) for n in range(1, 43) if (day.weekday() + n) % 7 == 4)
    spx = [
        *(("SPX", expiry) for expiry in monthly if expiry > day),
        *(("SPXW", expiry) for expiry in fridays),
    ]
    strips = [strip(day, root, expiry, volatility(years_to(day, expiry, root))) for root, expiry in spx]
    return pl.concat([*strips, *(strip(day, "VIX", expiry, VOLVOL) for expiry in contracts_of(day))])


def contracts_of(day):
    return [expiry for expiry in MONTHLY if expiry > day][:3]


def series_of(day, **values):
    rows = [(name, day, float(value), True) for name, value in values.items()]
    schema = {"series": pl.String, "trade_date": pl.Date, "value": pl.Float64, "is_options_day": pl.Boolean}
    return pl.DataFrame(rows, schema, orient="row")


def futures_of(day, expiries=None, settle=FUTURE):
    return pl.DataFrame({"expiry_date": expiries or contracts_of(day)}).with_columns(
        trade_date=day,
        days_to_expiry=(pl.col("expiry_date") - day).dt.total_days(),
        settle=pl.lit(settle, pl.Float64),
        bid=settle - 0.05,
        ask=settle + 0.05,
        contract_rank=pl.int_range(1, pl.len() + 1),
        days_missing_before=0,
        volume=70,
        open_interest=900,
        realized_variance=0.003,
    )


def curve_of(day, rate=RATE):
    return pl.DataFrame({"tenor_days": [30, 365]}).with_columns(
        trade_date=day, bond_yield=2 * np.expm1(rate / 2)
    )


def inputs_of(quotes, **changes):
    """Staging tables around these quotes. `changes` replaces `futures`, `series` or `curve`."""
    days = quotes["trade_date"].unique().sort().to_list() or [DAY]
    close = pl.col("trade_date").replace_strict({day: calendars.options_close(day) for day in days})
    chains = quotes.select("trade_date", "underlying").unique()
    return {
        "staging.option_quotes": quotes.sort(QUOTE_KEY),
        "staging.option_chains": chains.with_columns(
            snapshot=pl.lit("close"),
            valuation_time=close,
            quote_time=close,
            is_derived=False,
            unclassed_expiries=pl.lit(""),
        ),
        "staging.treasury_curve": changes.get("curve", pl.concat(map(curve_of, days))),
        "staging.series": changes.get(
            "series", pl.concat(series_of(day, VIX=20, TEDRATE=0.3) for day in days)
        ),
        "staging.monthly_expiries": pl.DataFrame({"expiry_date": MONTHLY}),
        "marts.futures_daily": changes.get("futures", pl.concat(map(futures_of, days))),
    }


MODELS = [module.MODELS[0] for module in (option_expiries, vol_indices, convexity, liquidity)]


def build(inputs):
    marts = {}
    for model in MODELS:
        marts |= model.run(Inputs(inputs | marts))
    return marts


def one(frame, **where):
    (row,) = frame.filter(**where).iter_rows(named=True)
    return row
