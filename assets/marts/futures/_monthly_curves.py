"""The monthly futures as arrays: a row for each day, and a column for each calendar month."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.futures_curve import Days, Floats, front_weight


@dataclass(frozen=True)
class MonthlyCurves:
    """Column n is the n-th expiry after the day, listed or not.

    Column 0 is the expiry before those, which has a price only on the day of its final settlement.
    """

    day: Days
    #: The place of each day's first expiry in the calendar.
    front: NDArray[np.intp]
    expiries: Days
    prices: Floats
    #: A contract counts from its first price on, so that a gap in its file never shifts the others.
    has_begun: NDArray[np.bool_]

    @property
    def front_weight(self) -> Floats:
        return front_weight(self.day, self.expiries[:, 0], self.expiries[:, 1])


def monthly_curves(futures: pl.DataFrame, calendar: pl.Series, days: pl.Series, months: int) -> MonthlyCurves:
    """`futures` is marts.futures_daily. The `calendar` of monthly expiries and the `days` are in order."""
    day, all_expiries = days.to_numpy(), calendar.to_numpy()
    front = np.searchsorted(all_expiries, day, side="right")
    places = np.clip(front[:, None] - 1 + np.arange(months + 1), 0, len(all_expiries) - 1)

    monthly = futures.filter("is_monthly", pl.col("days_to_expiry") >= 0)
    priced = monthly.with_columns(column=pl.col("contract_rank").fill_null(0)).filter(
        pl.col("column") <= months, pl.col("settle").is_not_null(), pl.col("trade_date").is_in(days.implode())
    )
    prices = np.full(places.shape, np.nan)
    row = np.searchsorted(day, priced["trade_date"].to_numpy())
    prices[row, priced["column"].to_numpy()] = priced["settle"].to_numpy()

    listings = monthly.filter(pl.col("reported_settle") > 0).group_by("expiry_date").agg(pl.min("trade_date"))
    first_day = calendar.replace_strict(
        listings["expiry_date"], listings["trade_date"], default=date.max, return_dtype=pl.Date
    )
    return MonthlyCurves(
        day, front, all_expiries[places], prices, first_day.to_numpy()[places] <= day[:, None]
    )
