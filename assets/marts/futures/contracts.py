"""marts.futures_daily: every contract on every day."""

import numpy as np
import polars as pl

from analytics.calendars import futures_calendar
from analytics.futures_curve import mark_copied_settles, mark_suspect_settles
from assets import columns as c
from assets.marts.doubts import doubting
from assets.marts.rules import IS_OK
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, count, flag, points, variance
from expectations.rules import (
    between,
    equal,
    holds,
    known,
    warn,
)

_DAYS = (pl.col("expiry_date") - pl.col("trade_date")).dt.total_days()
_IS_WHOLE = pl.col("days_missing_before") == 0
# Cboe's files of those years have a few gaps and false settles.
_IS_OLD = pl.col("trade_date").dt.year() < 2013
_RULES = (
    equal("days_match_dates", "days_to_expiry is expiry_date - trade_date.", pl.col("days_to_expiry"), _DAYS),
    holds(
        "status_explains_null",
        "The settle is NULL exactly if status says why.",
        pl.col("settle").is_null() != IS_OK,
    ),
    between("settle_is_plausible", "A settle that stands is between 5 and 200.", pl.col("settle"), 5, 200),
    warn(holds("no_suspect_settle", "No settle since 2013 is suspect.", ~pl.col("is_suspect") | _IS_OLD)),
    warn(holds("no_gaps", "No trading day since 2013 is missing inside a contract.", _IS_WHOLE | _IS_OLD)),
    known(
        holds(
            "old_rows_are_sound",
            "Before 2013 no settle is suspect, and no day is missing.",
            (~pl.col("is_suspect") & _IS_WHOLE) | ~_IS_OLD,
        )
    ),
)

FUTURES_DAILY = Table(
    "marts.futures_daily",
    "A VIX future on a day, from its listing to its final settlement.",
    ("trade_date", "expiry_date"),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE, c.IS_MONTHLY, c.CONTRACT_RANK, c.DAYS_TO_EXPIRY),
        *(c.SETTLE, c.CLOSE, c.BID, c.ASK, c.VOLUME, c.OPEN_INTEREST),
        flag("is_suspect", "True if the file's settle cannot be right. It is then in reported_settle alone."),
        flag(
            "is_copied",
            "True for an untraded weekly contract whose settle is that of a monthly one on the day. "
            "It is no price of its own, and is in reported_settle alone.",
        ),
        points("reported_settle", "The settle as the file gives it, in today's scale, even if it is marked."),
        count("days_missing_before", "Trading days without a row since the contract's previous row."),
        points("realized_settlement", "The contract's final settlement price, once it is known."),
        variance(
            "realized_variance", "The sum of the squared daily changes of the settle from the day to expiry."
        ),
        c.STATUS,
    ),
    rules=_RULES,
)


def _futures_daily(inputs: Inputs) -> pl.DataFrame:
    futures = inputs["staging.futures"]
    expiries = inputs["staging.monthly_expiries"]["expiry_date"]
    days = pl.col("days_to_expiry")
    rows = futures.with_columns(
        days_to_expiry=(pl.col("expiry_date") - pl.col("trade_date")).dt.total_days(),
        contract_rank=expiries.search_sorted(futures["expiry_date"], "right").cast(pl.Int64)
        - expiries.search_sorted(futures["trade_date"], "right").cast(pl.Int64),
        day_number=np.busday_count(
            "2000-01-01", futures["trade_date"].to_numpy(), busdaycal=futures_calendar()
        ),
    )
    rows = mark_suspect_settles(rows).with_columns(
        is_suspect=pl.when("is_accepted").then("is_implausible").otherwise("is_suspect")
    )
    rows = mark_copied_settles(rows).with_columns(
        contract_rank=pl.when("is_monthly", days > 0).then("contract_rank"),
        reported_settle="settle",
        settle=pl.when(~pl.col("is_suspect"), ~pl.col("is_copied")).then("settle"),
        days_missing_before=(pl.col("day_number").diff().over("expiry_date") - 1).clip(0).fill_null(0),
        status=pl.when("is_suspect")
        .then(pl.lit("suspect settle"))
        .when("is_copied")
        .then(pl.lit("copied settle"))
        .when(pl.col("settle").is_null())
        .then(pl.lit("no settle"))
        .otherwise(pl.lit(c.OK)),
    )
    return _with_outcome(rows)


def _with_outcome(rows: pl.DataFrame) -> pl.DataFrame:
    settle = pl.col("settle")
    next_change = (settle.shift(-1).backward_fill() - settle) / 100
    final = settle.filter(pl.col("days_to_expiry") == 0).first().over("expiry_date")
    to_come = (next_change**2).fill_null(0).cum_sum(reverse=True).over("expiry_date")
    return rows.with_columns(
        realized_settlement=final,
        realized_variance=pl.when(final.is_not_null(), settle.is_not_null()).then(to_come),
    )


MODELS = (
    doubting(
        Model((FUTURES_DAILY,), ("staging.futures", "staging.monthly_expiries"), _futures_daily), "future"
    ),
    weekly(FUTURES_DAILY),
)
