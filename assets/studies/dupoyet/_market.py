"""What the futures do, without a model: their average curve (Figure 2) and response to the VIX (Figure 3)."""

import numpy as np
import polars as pl

from analytics.calendars import LAST_DAY, futures_calendar, options_calendar
from analytics.regression import newey_west_lags, regress
from assets.marts.pricing.model_fits import priced_futures, vix_closes
from assets.model import Inputs
from assets.studies.dupoyet._settings import PRICING_PERIOD, narrowed
from assets.studies.framework import Results, Sample

NEEDS_FUTURES = "VIX futures and daily VIX closes"
_RESPONSE_BUCKETS = ((1, 2), (3, 5), (6, 10), (11, 20), (21, 40), (41, 60), (61, 120))
_FEWEST_CHANGES = 10


def contract_days(inputs: Inputs, sample: Sample) -> pl.DataFrame:
    """The sample's monthly contracts beside the VIX, with both one trading day earlier."""
    before = pl.col("trade_date").shift().over("expiry_date")
    vix = vix_closes(inputs)
    rows = (
        priced_futures(inputs)
        .filter("is_monthly")["trade_date", "expiry_date", "days_to_expiry", "close", "settle", "volume"]
        .join(vix, on="trade_date")
        .sort("trade_date", "expiry_date")
        .with_columns(
            pl.col("settle", "close").shift().over("expiry_date").name.suffix("_before"), day_before=before
        )
    )
    days = rows["trade_date"].to_numpy()
    last_session = np.busday_offset(days, -1, busdaycal=options_calendar())
    days_left = np.busday_count(days, rows["expiry_date"].to_numpy(), busdaycal=futures_calendar())
    rows = (
        rows.with_columns(last_session=pl.Series(last_session, dtype=pl.Date), trading_days_left=days_left)
        .with_columns(
            pl.when(pl.col("day_before") == pl.col("last_session")).then(
                pl.col("settle_before", "close_before")
            )
        )
        .join(vix.select(last_session="trade_date", vix_before="vix"), on="last_session", how="left")
        .sort("trade_date", "expiry_date")
    )
    # The paper stops at the contract of September 2006.
    last_expiry = sample.end if sample.name == "paper" else LAST_DAY
    return narrowed(sample, PRICING_PERIOD).cut(rows).filter(pl.col("expiry_date") <= last_expiry)


def plot_average_curve(rows: pl.DataFrame, results: Results) -> None:
    curve = mean_by(rows, ["days_to_expiry"], "settle", "vix")
    results.plot("Figure 2", "future", curve["days_to_expiry"], curve["settle"])
    results.plot("Figure 2", "VIX on the same days", curve["days_to_expiry"], curve["vix"])


def mean_by(rows: pl.DataFrame, keys: list[str], *values: str) -> pl.DataFrame:
    """Group means and sizes. Each is summed in row order, so that threads cannot change the last digit."""
    lists = rows.group_by(keys).agg(*values, size=pl.len()).sort(keys)
    return lists.with_columns(pl.col(*values).list.mean())


def write_response(rows: pl.DataFrame, results: Results) -> None:
    """The text interprets the future's change on the VIX's, and words the regression the other way round."""
    changes = daily_changes(rows, "settle")
    regressions = {
        "": (changes, "future_change", "vix_change", "change in VIX"),
        "as_worded": (daily_changes(rows, "close"), "vix_change", "future_change", "change in future"),
    }
    period = narrowed(results.sample, PRICING_PERIOD)
    for variant, (days, response, factor, label) in regressions.items():
        with results.exhibit("Response", needs=NEEDS_FUTURES, variant=variant, period=period) as table:
            table.uses(days)
            for low, high in _RESPONSE_BUCKETS:
                with table.attempt(column=f"{low}-{high}") as column:
                    bucket = days.filter(pl.col("trading_days_left").is_between(low, high))
                    fit = regress(bucket[response], {label: bucket[factor]}, newey_west_lags(bucket.height))
                    column.regression(f"{low}-{high}", fit)
    _plot_response(changes, results)


def daily_changes(rows: pl.DataFrame, price: str) -> pl.DataFrame:
    return rows.select(
        "trade_date",
        "trading_days_left",
        future_change=pl.col(price) - pl.col(f"{price}_before"),
        vix_change=pl.col("vix") - pl.col("vix_before"),
    ).drop_nulls()


def _plot_response(changes: pl.DataFrame, results: Results) -> None:
    future, vix = pl.col("future_change"), pl.col("vix_change")
    shown = changes.filter(pl.col("trading_days_left") <= _RESPONSE_BUCKETS[-1][1])
    products = shown.with_columns(cross=future * vix, square=vix * vix)
    means = mean_by(products, ["trading_days_left"], "future_change", "vix_change", "cross", "square")
    variance = pl.col("square") - vix * vix
    slopes = means.filter(pl.col("size") >= _FEWEST_CHANGES, variance > 1e-9).with_columns(
        slope=(pl.col("cross") - future * vix) / variance
    )
    results.plot("Figure 3", "slope", slopes["trading_days_left"], slopes["slope"])
