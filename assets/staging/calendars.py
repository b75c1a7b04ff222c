"""The exchanges' calendars as tables. They follow from rules, not from any file."""

from datetime import date

import polars as pl

from analytics import calendars
from assets.model import Inputs, Model
from assets.staging.tables import MONTHLY_EXPIRIES, TRADING_DAYS

_MONTH_CODES = "FGHJKMNQUVXZ"


def _trading_days(_: Inputs) -> pl.DataFrame:
    days = calendars.futures_days(calendars.FIRST_DAY, calendars.LAST_DAY)
    return pl.DataFrame(
        {
            "trade_date": days,
            "is_options_day": [calendars.is_options_day(day) for day in days],
            "is_futures_day": [day >= calendars.FUTURES_LAUNCH for day in days],
            "options_close": [calendars.options_close(day) for day in days],
            "is_weekly_sample": [calendars.is_weekly_sample_day(day) for day in days],
        }
    ).with_columns(options_close=pl.when("is_options_day").then("options_close"))


def _monthly_expiries(_: Inputs) -> pl.DataFrame:
    expiries = calendars.vix_monthly_expiries(date(calendars.FUTURES_LAUNCH.year, 1, 1), calendars.LAST_DAY)
    return pl.DataFrame(
        {
            "expiry_date": expiries,
            "contract": [f"{_MONTH_CODES[day.month - 1]}{day.year}" for day in expiries],
            "spx_expiry_date": [calendars.spx_monthly_expiry(day.year, day.month) for day in expiries],
        }
    )


MODELS = (Model((TRADING_DAYS,), (), _trading_days), Model((MONTHLY_EXPIRIES,), (), _monthly_expiries))
